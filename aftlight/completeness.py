"""The completeness magnitude Mc, by maximum curvature."""

import numpy as np

from aftlight.arrays import Ints

LEAST_EVENTS = 80
_CORRECTION_TENTHS = 2


def completeness_tenths(tenths: Ints) -> int:
    """Estimate the magnitude of completeness, Mc, by maximum curvature.

    The estimate is the 0.1 bin that holds most events, plus 0.2. Of equally full bins, the highest is
    taken. This is the rule of NESTORE (Gentili, Brondi and Di Giovambattista 2023). Magnitudes go in and
    come out in tenths, so 25 means M2.5.
    """
    largest = int(tenths.max())
    return largest - int(np.bincount(largest - tenths).argmax()) + _CORRECTION_TENTHS


def completeness_error(tenths: Ints, seed: int = 0, draws: int = 200) -> float:
    """Estimate the error of Mc by the bootstrap.

    The magnitudes are resampled `draws` times, and the error is the standard deviation of Mc over those
    samples, as in Gentili, Brondi and Di Giovambattista (2023). Magnitudes go in as tenths. The error comes
    out in magnitude units.
    """
    counts = np.bincount(tenths.max() - tenths)
    samples = np.random.default_rng(seed).multinomial(len(tenths), counts / len(tenths), size=draws)
    return float(samples.argmax(axis=1).std(ddof=1)) / 10
