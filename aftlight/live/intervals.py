"""A sequence's forecast at each interval."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from aftlight.live.observed import Observed
from aftlight.live.records import Forecast, Quake
from aftlight.nestore.classify import bayes_class, probability_of_a, read_features, traffic_light, vote
from aftlight.nestore.features import FeatureName
from aftlight.nestore.model import NestoreModel
from aftlight.times import from_us


@dataclass(frozen=True)
class Models:
    nestore: NestoreModel | None = None

    @property
    def present(self) -> list[NestoreModel]:
        return [model for model in (self.nestore,) if model]


def interval_forecasts(observed: Observed, models: Models) -> list[Forecast]:
    """One forecast for each interval whose end the catalogue has been read past."""
    due = [h for h in observed.intervals_hours if observed.interval_end_us(h) <= observed.read_through_us]
    if not due:
        return []
    early = cache(observed.early)
    counted = early(due[-1]).events
    quakes = tuple(Quake.at(counted, row) for row in range(len(counted)))

    @cache
    def measure(feature: FeatureName, hours: float) -> float | None:
        return early(hours).value(feature)

    forecasts = []
    probabilities: list[float] = []
    for hours in due:
        found: dict[str, Any] = {}
        if models.nestore and observed.is_complete_enough:
            found["model_version"] = models.nestore.version
            if interval := models.nestore.at(hours):
                readings = read_features(interval, measure)
                probability = probability_of_a(readings, interval)
                if probability is not None:
                    probabilities.append(probability)
                found |= {
                    "p_nestore": probability,
                    "nestore_class": bayes_class(probability),
                    "vote": vote(readings),
                    "features": readings,
                    "n_a": interval.n_a,
                    "n_b": interval.n_b,
                }
        if probabilities:
            found |= {"light": traffic_light(probabilities), "light_basis": "nestore"}
        forecasts.append(
            Forecast(
                interval_hours=hours,
                interval_end=from_us(observed.interval_end_us(hours)),
                analyst_actions=observed.review.actions,
                mainshock=observed.mainshock,
                target=observed.target,
                events=quakes[: len(early(hours).events)],
                **found,
            )
        )
    return forecasts
