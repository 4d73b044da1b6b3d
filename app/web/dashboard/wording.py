"""Values as the pages word them."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any

from aftlight.basics.times import in_words, local_time, to_us
from aftlight.live.summary import chance_in_words, percent
from aftlight.models.sequences.records import Quake

FEATURE_MEANINGS = {
    "N2": "number of aftershocks",
    "N2s": "number and source area",
    "S": "source area",
    "Q": "radiated energy",
    "Z": "concentration",
    "Vm": "variation in magnitude",
    "SLcum": "source area, trend",
    "QLcum": "energy, trend",
    "SLcum2": "source area, bursts",
    "QLcum2": "energy, bursts",
}
TERM_MEANINGS = {
    "source_area": "Size of the aftershocks",
    "count": "Number of aftershocks",
    "late_count": "Recent aftershocks",
    "time_left": "Time left in the window",
    "background": "Usual rate here",
    "active_months": "How often this place is active",
    "foreshocks": "Foreshocks",
    "nearby_foreshocks": "Earlier activity nearby",
    "triggering": "Triggering by other earthquakes",
    "reasenberg_jones": "Aftershock productivity",
    "b_positive": "Mix of magnitudes",
}


def moment(time: datetime, zone: str | None = None) -> str:
    return " / ".join(filter(None, (f"{time.day} {time:%b %Y, %H:%M} UTC", local_time(time, zone))))


def span(seconds: float) -> str:
    for unit, size, below in (("s", 1, 90), ("min", 60, 90), ("h", 3600, 48), ("days", 86_400, 730)):
        if seconds < below * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds / 31_557_600:.1f} years"


def relative(time: datetime, now: datetime) -> str:
    seconds = (time - now).total_seconds()
    return f"in {span(seconds)}" if seconds > 0 else f"{span(abs(seconds))} ago"


def interval(hours: float) -> str:
    return f"{hours / 24:g} d" if hours >= 24 and not hours % 24 else f"{hours:g} h"


def position(quake: Quake) -> str:
    north, east = "NS"[quake.latitude < 0], "EW"[quake.longitude < 0]
    return f"{abs(quake.latitude):.2f}°{north} {abs(quake.longitude):.2f}°{east}"


FILTERS: dict[str, Callable[..., Any]] = {
    **{each.__name__: each for each in (moment, span, relative, interval, percent, position)},
    "in_words": chance_in_words,
    "time_in_words": lambda time: in_words(to_us(time)),
    "ceil": math.ceil,
    "largest_first": lambda parts: sorted(parts, key=lambda part: -abs(part.log_odds)),
    "with_codes": lambda warnings, *codes: [each for each in warnings if each.partition(":")[0] in codes],
    "sentence": lambda warning: warning.partition(": ")[2],
    "decimal": lambda value: "–" if value is None else f"{value:.2f}",
}
