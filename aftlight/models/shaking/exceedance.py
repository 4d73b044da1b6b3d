"""The chance that one earthquake exceeds each intensity, as a table by its depth, spread and distance."""

import math
from functools import cache

import numpy as np
from scipy.special import ellipe, ndtr

from aftlight.basics.arrays import Floats, Ints
from aftlight.models.shaking.intensity import THRESHOLDS, Calibration, mean_and_sigma

# The numbers in this file are Aftlight's own choices.
# Every rate is of earthquakes of at least this magnitude. Smaller ones cause 2% of Japan's readings of V.
LEAST_MAGNITUDE = 4.5
# The published equation ends here, so a larger earthquake shakes as one of this size does.
LARGEST_MAGNITUDE = 7.9
# No source counts from further away.
REACH_KM = 600.0
# A source takes the nearest of these. The first depth is a floor, since catalogues hold zeros and less.
DEPTHS_KM = np.geomspace(8, 700, 40)
WIDTHS_KM = np.append(0, np.geomspace(2, 300, 16))
# The table's distances are evenly spaced in their square root, so they are closest where shaking
# falls fastest.
DISTANCES = 128
_DISTANCES_KM = np.linspace(0, math.sqrt(REACH_KM), DISTANCES) ** 2
# The rings around a place, 1 km wide, over which a source's spread is summed.
_RINGS_KM = np.arange(REACH_KM) + 0.5


def nearest(classes: Floats, values: Floats) -> Ints:
    """Give the index of the nearest of some ascending classes, for each value."""
    return np.searchsorted((classes[1:] + classes[:-1]) / 2, values)


def magnitude_shares() -> tuple[Floats, Floats]:
    """Give magnitudes in steps of 0.1, and each one's share by the Gutenberg-Richter law with b = 1."""
    magnitudes = np.arange(round(10 * LEAST_MAGNITUDE), round(10 * LARGEST_MAGNITUDE) + 1) / 10
    at_least = 10 ** (LEAST_MAGNITUDE - magnitudes)
    return magnitudes, -np.diff(at_least, append=0)


def _of_points(calibration: Calibration | None) -> Floats:
    """By depth, epicentral distance and level: Σ share(M) Φ((mean − threshold) ÷ σ), over magnitudes."""
    magnitudes, shares = magnitude_shares()
    by_depth = []
    for depth_km in DEPTHS_KM.tolist():
        km = np.hypot(_DISTANCES_KM, depth_km)[:, None]
        mean, sigma = mean_and_sigma(calibration, magnitudes, km, depth_km)
        by_depth.append((ndtr((mean - THRESHOLDS[:, None, None]) / sigma) @ shares).T)
    return np.array(by_depth)


@cache
def _ring_weights() -> Floats:
    """Each ring's weight on each of the table's distances, for linear interpolation between them."""
    return np.array([np.interp(_RINGS_KM, _DISTANCES_KM, each) for each in np.eye(DISTANCES)]).T


def _ring_shares(width_km: float) -> Floats:
    """By the source's distance D and the ring's radius r, the share of its earthquakes that fall in the ring.

    Their density at s from the source is d ÷ (2π (s² + d²)^1.5), where d is its width. Around the ring that
    integrates to 2 r d E(m) ÷ (π near √far). Here near = (D − r)² + d², far = (D + r)² + d², and E is the
    complete elliptic integral of the second kind, with m = 1 − near ÷ far.
    """
    near = (_DISTANCES_KM[:, None] - _RINGS_KM) ** 2 + width_km**2
    far = (_DISTANCES_KM[:, None] + _RINGS_KM) ** 2 + width_km**2
    return np.asarray(2 * _RINGS_KM * width_km * ellipe(1 - near / far) / (math.pi * near * np.sqrt(far)))


@cache
def exceedance_table(calibration: Calibration | None) -> Floats:
    """By depth, width, distance and level, the chance that an earthquake from a source exceeds the level."""
    points = _of_points(calibration)
    spread = [_ring_shares(each) @ _ring_weights() @ points for each in WIDTHS_KM[1:].tolist()]
    return np.stack([points, *spread], axis=1)


@cache
def shaken_area_km2(calibration: Calibration | None) -> Floats:
    """By level, the mean area in which a shallow earthquake exceeds it."""
    return np.asarray(2 * math.pi * _RINGS_KM @ _ring_weights() @ exceedance_table(calibration)[0, 0])
