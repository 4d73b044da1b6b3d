"""A trained NESTORE model, as it is stored in JSON."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from aftlight.basics.model_file import ModelFile as ModelFile
from aftlight.basics.model_file import Provenance as Provenance
from aftlight.basics.schema import Document, Hours, Probability, Text
from aftlight.models.nestore.features import FeatureName


class Threshold(Document):
    threshold: float
    p_below: Probability | None = Field(description="The share of type A below; null if no cluster was.")
    p_above: Probability
    measured_at_hours: Hours = Field(gt=0, description="Earlier than the interval where it is inherited.")


class IntervalModel(Document):
    hours: Hours = Field(gt=0)
    n_a: int = Field(ge=0, le=10**9)
    n_b: int = Field(ge=0, le=10**9)
    features: dict[FeatureName, Threshold]

    @model_validator(mode="after")
    def _is_usable(self) -> Self:
        for name, feature in self.features.items():
            if feature.measured_at_hours > self.hours:
                raise ValueError(f"features.{name}.measured_at_hours is after the interval's end")
        if self.features and not (self.n_a and self.n_b):
            raise ValueError("n_a and n_b must be above 0 where there are features")
        return self


class NestoreModel(ModelFile):
    kind: Literal["nestore"] = "nestore"
    intervals: tuple[IntervalModel, ...]
    outliers: tuple[Text, ...] = Field((), description="Mainshock times that REPENESE left out of training.")
    unused_features: dict[FeatureName, Text] = Field(
        default_factory=dict, description="The rule that stopped each."
    )

    @field_validator("intervals")
    @classmethod
    def _ascend(cls, intervals: tuple[IntervalModel, ...]) -> tuple[IntervalModel, ...]:
        if any(earlier.hours >= later.hours for earlier, later in pairwise(intervals)):
            raise ValueError("hours must ascend")
        return intervals

    @property
    def usable(self) -> bool:
        return any(interval.features for interval in self.intervals)

    def at(self, hours: float) -> IntervalModel | None:
        return next((interval for interval in self.intervals if interval.hours == hours), None)
