"""Scores of yes-or-no forecasts, with their uncertainty."""

import math

from pydantic import Field

from aftlight.nestore.confusion import Confusion
from aftlight.schema import Document

LEAST_OF_RARER_CLASS = 3
_Z_95 = 1.959964


class Estimate(Document):
    """A value with its 95% confidence interval."""

    value: float
    low: float
    high: float


class Gini(Document):
    below: float
    above: float
    weighted: float
    gain: float = Field(description="The unsplit set's impurity less the weighted mean.")


class Scores(Document):
    """The scores are null with fewer than three clusters of the rarer class."""

    hits: int
    misses: int
    false_alarms: int
    correct_negatives: int
    recall: Estimate | None = None
    false_positive_rate: Estimate | None = None
    precision: Estimate | None = None
    accuracy: Estimate | None = None
    informedness: Estimate | None = None
    chance_probability: float | None = None
    gini: Gini | None = None


def proportion(count: int, total: int) -> Estimate:
    """With Wilson's interval, which stays honest at 0 and 1 and in small samples."""
    share, pull = count / total, _Z_95**2 / total
    centre = (share + pull / 2) / (1 + pull)
    reach = math.sqrt(pull * (share * (1 - share) + pull / 4)) / (1 + pull)
    return Estimate(
        value=share, low=min(max(centre - reach, 0), share), high=max(min(centre + reach, 1), share)
    )


def difference(first: Estimate, second: Estimate) -> Estimate:
    """Of two independent proportions, by Newcombe's method."""
    value = first.value - second.value
    down = math.hypot(first.value - first.low, second.high - second.value)
    up = math.hypot(first.high - first.value, second.value - second.low)
    return Estimate(value=value, low=value - down, high=value + up)


def chance_probability(hits: int, n_a: int, alarm_share: float) -> float:
    """α: the chance of so many hits or more if that share of clusters were called A at random."""
    from scipy.special import bdtrc

    return float(bdtrc(hits - 1, n_a, alarm_share)) if hits else 1.0


def gini(confusion: Confusion) -> Gini:
    """Impurity 2p(1 − p) on each side of a split."""

    def impurity(type_a: int, size: int) -> float:
        return 2 * type_a * (size - type_a) / size**2 if size else 0.0

    n_above, n_below = confusion.called_a, confusion.total - confusion.called_a
    below, above = impurity(confusion.misses, n_below), impurity(confusion.hits, n_above)
    weighted = (below * n_below + above * n_above) / confusion.total
    return Gini(
        below=below, above=above, weighted=weighted, gain=impurity(confusion.n_a, confusion.total) - weighted
    )


def score(confusion: Confusion) -> Scores:
    if min(confusion.n_a, confusion.n_b) < LEAST_OF_RARER_CLASS:
        return Scores(**vars(confusion))
    recall = proportion(confusion.hits, confusion.n_a)
    false_positive_rate = proportion(confusion.false_alarms, confusion.n_b)
    return Scores(
        **vars(confusion),
        recall=recall,
        false_positive_rate=false_positive_rate,
        precision=proportion(confusion.hits, confusion.called_a) if confusion.called_a else None,
        accuracy=proportion(confusion.hits + confusion.correct_negatives, confusion.total),
        informedness=difference(recall, false_positive_rate),
        chance_probability=chance_probability(
            confusion.hits, confusion.n_a, confusion.called_a / confusion.total
        ),
        gini=gini(confusion),
    )
