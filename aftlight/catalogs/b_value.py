"""The b-value of the Gutenberg-Richter law, for magnitudes in steps of any size."""

import math

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.catalogs.completeness import stepped_completeness_tenths


def b_from_mean_steps(mean_steps: float, step: float) -> float:
    """Give the maximum likelihood b for binned magnitudes: b = log10(1 + 1 ÷ mean) ÷ step.

    The mean is the number of steps by which a magnitude exceeds the least one that counts. That number
    follows a geometric law, with the ratio 10^(−b × step). The step is in magnitude units.
    """
    return math.log10(1 + 1 / mean_steps) / step if mean_steps else math.inf


def catalog_b_value(tenths: Ints, steps: Floats) -> float | None:
    """Estimate b by maximum likelihood, from the magnitudes at or above the completeness.

    The events of each step have their own completeness and their own b, by `b_from_mean_steps`. The result is
    the mean of those, weighted by the events that count. It is None if no event is above the completeness.
    Magnitudes and their steps are in tenths.
    """
    values = []
    counts = []
    for step in np.unique(steps).tolist():
        rows = steps == step
        completeness = stepped_completeness_tenths(tenths[rows], steps[rows])
        excess_steps = np.rint((tenths[rows] - completeness) / step)
        counted = excess_steps[excess_steps >= 0]
        if counted.any():
            values.append(b_from_mean_steps(counted.mean(), step / 10))
            counts.append(len(counted))
    return float(np.average(values, weights=counts)) if values else None
