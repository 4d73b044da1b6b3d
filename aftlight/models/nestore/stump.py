"""The one-cut decision tree, and its leave-one-out test."""

from dataclasses import dataclass

import numpy as np

from aftlight.basics.arrays import Bools, Floats
from aftlight.models.nestore.classify import EQUAL_WITHIN
from aftlight.models.nestore.confusion import Confusion

_LEAST_CLUSTERS = 10


@dataclass(frozen=True)
class Stump:
    cut: float | None
    a_below: bool
    a_above: bool

    def calls_a(self, value: float) -> bool:
        return self.a_above if self.cut is not None and value >= self.cut - EQUAL_WITHIN else self.a_below


def fit_stump(values: Floats, is_a: Bools) -> Stump:
    """Find the one threshold that best separates type A from type B.

    Candidates are the midpoints between neighbouring distinct values. The one with the least Gini impurity,
    2p(1 − p) weighted by the size of each side, is taken, and the lowest of equals. There is no threshold
    with fewer than 10 clusters, or when it does no better than the majority (Gentili, Brondi and Di
    Giovambattista 2023). The threshold has the feature's unit.
    """
    total, total_a = len(values), int(is_a.sum())
    majority = 2 * total_a >= total
    uncut = Stump(None, majority, majority)
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    below = np.flatnonzero(np.diff(ordered) > EQUAL_WITHIN) + 1
    if total < _LEAST_CLUSTERS or not len(below):
        return uncut
    a_below = np.cumsum(is_a[order])[below - 1]
    above, a_above = total - below, total_a - a_below
    impurity = a_below * (below - a_below) / below + a_above * (above - a_above) / above
    best = int(np.argmax(impurity <= impurity.min() + EQUAL_WITHIN))
    sides = [(int(a_below[best]), int(below[best])), (int(a_above[best]), int(above[best]))]
    if sum(min(a, size - a) for a, size in sides) >= min(total_a, total - total_a):
        return uncut
    cut = float(ordered[below[best] - 1] + ordered[below[best]]) / 2
    return Stump(cut, *(2 * a >= size for a, size in sides))


def leave_one_out(values: Floats, is_a: Bools) -> Confusion:
    """Test a feature by predicting each cluster from a threshold fitted to all the others.

    Where the others' values are all equal, the prediction is B. The result counts the hits, misses, false
    alarms and correct negatives, with type A as the positive class (Gentili, Brondi and Di Giovambattista
    2023).
    """
    calls: dict[tuple[float, bool], bool] = {}
    cases = list(zip(values.tolist(), is_a.tolist(), strict=True))
    for left_out, case in enumerate(cases):
        if case not in calls:
            kept = np.arange(len(values)) != left_out
            others = values[kept]
            varies = len(others) > 0 and np.ptp(others) > EQUAL_WITHIN
            calls[case] = bool(varies) and fit_stump(others, is_a[kept]).calls_a(case[0])
    return Confusion.of(np.array([calls[case] for case in cases], dtype=bool), is_a)
