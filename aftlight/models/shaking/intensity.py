"""How hard an earthquake shakes a place. Intensities are Modified Mercalli, and distances are in km."""

from typing import Literal, NamedTuple

import numpy as np

from aftlight.basics.arrays import Floats

Level = Literal["V", "VI", "VII"]
LEVELS: tuple[Level, ...] = ("V", "VI", "VII")
# The least intensities that round to them.
THRESHOLDS = np.array([4.5, 5.5, 6.5])
# What the published equation gains by a unit of magnitude, far from the source.
MAGNITUDE_SLOPE = 1.428
# Recorded intensities of deeper earthquakes lie 0.6 to 0.7 above the published equation, worldwide.
DEEP_KM = 70
_DEEP_EXCESS = 0.65
# Depth raises Japanese intensities, but no further than this.
_DEEPEST_EFFECT_KM = 150


class Calibration(NamedTuple):
    """A regional equation: intercept + slope (A − 4) + magnitude (M − 6) + depth min(h, 150) ÷ 100.

    A is the published mean, and h is the depth in km. The scatter is normal, with a constant `sigma`.
    """

    intercept: float
    slope: float
    magnitude: float
    depth: float
    sigma: float


def published_mean(magnitude: Floats, km: Floats) -> Floats:
    """Estimate the mean intensity at a distance R from the hypocentre (Allen, Wald and Worden 2012).

    It is 2.085 + 1.428 M − 1.402 ln √(R² + Rm²), plus 0.078 ln(R ÷ 50) beyond 50 km, where
    Rm = −0.209 + 2.042 e^(M − 5). It was made for shallow earthquakes of M5 to M7.9, within 300 km.
    """
    near_source_km = -0.209 + 2.042 * np.exp(magnitude - 5)
    spreading = 1.402 * np.log(np.hypot(km, near_source_km))
    beyond_50_km = 0.078 * np.log(np.maximum(km / 50, 1))
    return np.asarray(2.085 + MAGNITUDE_SLOPE * magnitude - spreading + beyond_50_km)


def published_sigma(km: Floats) -> Floats:
    """Give the same equation's standard deviation, 0.82 + 0.37 ÷ (1 + (R ÷ 22.9)²)."""
    return np.asarray(0.82 + 0.37 / (1 + (km / 22.9) ** 2))


def calibration_terms(magnitude: Floats, km: Floats, depth_km: Floats | float) -> list[Floats]:
    """What the first four values of a `Calibration` multiply."""
    depth = np.minimum(depth_km, _DEEPEST_EFFECT_KM) / 100
    return list(np.broadcast_arrays(1.0, published_mean(magnitude, km) - 4, magnitude - 6, depth))


def mean_and_sigma(
    calibration: Calibration | None, magnitude: Floats, km: Floats, depth_km: float
) -> tuple[Floats, Floats]:
    """Give the normal distribution of the intensity at `km` from the hypocentre."""
    if calibration is None:
        return published_mean(magnitude, km) + _DEEP_EXCESS * (depth_km > DEEP_KM), published_sigma(km)
    mean = np.tensordot(calibration[:-1], calibration_terms(magnitude, km, depth_km), axes=1)
    return mean, np.asarray(calibration.sigma)


def from_jma(instrumental: Floats) -> Floats:
    """Convert the JMA's instrumental intensity, on which V, VI and VII begin at about 3.3, 4.0 and 4.7."""
    return np.asarray(THRESHOLDS[0] + (instrumental - 3.3) / 0.7)
