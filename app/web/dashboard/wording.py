"""Values as the pages word them."""

import math
from collections.abc import Callable
from datetime import datetime
from typing import Any

from babel import Locale

from aftlight.basics.times import date_parts, local_time
from aftlight.basics.words import arranged, as_stored, grouped, joined, say, say_counted, to_say
from aftlight.live import shaking_words
from aftlight.live.summary import (
    chance_in_words,
    forecast_summary,
    percent,
    public_summary,
    roughly,
    time_in_words,
)
from aftlight.models.sequences.records import Forecast, Quake
from aftlight.models.shaking.maps import BANDS
from aftlight.regions.towns import Town
from app.forecasting.issuing import withheld_reason
from app.forecasting.published import IssuedForecast
from app.forecasting.shaking.reading import PlaceShaking
from app.foundation.languages.places import place_in_words
from app.web.dashboard.chance import chance_of
from app.web.dashboard.concern import signal
from app.web.dashboard.news import card_warnings, never_has_light, news, public_warnings, status_summary

FEATURE_MEANINGS = {
    "N2": say("number of aftershocks"),
    "N2s": say("number and source area"),
    "S": say("source area"),
    "Q": say("radiated energy"),
    "Z": say("concentration"),
    "Vm": say("variation in magnitude"),
    "SLcum": say("source area, trend"),
    "QLcum": say("energy, trend"),
    "SLcum2": say("source area, bursts"),
    "QLcum2": say("energy, bursts"),
}
TERM_MEANINGS = {
    "source_area": say("Size of the aftershocks"),
    "count": say("Number of aftershocks"),
    "late_count": say("Recent aftershocks"),
    "time_left": say("Time left in the window"),
    "background": say("Usual rate here"),
    "active_months": say("How often this place is active"),
    "foreshocks": say("Foreshocks"),
    "nearby_foreshocks": say("Earlier activity nearby"),
    "triggering": say("Triggering by other earthquakes"),
    "reasenberg_jones": say("Aftershock productivity"),
    "b_positive": say("Mix of magnitudes"),
    "outlook": say("What the outlook expects"),
    "thinness": say("Completeness of the data"),
    "depth": say("Depth of the mainshock"),
}
LIGHT_NAMES = {"red": say("Red"), "yellow": say("Yellow"), "green": say("Green")}
PERIOD_NAMES = {"1 Day": say("day"), "1 Week": say("week"), "1 Month": say("month"), "1 Year": say("year")}
# Each unit's message, its seconds, and how many of it are too many.
_UNITS = (
    (to_say("{n} s"), 1, 90),
    (to_say("{n} min"), 60, 90),
    (to_say("{n} h"), 3600, 48),
    (to_say("{n} days"), 86_400, 730),
)


def moment(time: datetime, zone: str | None = None) -> str:
    in_utc = say("{day} {month} {year}, {clock} UTC", **date_parts(time))
    return joined([in_utc, local_time(time, zone)], " / ")


def span(seconds: float) -> str:
    for message, size, below in _UNITS:
        if seconds < below * size:
            return say(message, n=f"{seconds / size:.0f}")
    return say("{n} years", n=f"{seconds / 31_557_600:.1f}")


def relative(time: datetime, now: datetime) -> str:
    seconds = (time - now).total_seconds()
    return say("in {span}", span=span(seconds)) if seconds > 0 else say("{span} ago", span=span(abs(seconds)))


def moment_and_age(time: datetime, zone: str | None, now: datetime) -> str:
    return arranged("{time} ({age})", time=moment(time, zone), age=relative(time, now))


def interval(hours: float) -> str:
    is_whole_days = hours >= 24 and not hours % 24
    return say("{n} d", n=f"{hours / 24:g}") if is_whole_days else say("{n} h", n=f"{hours:g}")


def position(quake: Quake | Town | PlaceShaking) -> str:
    north, east = "NS"[quake.latitude < 0], "EW"[quake.longitude < 0]
    return f"{abs(quake.latitude):.2f}°{north} {abs(quake.longitude):.2f}°{east}"


def whole_percent(share: int) -> str:
    return percent(share / 100)


def day(time: datetime) -> str:
    return say("{day} {month} {year}", **date_parts(time, "%B"))


def country(code: str, language: str) -> str:
    return str(Locale(language).territories.get(code, code))


def forecast_words(forecast: Forecast) -> str:
    return as_stored(forecast_summary(forecast, None), forecast.summary)


def revision_reason(forecast: IssuedForecast) -> str:
    return as_stored(withheld_reason(forecast), forecast.reason)


_OF_TIMES = (moment, day, span, relative, moment_and_age, interval, time_in_words)
_OF_VALUES = (percent, whole_percent, position, country, grouped, roughly, joined)
_OF_SHAKING = (shaking_words.shaking_chance, shaking_words.times_usual, shaking_words.people)
_OF_SEQUENCES = (signal, news, never_has_light, public_warnings, card_warnings)
_SUMMARIES = (public_summary, status_summary, forecast_words, revision_reason)
FILTERS: dict[str, Callable[..., Any]] = {
    **{each.__name__: each for each in (*_OF_TIMES, *_OF_VALUES, *_OF_SHAKING, *_OF_SEQUENCES, *_SUMMARIES)},
    "chance": chance_of,
    "in_words": chance_in_words,
    "place": place_in_words,
    "ceil": math.ceil,
    "largest_first": lambda parts: sorted(parts, key=lambda part: -abs(part.log_odds)),
    "decimal": lambda value: "–" if value is None else f"{value:.2f}",
}
GLOBALS = {
    "say": say,
    "say_counted": say_counted,
    "features": FEATURE_MEANINGS,
    "terms": TERM_MEANINGS,
    "light_names": LIGHT_NAMES,
    "period_names": PERIOD_NAMES,
    "shaking_words": shaking_words,
    "shaking_bands": BANDS,
}
