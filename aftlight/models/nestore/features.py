"""NESTORE's ten features, on the scale of its authors' package."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import distance_km
from aftlight.basics.times import HOUR, MINUTE, SECOND, hours_to_us
from aftlight.regions.earthquakes import Earthquakes

FeatureName = Literal["S", "Z", "SLcum", "QLcum", "SLcum2", "QLcum2", "Q", "Vm", "N2", "N2s"]
FEATURES: tuple[FeatureName, ...] = get_args(FeatureName)
# Features count aftershocks from Mm − 2, and one from Mm − 1 is strong (Gentili, Brondi and Di Giovambattista
# 2023). Both are in tenths of a magnitude.
FEATURE_SPAN_TENTHS = 20
STRONG_SPAN_TENTHS = 10

# These define the features, as in NESTOREv1.0, the authors' package.
_START_US = MINUTE
_STEP_US = 6 * HOUR
# Source area grows as 10^m, and radiated energy as 10^(1.5 m).
_AREA_EXPONENT = 1
_ENERGY_EXPONENT = 1.5
# The first part of each sliding window, which sets its pace. It is a minute shorter for QLcum2.
_AREA_LEAD_US = 3600 * SECOND
_ENERGY_LEAD_US = 3540 * SECOND
# In Z, this stands for a mean distance of 0.
_COINCIDENT_KM = 0.1
# The weight of S in N2s (Gentili and others 2025).
_N2S_WEIGHT = 110

# Distances are summed for so many aftershocks at a time, to bound the memory.
_ROWS_EACH_BLOCK = 256


@dataclass(frozen=True)
class EarlyAftershocks:
    """The aftershocks that features count: at least Mm − 2, from 60 s to the interval's end."""

    mainshock_us: int
    mainshock_tenths: int
    interval_us: int
    events: Earthquakes

    @classmethod
    def select(
        cls, mainshock_us: int, mainshock_tenths: int, aftershocks: Earthquakes, hours: float
    ) -> "EarlyAftershocks":
        """Choose them from all of a mainshock's aftershocks, for the interval that ends at `hours`."""
        early = aftershocks.until(mainshock_us + hours_to_us(hours))
        is_large_enough = early.tenths >= mainshock_tenths - FEATURE_SPAN_TENTHS
        is_late_enough = early.time_us >= mainshock_us + _START_US
        counted = early[is_large_enough & is_late_enough]
        return cls(mainshock_us, mainshock_tenths, hours_to_us(hours), counted)

    def weights(self, exponent: float) -> Floats:
        """10^(exponent × m − Mm)."""
        return 10 ** ((exponent * self.events.tenths - self.mainshock_tenths) / 10)

    def value(self, feature: FeatureName) -> float | None:
        """Compute one of NESTORE's features, or None where it is undefined at this interval.

        The equations are those of Anyfadi, Gentili, Brondi and Vallianatos (2023), on the scale of the
        authors' package. Below, m is an aftershock's magnitude and Mm is the mainshock's. N2 is the number
        of aftershocks. Vm is the sum of the absolute changes in m from each to the next, in magnitude
        units. N2s is N2 + 110 S (Gentili and others 2025). The other features have no unit, and their
        functions give their formulas.
        """
        return _FORMULAS[feature](self)


def _three_decimals(value: float) -> float:
    """Round half up, since the published thresholds are for rounded values."""
    return math.floor(value * 1000 + 0.5 + 1e-9) / 1000


def _source_area(early: EarlyAftershocks) -> float:
    """Compute S = Σ 10^(m − Mm), the aftershocks' source area relative to the mainshock's, to 3 decimals."""
    return _three_decimals(early.weights(_AREA_EXPONENT).sum())


def _radiated_energy(early: EarlyAftershocks) -> float:
    """Compute Q = Σ 10^(1.5 (m − Mm)), the aftershocks' energy relative to the mainshock's, to 3 decimals."""
    return _three_decimals((early.weights(_AREA_EXPONENT) ** _ENERGY_EXPONENT).sum())


