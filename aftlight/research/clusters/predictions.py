"""A model's answers for the clusters of a test set, and their scores at each interval."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from aftlight.basics.schema import Document, Hours
from aftlight.models.nestore.classify import ClusterType, bayes_class, probability_of_a, read_features, vote
from aftlight.models.nestore.confusion import Confusion
from aftlight.models.nestore.features import FEATURES
from aftlight.models.nestore.model import NestoreModel
from aftlight.models.scoring.scores import Scores, score
from aftlight.research.clusters.cluster import Cluster

PREDICTORS = ("P(A)", "vote", *FEATURES)


class Prediction(Document):
    hours: Hours
    p_a: float | None
    calls: dict[str, ClusterType] = Field(description="By P(A), by the vote and by each usable feature.")


class ClusterResult(Document):
    mainshock_time: str
    magnitude: float
    type: ClusterType
    predictions: list[Prediction]
    always_wrong: bool
    latitude: float | None = None
    longitude: float | None = None


class IntervalScores(Document):
    hours: Hours
    n_a: int
    n_b: int
    without_forecast: int = Field(description="Clusters with no P(A), which its scores leave out.")
    scores: dict[str, Scores]


def predict(cluster: Cluster, model: NestoreModel, intervals_hours: Sequence[float]) -> ClusterResult:
    """Give a model's calls for a cluster, at each interval in which the cluster takes part."""
    predictions = []
    for hours in filter(cluster.takes_part, intervals_hours):
        interval = model.at(hours)
        readings = read_features(interval, cluster.value) if interval else ()
        p_a = probability_of_a(readings, interval) if interval else None
        calls = {name: call for name, call in (("P(A)", bayes_class(p_a)), ("vote", vote(readings))) if call}
        calls |= {reading.name: "A" if reading.above else "B" for reading in readings}
        predictions.append(Prediction(hours=hours, p_a=p_a, calls=calls))
    answers = [each.calls["P(A)"] for each in predictions if each.p_a is not None]
    return ClusterResult(
        mainshock_time=cluster.label,
        magnitude=cluster.mainshock.magnitude,
        latitude=cluster.mainshock.latitude,
        longitude=cluster.mainshock.longitude,
        type=cluster.type,
        predictions=predictions,
        always_wrong=bool(answers) and cluster.type not in answers,
    )


def score_interval(results: Sequence[ClusterResult], hours: float) -> IntervalScores:
    """Score P(A), the vote and each feature at one interval, each on the clusters for which it has a call."""
    cases = [
        (result.type, each.calls) for result in results for each in result.predictions if each.hours == hours
    ]
    scores = {}
    for name in PREDICTORS:
        pairs = [(calls[name] == "A", kind == "A") for kind, calls in cases if name in calls]
        if pairs:
            scores[name] = score(Confusion.of(*np.array(pairs).T))
    n_a = sum(kind == "A" for kind, _ in cases)
    silent = sum("P(A)" not in calls for _, calls in cases)
    return IntervalScores(hours=hours, n_a=n_a, n_b=len(cases) - n_a, without_forecast=silent, scores=scores)
