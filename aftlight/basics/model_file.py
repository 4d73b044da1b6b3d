"""What every stored model has, whether it is NESTORE, calibrated or ETAS."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, Self

from pydantic import Field

from aftlight.basics.schema import Document, Text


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
