"""The terms of the regression. Each uses only what was known at the forecast's time.

Unless it says otherwise, a term counts earthquakes of at least Mm − 2 within the sequence's circle.
"""

import math
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import distance_km
from aftlight.basics.times import DAY
from aftlight.catalogs.magnitudes import b_positive, tenths
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.models.rates.reasenberg_jones import omori_integral
from aftlight.models.sequences.observed import (
    HISTORY_US,
    LEAST_BACKGROUND_DAYS,
    NEARBY_RADII,
    RECENT_DAYS,
    Observed,
)

TermName = Literal[
    "source_area",
    "count",
    "time_left",
    "background",
    "foreshocks",
    "active_months",
    "triggering",
    "nearby_foreshocks",
    "late_count",
    "reasenberg_jones",
    "b_positive",
]
TERMS: tuple[TermName, ...] = get_args(TermName)
_OMORI = (0.98, 0.018)
# b-positive starts from as many differences' worth of b = 1.
_B_PRIOR_COUNT = 10


class Terms:
    """A term is None where too little history is known; the model then takes it to be average."""

    def __init__(self, observed: Observed) -> None:
        self._observed = observed
        self._window_days = (observed.end_us - observed.start_us) / DAY

    def _known_days(self, start_us: int, end_us: int) -> float:
        return sum(end - start for start, end in self._observed.coverage.within(start_us, end_us).spans) / DAY

    @cached_property
    def background_days(self) -> float:
        start_us = self._observed.start_us
        return self._known_days(start_us - HISTORY_US, start_us - RECENT_DAYS * DAY)

    @cached_property
    def _earlier(self) -> tuple[Floats, Floats, Floats]:
        """Of each earlier earthquake nearby: its age in days, its size less Mm, and its distance in radii."""
        observed, main = self._observed, self._observed.mainshock
        events = observed.earthquakes[
            observed.earthquakes.count_until(observed.start_us - HISTORY_US) : observed.row
        ]
        events = events[np.flatnonzero(events.tenths >= observed.tenths - FEATURE_SPAN_TENTHS)]
        radii = (
            distance_km(main.latitude, main.longitude, events.latitude, events.longitude) / observed.radius_km
        )
        near = (radii <= NEARBY_RADII) & ~np.isin(events.id, observed.review.excluded)
        ages = (observed.start_us - events.time_us[near]) / DAY
        return ages, (events.tenths[near] - observed.tenths) / 10, radii[near]

    @cached_property
    def _from_history(self) -> dict[TermName, float | None]:
        ages, _, radii = self._earlier
        inside, recent, start_us = radii <= 1, ages <= RECENT_DAYS, self._observed.start_us
        found: dict[TermName, float | None] = dict.fromkeys(
            ("background", "active_months", "foreshocks", "nearby_foreshocks")
        )
        if self.background_days >= LEAST_BACKGROUND_DAYS:
            old, windows = ages[inside & ~recent], self._window_days / self.background_days
            found["background"] = math.log(0.3 + len(old) * windows)
            # Months rather than events, so that one old swarm does not pass for a busy place.
            found["active_months"] = math.log(0.1 + len(np.unique(old // 30)) * windows)
        if (
            self._known_days(start_us - RECENT_DAYS * DAY, start_us) > RECENT_DAYS - 1
            or (inside & recent).any()
        ):
            found["foreshocks"] = math.log1p(np.count_nonzero(inside & recent))
            found["nearby_foreshocks"] = math.log1p(np.count_nonzero(~inside & recent))
        return found

    def _triggering(self, days: float, times: Floats, sizes: Floats) -> float:
        """What the other earthquakes should still trigger, over what the mainshock should, as in ETAS."""
        ages, earlier_sizes, radii = self._earlier
        times, sizes = np.append(times, -ages[radii <= 1]), np.append(sizes, earlier_sizes[radii <= 1])
        to_come = 10 ** np.minimum(sizes, 0) * omori_integral(
            days - times, self._window_days - times, *_OMORI
        )
        return math.log(
            0.01 + to_come.sum() / max(omori_integral(days, self._window_days, *_OMORI).item(), 1e-9)
        )

    def _b_positive(self, hours: float) -> float:
        observed = self._observed
        sizes = observed.aftershocks.until(observed.interval_end_us(hours)).tenths
        return math.log(b_positive(sizes[sizes >= tenths(observed.completeness)], _B_PRIOR_COUNT))

    def at(self, hours: float) -> dict[TermName, float | None]:
        """Give every term's value at the end of an interval, in hours. docs/method.md has the formula of
        each.
        """
        observed, days = self._observed, hours / 24
        early = observed.early(hours).events
        times, sizes = (early.time_us - observed.start_us) / DAY, (early.tenths - observed.tenths) / 10
        chance = min(max(observed.rates_probability(hours), 1e-4), 1 - 1e-4)
        return {
            "source_area": math.log(0.01 + np.sum(10**sizes)),
            "count": math.log1p(len(early)),
            "time_left": math.log(math.log(max(self._window_days / max(days, 0.01), 1.01))),
            **self._from_history,
            "triggering": self._triggering(days, times, sizes),
            "late_count": math.log1p(np.count_nonzero(times > days / 4)),
            "reasenberg_jones": math.log(chance / (1 - chance)),
            "b_positive": self._b_positive(hours),
        }
