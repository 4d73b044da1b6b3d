"""The terms of the regression. Each uses only what was known at the forecast's time.

The shipped model has the outlook's three. Older model files have the others, which count earthquakes of at
least Mm − 2 within the sequence's circle:

    source_area        ln(S + 0.01)
    count              ln(1 + N2)
    late_count         ln(1 + those after the first quarter of the interval)
    time_left          ln ln(window ÷ interval)
    background         ln(0.3 + the window's expected count, from the last ten years without the last 30 days)
    active_months      the same with 0.1 in place of 0.3, counting 30-day spans with any earthquake
    foreshocks         ln(1 + those in the last 30 days)
    nearby_foreshocks  the same outside the circle, out to three radii
    triggering         ln(0.01 + what the other earthquakes should still trigger ÷ what the mainshock should)
    reasenberg_jones   the log-odds from the rates
    b_positive         ln b, from rises in magnitude
"""

import math
from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING, Literal, get_args

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.basics.times import DAY, SECOND
from aftlight.catalogs.magnitudes import b_positive, tenths
from aftlight.models.calibrated.window_chance import window_chance
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.models.outlooks.surroundings import COUNTED_SIZE, Surroundings
from aftlight.models.rates.reasenberg_jones import GENERIC_C_DAYS, GENERIC_P, omori_integral
from aftlight.models.sequences.observed import HISTORY_US, NEARBY_RADII, RECENT_DAYS, Observed

if TYPE_CHECKING:
    from aftlight.models.outlooks.tuning import Tuning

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
    "outlook",
    "thinness",
    "depth",
]
TERMS: tuple[TermName, ...] = get_args(TermName)
# These need no particular completeness, and the shipped model has only these. Stored models have the others.
OUTLOOK_TERMS: tuple[TermName, ...] = ("outlook", "thinness", "depth")
# These are Aftlight's own choices. The shipped model was fitted with them, so a change needs a new fit.
# b-positive starts from as many differences' worth of b = 1.
_B_PRIOR_COUNT = 10
_MONTH_DAYS = 30
# Each of these is added to its term's value, so that the logarithm is finite where nothing has happened.
_ADDED_SOURCE_AREA = 0.01
_ADDED_BACKGROUND = 0.3
_ADDED_MONTHS = 0.1
_ADDED_TRIGGERING = 0.01
# These keep ln ln(window ÷ age) finite at the opening and at the window's end.
_LEAST_AGE_DAYS = 0.01
_LEAST_WINDOW_IN_AGES = 1.01
# This keeps log-odds finite.
_LEAST_CHANCE = 1e-4


def _within_limits(chance: float) -> float:
    return min(max(chance, _LEAST_CHANCE), 1 - _LEAST_CHANCE)


