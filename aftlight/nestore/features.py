"""NESTORE's ten features, on the scale of its authors' package."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from aftlight.arrays import Floats
from aftlight.earthquakes import Earthquakes
from aftlight.geo import distance_km
from aftlight.times import HOUR, MINUTE, SECOND, hours_to_us

FeatureName = Literal["S", "Z", "SLcum", "QLcum", "SLcum2", "QLcum2", "Q", "Vm", "N2", "N2s"]
FEATURES: tuple[FeatureName, ...] = get_args(FeatureName)
FEATURE_SPAN_TENTHS = 20
STRONG_SPAN_TENTHS = 10

_START = MINUTE
_STEP = 6 * HOUR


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
        early = aftershocks.until(mainshock_us + hours_to_us(hours))
        counted = (early.tenths >= mainshock_tenths - FEATURE_SPAN_TENTHS) & (
            early.time_us >= mainshock_us + _START
        )
        return cls(mainshock_us, mainshock_tenths, hours_to_us(hours), early[counted])

    def weights(self, exponent: float) -> Floats:
        """10^(exponent × m − Mm)."""
        return 10 ** ((exponent * self.events.tenths - self.mainshock_tenths) / 10)

    def value(self, feature: FeatureName) -> float | None:
        """None where the feature is undefined at this interval."""
        return _FORMULAS[feature](self)


def _three_decimals(value: float) -> float:
    return math.floor(value * 1000 + 0.5 + 1e-9) / 1000


def _source_area(early: EarlyAftershocks) -> float:
    """S = Σ 10^(m − Mm)."""
    return _three_decimals(early.weights(1).sum())


def _radiated_energy(early: EarlyAftershocks) -> float:
    """Q = Σ 10^(1.5 (m − Mm))."""
    return _three_decimals((early.weights(1) ** 1.5).sum())


def _concentration(early: EarlyAftershocks) -> float:
    """Z = mean source length, 10^(0.69 m − 3.22) km, over the mean distance between events."""
    events, count = early.events, len(early.events)
    if count < 2:
        return 0.0
    total_km = 0.0
    for start in range(0, count, 256):
        block = events[start : start + 256]
        total_km += distance_km(
            block.latitude[:, None], block.longitude[:, None], events.latitude, events.longitude
        ).sum()
    mean_km = total_km / (count * (count - 1)) or 0.1
    return _three_decimals(np.mean(10 ** (0.069 * events.tenths - 3.22)) / mean_km)


def _running_sum(early: EarlyAftershocks, exponent: float, offset_us: int = 0) -> Floats:
    """W(e0, e(k) + offset] for k = 0..n, where e(k) = 60 s + k × 6 h."""
    steps = (early.interval_us - _START) // _STEP
    edges = early.mainshock_us + _START + _STEP * np.arange(steps + 1)
    sums = np.concatenate([[0.0], np.cumsum(early.weights(exponent))])
    times = early.events.time_us
    return np.asarray(
        sums[times.searchsorted(edges + offset_us, side="right")]
        - sums[times.searchsorted(edges[0], "right")]
    )


def _growing(early: EarlyAftershocks, exponent: float) -> float | None:
    """The departure from steady growth over windows that all start at 60 s."""
    sums = _running_sum(early, exponent)
    if len(sums) < 2:
        return None
    k = np.arange(3, len(sums))
    return float(sums[1] + np.abs(sums[k] - sums[k - 1] * k / (k - 1)).sum())


def _sliding(early: EarlyAftershocks, exponent: float, lead_seconds: int) -> float | None:
    """The departure of each 6 h window from the pace of its first hour."""
    if early.interval_us <= 12 * HOUR:
        return None
    lead_us = lead_seconds * SECOND
    sums = _running_sum(early, exponent)
    leads = _running_sum(early, exponent, lead_us) - sums
    return float(sums[1] + np.abs(np.diff(sums)[1:] - leads[1:-1] * _STEP / lead_us).sum())


_FORMULAS: dict[FeatureName, Callable[[EarlyAftershocks], float | None]] = {
    "S": _source_area,
    "Z": _concentration,
    "SLcum": lambda early: _growing(early, 1),
    "QLcum": lambda early: _growing(early, 1.5),
    "SLcum2": lambda early: _sliding(early, 1, 3600),
    "QLcum2": lambda early: _sliding(early, 1.5, 3540),
    "Q": _radiated_energy,
    "Vm": lambda early: int(np.abs(np.diff(early.events.tenths)).sum()) / 10,
    "N2": lambda early: float(len(early.events)),
    "N2s": lambda early: round(len(early.events) + 110 * _source_area(early), 6),
}
