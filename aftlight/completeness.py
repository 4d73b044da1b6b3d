"""The completeness magnitude Mc, by maximum curvature."""

import numpy as np

from aftlight.arrays import Ints

LEAST_EVENTS = 80
_CORRECTION_TENTHS = 2


def completeness_tenths(tenths: Ints) -> int:
    """The fullest 0.1 bin (the highest of equals) plus 0.2."""
    largest = int(tenths.max())
    return largest - int(np.bincount(largest - tenths).argmax()) + _CORRECTION_TENTHS


def completeness_error(tenths: Ints, seed: int = 0, draws: int = 200) -> float:
    """The standard deviation of Mc over bootstrap samples, in magnitude units."""
    counts = np.bincount(tenths.max() - tenths)
    samples = np.random.default_rng(seed).multinomial(len(tenths), counts / len(tenths), size=draws)
    return float(samples.argmax(axis=1).std(ddof=1)) / 10
