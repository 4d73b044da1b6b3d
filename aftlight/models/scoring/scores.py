"""Scores of yes-or-no forecasts, with their uncertainty."""

import math

from pydantic import Field
from scipy.special import bdtrc, ndtri

from aftlight.basics.schema import Document
from aftlight.models.nestore.confusion import Confusion

# NESTORE's rule: with fewer clusters of either type, no score is given.
LEAST_OF_RARER_CLASS = 3
# SciPy has Wilson's interval in scipy.stats, whose import would add a second to every training.
_Z_95 = float(ndtri(0.975))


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
    """Estimate a proportion, count ÷ total, with Wilson's 95% interval.

    With n the total, p the proportion and z = 1.96, the limits are (p + z²/2n ± z √(p(1 − p)/n + z²/4n²)) ÷
    (1 + z²/n). They stay between 0 and 1, even in small samples.
    """
    share = count / total
    centre = share + _Z_95**2 / (2 * total)
    reach = _Z_95 * math.sqrt(share * (1 - share) / total + _Z_95**2 / (4 * total**2))
    divisor = 1 + _Z_95**2 / total
    low = (centre - reach) / divisor
    high = (centre + reach) / divisor
    return Estimate(value=share, low=low if count else 0, high=high if count < total else 1)


def difference(first: Estimate, second: Estimate) -> Estimate:
    """Estimate the difference of two independent proportions, with Newcombe's 95% interval.

    Each limit lies as far from the difference as the root of the summed squares of the two proportions'
    distances to their own limits on that side.
    """
    value = first.value - second.value
    down = math.hypot(first.value - first.low, second.high - second.value)
    up = math.hypot(first.high - first.value, second.value - second.low)
    return Estimate(value=value, low=value - down, high=value + up)


def chance_probability(hits: int, n_a: int, alarm_share: float) -> float:
    """Give α, the probability of doing this well by chance (Caravella and Gentili 2026).

    It is the binomial probability of `hits` or more among `n_a` type A clusters, when the share
    `alarm_share` of all clusters is called A at random. Four hits of four, at a share of 4/15, give
    0.005057.
    """
    return float(bdtrc(hits - 1, n_a, alarm_share)) if hits else 1.0


def gini(confusion: Confusion) -> Gini:
    """Measure how well a threshold separates the two types, by Gini impurity (Caravella and Gentili 2026).

    The impurity of a set is 2p(1 − p), where p is its share of type A. It is given for each side and as
    their mean weighted by size. The gain is the impurity of the whole set less that mean.
    """

    def impurity(type_a: int, size: int) -> float:
        return 2 * type_a * (size - type_a) / size**2 if size else 0.0

    n_above = confusion.called_a
    n_below = confusion.total - confusion.called_a
    below = impurity(confusion.misses, n_below)
    above = impurity(confusion.hits, n_above)
    weighted = (below * n_below + above * n_above) / confusion.total
    gain = impurity(confusion.n_a, confusion.total) - weighted
    return Gini(below=below, above=above, weighted=weighted, gain=gain)


def score(confusion: Confusion) -> Scores:
    """Score yes-or-no forecasts of type A (Gentili, Brondi and Di Giovambattista 2023).

    Recall is hits ÷ type A clusters. The false positive rate is false alarms ÷ type B clusters. Precision
    is hits ÷ clusters called A, and accuracy is the share called rightly. Informedness is recall less the
    false positive rate. No score is given with fewer than 3 clusters of the rarer class.
    """
    if min(confusion.n_a, confusion.n_b) < LEAST_OF_RARER_CLASS:
        return Scores(**vars(confusion))
    recall = proportion(confusion.hits, confusion.n_a)
    false_positive_rate = proportion(confusion.false_alarms, confusion.n_b)
    alarm_share = confusion.called_a / confusion.total
    return Scores(
        **vars(confusion),
        recall=recall,
        false_positive_rate=false_positive_rate,
        precision=proportion(confusion.hits, confusion.called_a) if confusion.called_a else None,
        accuracy=proportion(confusion.hits + confusion.correct_negatives, confusion.total),
        informedness=difference(recall, false_positive_rate),
        chance_probability=chance_probability(confusion.hits, confusion.n_a, alarm_share),
        gini=gini(confusion),
    )
