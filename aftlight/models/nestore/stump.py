"""The one-cut decision tree, and its leave-one-out test."""

from dataclasses import dataclass

import numpy as np

from aftlight.basics.arrays import Bools, Floats
from aftlight.models.nestore.classify import EQUAL_WITHIN
from aftlight.models.nestore.confusion import Confusion

# NESTORE's rule: a smaller set is not cut.
_LEAST_CLUSTERS = 10


@dataclass(frozen=True)
class Stump:
    """A threshold, and whether each side of it is called type A. With no cut, all get the same call."""

    cut: float | None
    a_below: bool
    a_above: bool

    def calls_a(self, value: float) -> bool:
        is_above = self.cut is not None and value >= self.cut - EQUAL_WITHIN
        return self.a_above if is_above else self.a_below


def fit_stump(values: Floats, is_a: Bools) -> Stump:
    """Find the one threshold that best separates type A from type B.

    Candidates are the midpoints between neighbouring distinct values. The one with the least Gini impurity,
    2p(1 − p) weighted by the size of each side, is taken, and the lowest of equals. There is no threshold
    with fewer than 10 clusters, or when it does no better than the majority (Gentili, Brondi and Di
    Giovambattista 2023). The threshold has the feature's unit.
    """
    total = len(values)
    total_a = int(is_a.sum())
    majority = 2 * total_a >= total
    uncut = Stump(None, majority, majority)
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    # These arrays have an entry for each candidate cut.
    n_below = np.flatnonzero(np.diff(ordered) > EQUAL_WITHIN) + 1
    if total < _LEAST_CLUSTERS or not len(n_below):
        return uncut
    n_above = total - n_below
    a_below = np.cumsum(is_a[order])[n_below - 1]
    a_above = total_a - a_below
    b_below = n_below - a_below
    b_above = n_above - a_above
    # The weighted Gini impurity, without its constant factor 2 ÷ total.
    impurity = a_below * b_below / n_below + a_above * b_above / n_above
    best = int(np.argmax(impurity <= impurity.min() + EQUAL_WITHIN))
    errors = min(a_below[best], b_below[best]) + min(a_above[best], b_above[best])
    if errors >= min(total_a, total - total_a):
        return uncut
    return Stump(
        cut=float(ordered[n_below[best] - 1] + ordered[n_below[best]]) / 2,
        a_below=bool(a_below[best] >= b_below[best]),
        a_above=bool(a_above[best] >= b_above[best]),
    )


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
