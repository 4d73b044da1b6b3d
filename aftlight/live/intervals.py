"""A sequence's forecast on opening and at each interval."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from aftlight.basics.times import from_us
from aftlight.live.neighbours import Lineage
from aftlight.live.summary import forecast_summary
from aftlight.models.calibrated.kinds import kind_of
from aftlight.models.calibrated.model import CalibratedModel
from aftlight.models.calibrated.terms import Terms
from aftlight.models.etas.model import EtasModel
from aftlight.models.nestore.classify import bayes_class, probability_of_a, read_features, traffic_light, vote
from aftlight.models.nestore.features import EarlyAftershocks, FeatureName
from aftlight.models.nestore.model import NestoreModel
from aftlight.models.scoring.skill import LightRecord
from aftlight.models.sequences.observed import Observed
from aftlight.models.sequences.records import BeyondMethod, Forecast, Quake
from aftlight.regions.region import CutOffs

_CALIBRATED_LIGHT_FROM_HOURS = 6
AnyModel = NestoreModel | CalibratedModel | EtasModel


@dataclass(frozen=True)
class Models:
    nestore: NestoreModel | None = None
    calibrated: CalibratedModel | None = None
    etas: EtasModel | None = None

    @classmethod
    def of(cls, models: Iterable[AnyModel]) -> "Models":
        by_kind: dict[str, Any] = {model.kind: model for model in models}
        return cls(**by_kind)

    @property
    def present(self) -> list[AnyModel]:
        return [model for model in (self.calibrated, self.nestore, self.etas) if model]

    def without_nestore(self) -> "Models":
        """Those that apply to a sequence that NESTORE cannot take."""
        serves = self.calibrated and self.calibrated.serves_every_sequence
        return Models(calibrated=self.calibrated if serves else None)


class Forecaster:
    """Call `at` for each interval in order, since the light looks at all those before."""

    def __init__(self, observed: Observed, models: Models, beyond_method: BeyondMethod | None = None) -> None:
        self._observed = observed
        self.kind = kind_of(observed, beyond_method)
        self.models = models if self.kind is None else models.without_nestore()
        self._probabilities: list[float] = []
        self._quakes: list[Quake] = []
        self._measure = cache(self._feature)
        self.terms = Terms(observed)

    def _feature(self, name: FeatureName, hours: float) -> float | None:
        return self._counted(hours)[0].value(name)

    @cached_property
    def _lineage(self) -> Lineage | None:
        return Lineage(self._observed, self.models.etas) if self.models.etas else None

    def _counted(self, hours: float) -> tuple[EarlyAftershocks, tuple[str, ...]]:
        """The aftershocks that NESTORE counts, and the ids of those left out as a neighbour's."""
        early = self._observed.early(hours)
        if not len(early.events) or self._lineage is None:
            return early, ()
        names = np.array([early.events.event_id(row) for row in range(len(early.events))])
        theirs = np.array([self._lineage.is_neighbours(name) for name in names.tolist()])
        return replace(early, events=early.events[~theirs]), tuple(names[theirs].tolist())

    def _nestore(self, hours: float) -> dict[str, Any]:
        model = self.models.nestore
        if model is None or hours == 0:
            return {}
        if (interval := model.at(hours)) is None:
            return {"model_version": model.version}
        readings = read_features(interval, self._measure)
        if (probability := probability_of_a(readings, interval)) is not None:
            self._probabilities.append(probability)
        return {
            "model_version": model.version,
            "p_nestore": probability,
            "nestore_class": bayes_class(probability),
            "vote": vote(readings),
            "features": readings,
            "n_a": interval.n_a,
            "n_b": interval.n_b,
        }

    def _light(self, hours: float, p_calibrated: float | None) -> dict[str, Any]:
        if self._probabilities:
            return {"light": traffic_light(self._probabilities), "light_basis": "nestore"}
        if p_calibrated is None or hours < _CALIBRATED_LIGHT_FROM_HOURS:
            return {}
        light = self._observed.region.calibrated_light.of(p_calibrated)
        if light == "green" and not self._allows_green:
            light = "yellow"
        return {"light": light, "light_basis": "calibrated"}

    @cached_property
    def _allows_green(self) -> bool:
        model = self.models.calibrated
        green_below = self._observed.region.calibrated_light.green_below
        return self.kind is None or bool(model and model.allows_green(self.kind, green_below))

    def _record(self, forecast: Forecast) -> LightRecord | None:
        model = self.models.calibrated
        if not model or not forecast.light_basis:
            return None
        # The record was measured with the usual cut-offs.
        if forecast.light_basis == "calibrated" and self._observed.region.calibrated_light != CutOffs():
            return None
        regression = model.at(forecast.interval_hours)
        records = regression.records.get(forecast.light_basis, [])
        if self.kind:
            # A yellow that stands in for a green is not among the yellows that were counted.
            is_as_tested = forecast.light == CutOffs().of(forecast.p_calibrated or 0)
            records = regression.kind_records.get(self.kind, []) if is_as_tested else []
        return next((record for record in records if record.light == forecast.light), None)

    def at(self, hours: float) -> Forecast:
        observed = self._observed
        found = self._nestore(hours)
        if calibrated := self.models.calibrated:
            values = self.terms.at(hours, calibrated.at(hours).names)
            found["p_calibrated"], found["calibration"] = calibrated.predict(hours, values)
        early, left_out = self._counted(hours)
        counted = early.events
        self._quakes += [Quake.at(counted, row) for row in range(len(self._quakes), len(counted))]
        forecast = Forecast(
            interval_hours=hours,
            interval_end=from_us(observed.interval_end_us(hours)),
            p_rates=round(observed.rates_probability(hours), 6),
            analyst_actions=observed.review.actions,
            mainshock=observed.mainshock,
            target=observed.target,
            events=tuple(self._quakes),
            left_out=left_out,
            etas_version=self.models.etas.version if self.models.etas else None,
            **found,
            **self._light(hours, found.get("p_calibrated")),
        )
        if (record := self._record(forecast)) and record.count:
            forecast = forecast.model_copy(update={"past_lights": (record.followed, record.count)})
        return forecast.model_copy(update={"summary": str(forecast_summary(forecast, None))})
