"""From features to P(A), the vote and the traffic light."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import Literal

from pydantic import Field

from aftlight.basics.schema import Document, Hours
from aftlight.models.nestore.features import FeatureName
from aftlight.models.nestore.model import IntervalModel

Light = Literal["red", "yellow", "green"]
ClusterType = Literal["A", "B"]
# The limits of the traffic light on P(A) (Gentili, Brondi and Di Giovambattista 2023).
RED_ABOVE = 0.6
GREEN_BELOW = 0.4
# Values this close are equal, so that a rounding error cannot move one across a threshold.
EQUAL_WITHIN = 1e-9


class FeatureReading(Document):
    name: FeatureName
    value: float
    threshold: float
    above: bool
    share: float | None = Field(description="The share of type A among training clusters on this side.")
    measured_at_hours: Hours


def read_features(
    interval: IntervalModel, measure: Callable[[FeatureName, float], float | None]
) -> tuple[FeatureReading, ...]:
    """Hold each of the model's features against its threshold. `measure` takes a feature and hours."""
    readings = []
    for name, rule in interval.features.items():
        value = measure(name, rule.measured_at_hours)
        if value is None:
            continue
        above = value >= rule.threshold - EQUAL_WITHIN
        readings.append(
            FeatureReading(
                name=name,
                value=round(value, 9),
                threshold=rule.threshold,
                above=above,
                share=rule.p_above if above else rule.p_below,
                measured_at_hours=rule.measured_at_hours,
            )
        )
    # PostgreSQL reorders JSON keys, and the answer must not depend on where the model was kept.
    return tuple(sorted(readings, key=lambda reading: reading.name))


def probability_of_a(readings: Sequence[FeatureReading], interval: IntervalModel) -> float | None:
    """Combine the features into P(A), the probability that an aftershock of at least Mm − 1 follows.

    Each of the N features gives p, the share of type A among the training clusters on its side of the
    threshold. With a and b the numbers of type A and type B training clusters, Bayes' rule gives

        P(A) = b^(N−1) Πp ÷ (b^(N−1) Πp + a^(N−1) Π(1 − p))

    as in Gentili, Brondi and Di Giovambattista (2023). Where that is 0/0, the median p is used. With no
    usable feature the result is None.
    """
    shares = [reading.share for reading in readings if reading.share is not None]
    if not shares:
        return None
    for_a = interval.n_b ** (len(shares) - 1) * math.prod(shares)
    for_b = interval.n_a ** (len(shares) - 1) * math.prod(1 - share for share in shares)
    if for_a + for_b == 0:
        return round(float(statistics.median(shares)), 9)
    return round(float(for_a / (for_a + for_b)), 9)


def bayes_class(probability: float | None) -> ClusterType | None:
    """A when P(A) is at least 0.5."""
    if probability is None:
        return None
    return "A" if probability >= 0.5 else "B"


def vote(readings: Sequence[FeatureReading]) -> ClusterType | None:
    """A when at least half of the features are above their thresholds."""
    if not readings:
        return None
    return "A" if 2 * sum(reading.above for reading in readings) >= len(readings) else "B"


def traffic_light(probabilities: Sequence[float]) -> Light | None:
    """Give the traffic light, AFTLS, from P(A) at every interval so far.

    It is red if all are above 0.6, green if all are below 0.4, and otherwise yellow (Gentili, Brondi and Di
    Giovambattista 2023). With no P(A) there is no light.
    """
    if not probabilities:
        return None
    if min(probabilities) > RED_ABOVE:
        return "red"
    return "green" if max(probabilities) < GREEN_BELOW else "yellow"