class Terms:
    """A term is None where too little history is known; the model then takes it to be average."""

    def __init__(self, observed: Observed, tuning: "Tuning | None" = None) -> None:
        """`tuning` is the outlook's, and by default the shipped one."""
        self._observed = observed
        self._tuning = tuning

    @property
    def background_days(self) -> float:
        """How many days of history the background terms rest on."""
        return self._observed.background_days

    @cached_property
    def _earlier(self) -> tuple[Floats, Floats, Floats]:
        """Of each earlier earthquake nearby: its age in days, its size less Mm, and its distance in radii."""
        observed = self._observed
        first = observed.earthquakes.count_until(observed.start_us - HISTORY_US)
        events = observed.earthquakes[first : observed.row]
        events = events[np.flatnonzero(events.tenths >= observed.tenths - FEATURE_SPAN_TENTHS)]
        radii = observed.km_to(events.latitude, events.longitude) / observed.radius_km
        near = (radii <= NEARBY_RADII) & ~np.isin(events.id, observed.review.excluded)
        ages = (observed.start_us - events.time_us[near]) / DAY
        return ages, (events.tenths[near] - observed.tenths) / 10, radii[near]

    @cached_property
    def _from_history(self) -> dict[TermName, float | None]:
        ages, _, radii = self._earlier
        inside = radii <= 1
        recent = ages <= RECENT_DAYS
        start_us = self._observed.start_us
        found: dict[TermName, float | None] = dict.fromkeys(
            ("background", "active_months", "foreshocks", "nearby_foreshocks")
        )
        if self._observed.has_background:
            old = ages[inside & ~recent & self._observed.is_known(-ages)]
            windows = self._observed.window_days / self.background_days
            found["background"] = math.log(_ADDED_BACKGROUND + len(old) * windows)
            # Months rather than events, so that one old swarm does not pass for a busy place.
            months = len(np.unique(old // _MONTH_DAYS))
            found["active_months"] = math.log(_ADDED_MONTHS + months * windows)
        known_recent_days = self._observed.known_days(start_us - RECENT_DAYS * DAY, start_us)
        if known_recent_days > RECENT_DAYS - 1 or (inside & recent).any():
            found["foreshocks"] = math.log1p(np.count_nonzero(inside & recent))
            found["nearby_foreshocks"] = math.log1p(np.count_nonzero(~inside & recent))
        return found

    def _triggering(self, days: float, times: Floats, sizes: Floats) -> float:
        """Compare what the other earthquakes should still trigger with what the mainshock should, as in ETAS.

        Each should trigger 10^(m − Mm) × ∫ (t + c)^−p dt over the rest of the window, with the USGS's generic
        p and c. None counts as larger than the mainshock.
        """
        ages, earlier_sizes, radii = self._earlier
        times = np.append(times, -ages[radii <= 1])
        sizes = np.append(sizes, earlier_sizes[radii <= 1])
        end_days = self._observed.window_days
        decay = omori_integral(days - times, end_days - times, GENERIC_P, GENERIC_C_DAYS)
        from_others = np.sum(10 ** np.minimum(sizes, 0) * decay)
        from_mainshock = omori_integral(days, end_days, GENERIC_P, GENERIC_C_DAYS).item()
        return math.log(_ADDED_TRIGGERING + from_others / max(from_mainshock, 1e-9))

    def _b_positive(self, hours: float) -> float:
        observed = self._observed
        sizes = observed.aftershocks.until(observed.interval_end_us(hours)).tenths
        return math.log(b_positive(sizes[sizes >= tenths(observed.completeness)], _B_PRIOR_COUNT))

    def _from_outlook(self, hours: float) -> dict[TermName, float | None]:
        """`outlook` is ln(−ln(1 − P)), for the outlook's chance P of Mm − 1 in the rest of the window."""
        seen = self._observed.once(Surroundings.of)
        days = max(hours / 24, SECOND / DAY)
        chance = _within_limits(window_chance(seen.until(days), days, self._tuning))
        return {
            "outlook": math.log(-math.log1p(-chance)),
            "thinness": max(seen.least_size - COUNTED_SIZE, 0) / 10,
            "depth": seen.deepness,
        }

    def at(self, hours: float, names: Collection[TermName] = TERMS) -> dict[TermName, float | None]:
        """Give the terms' values at the end of an interval, in hours. Those not named may be left out."""
        found: dict[TermName, float | None] = {}
        if any(name in OUTLOOK_TERMS for name in names):
            found |= self._from_outlook(hours)
        if any(name not in OUTLOOK_TERMS for name in names):
            found |= self._from_counts(hours)
        return found

    def _from_counts(self, hours: float) -> dict[TermName, float | None]:
        observed = self._observed
        days = hours / 24
        early = observed.early(hours).events
        times = (early.time_us - observed.start_us) / DAY
        sizes = (early.tenths - observed.tenths) / 10
        chance = _within_limits(observed.rates_probability(hours))
        window_in_ages = observed.window_days / max(days, _LEAST_AGE_DAYS)
        return {
            "source_area": math.log(_ADDED_SOURCE_AREA + np.sum(10**sizes)),
            "count": math.log1p(len(early)),
            "time_left": math.log(math.log(max(window_in_ages, _LEAST_WINDOW_IN_AGES))),
            **self._from_history,
            "triggering": self._triggering(days, times, sizes),
            "late_count": math.log1p(np.count_nonzero(times > days / 4)),
            "reasenberg_jones": math.log(chance / (1 - chance)),
            "b_positive": self._b_positive(hours),
        }
