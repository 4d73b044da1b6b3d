"""The confusion matrix and its scores. Type A is the positive class; a score is NaN where it is 0/0."""

import math
from dataclasses import dataclass

from aftlight.basics.arrays import Bools


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else math.nan


@dataclass(frozen=True)
class Confusion:
    hits: int
    misses: int
    false_alarms: int
    correct_negatives: int

    @classmethod
    def of(cls, called_a: Bools, is_a: Bools) -> "Confusion":
        """Count the four outcomes, from each cluster's call and its true type."""
        cells = (called_a & is_a, ~called_a & is_a, called_a & ~is_a, ~called_a & ~is_a)
        return cls(*(int(cell.sum()) for cell in cells))

    @property
    def n_a(self) -> int:
        return self.hits + self.misses

    @property
    def n_b(self) -> int:
        return self.false_alarms + self.correct_negatives

    @property
    def called_a(self) -> int:
        return self.hits + self.false_alarms

    @property
    def total(self) -> int:
        return self.n_a + self.n_b

    @property
    def recall(self) -> float:
        """Hits ÷ type A clusters."""
        return _ratio(self.hits, self.n_a)

    @property
    def false_positive_rate(self) -> float:
        """False alarms ÷ type B clusters."""
        return _ratio(self.false_alarms, self.n_b)

    @property
    def precision(self) -> float:
        """Hits ÷ clusters called A."""
        return _ratio(self.hits, self.called_a)

    @property
    def accuracy(self) -> float:
        """The share of all clusters that are called rightly."""
        return _ratio(self.hits + self.correct_negatives, self.total)

    @property
    def informedness(self) -> float:
        """Recall − false positive rate. It is 0 for a guess, and 1 for a perfect forecast."""
        return self.recall - self.false_positive_rate
