"""A trained NESTORE model, as it is stored in JSON."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from aftlight.nestore.features import FeatureName
from aftlight.schema import Document, Hours, Probability, Text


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


class Provenance(Document):
    """Where a model's numbers came from."""

    source: Text = ""
    credit: Text = ""
    magnitude_scale: Text = ""
    completeness: float | None = None
    thresholds: Text = Field("", description="Published, deduced or estimated, and from what.")
    shares: Text = ""
    data_sha256: Text = ""
    settings: dict[str, Any] = Field(default_factory=dict)
    seed: int | None = None


class ModelFile(Document):
    """What every kind of stored model has."""

    format: Literal[1] = 1
    name: Text = ""
    provenance: Provenance = Field(default_factory=Provenance)
    scores: dict[str, Any] = Field(default_factory=dict)

    @cached_property
    def version(self) -> str:
        """Derived from the content, so that one version always means the same numbers."""
        return self.fingerprint()

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        copy = super().model_copy(update=update, deep=deep)
        # Cached values belong to the old content.
        for cached in copy.__dict__.keys() - type(self).model_fields.keys():
            del copy.__dict__[cached]
        return copy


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