def _concentration(early: EarlyAftershocks) -> float:
    """Compute Z, which is high when large aftershocks lie close together.

    Z is the mean source length, 10^(0.69 m − 3.22) km, divided by the mean distance in km over all pairs of
    aftershocks. It is 0 with fewer than two. A mean distance of 0 counts as 0.1 km.
    """
    events = early.events
    count = len(events)
    if count < 2:
        return 0.0
    total_km = 0.0
    for start in range(0, count, _ROWS_EACH_BLOCK):
        block = events[start : start + _ROWS_EACH_BLOCK]
        total_km += distance_km(
            block.latitude[:, None], block.longitude[:, None], events.latitude, events.longitude
        ).sum()
    mean_km = total_km / (count * (count - 1)) or _COINCIDENT_KM
    source_lengths_km = 10 ** (0.069 * events.tenths - 3.22)
    return _three_decimals(np.mean(source_lengths_km) / mean_km)


def _running_sum(early: EarlyAftershocks, exponent: float, offset_us: int = 0) -> Floats:
    """W(e0, e(k) + offset] for k = 0..n, where e(k) = 60 s + k × 6 h."""
    steps = (early.interval_us - _START_US) // _STEP_US
    edges_us = early.mainshock_us + _START_US + _STEP_US * np.arange(steps + 1)
    sums = np.concatenate([[0.0], np.cumsum(early.weights(exponent))])
    first = early.events.count_until(edges_us[0])
    lasts = early.events.time_us.searchsorted(edges_us + offset_us, side="right")
    return np.asarray(sums[lasts] - sums[first])


def _growing(early: EarlyAftershocks, exponent: float) -> float | None:
    """Compute SLcum or QLcum, the departure from steady growth over windows that all start at 60 s.

    Let W(k) sum 10^(exponent × m − Mm) from 60 s to 60 s + k × 6 h. The value is W(1) + Σ |W(k) − W(k−1) ×
    k/(k−1)|, for k from 3 to the last whole window. The printed equation also has the term k = 2, but the
    published thresholds were made without it.
    """
    sums = _running_sum(early, exponent)
    if len(sums) < 2:
        return None
    k = np.arange(3, len(sums))
    return float(sums[1] + np.abs(sums[k] - sums[k - 1] * k / (k - 1)).sum())


def _sliding(early: EarlyAftershocks, exponent: float, lead_us: int) -> float | None:
    """Compute SLcum2 or QLcum2, the departure of each 6 h window from the pace of its first hour.

    Let W(k) sum 10^(exponent × m − Mm) over the kth window, and L(k) over its first `lead_us`. The
    value is W(1) + Σ |W(k) − L(k) × 6 h ÷ lead|, for k from 2. It is undefined up to 12 h.
    """
    if early.interval_us <= 12 * HOUR:
        return None
    sums = _running_sum(early, exponent)
    leads = _running_sum(early, exponent, lead_us) - sums
    return float(sums[1] + np.abs(np.diff(sums)[1:] - leads[1:-1] * _STEP_US / lead_us).sum())


_FORMULAS: dict[FeatureName, Callable[[EarlyAftershocks], float | None]] = {
    "S": _source_area,
    "Z": _concentration,
    "SLcum": lambda early: _growing(early, _AREA_EXPONENT),
    "QLcum": lambda early: _growing(early, _ENERGY_EXPONENT),
    "SLcum2": lambda early: _sliding(early, _AREA_EXPONENT, _AREA_LEAD_US),
    "QLcum2": lambda early: _sliding(early, _ENERGY_EXPONENT, _ENERGY_LEAD_US),
    "Q": _radiated_energy,
    "Vm": lambda early: int(np.abs(np.diff(early.events.tenths)).sum()) / 10,
    "N2": lambda early: float(len(early.events)),
    "N2s": lambda early: round(len(early.events) + _N2S_WEIGHT * _source_area(early), 6),
}
