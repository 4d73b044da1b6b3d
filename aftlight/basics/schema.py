"""The base of everything that is read from or written to JSON and TOML."""

import hashlib
import json
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, ValidationError

from aftlight.errors import InputError, describe_fields


def plain_number(value: float) -> int | float:
    """6.0 becomes 6."""
    return int(value) if value == int(value) else value


def five_figures(chance: float) -> float:
    """Significant figures, since a chance may be far below one in a thousand."""
    return float(f"{chance:.5g}")


# A time after a mainshock. It has no upper limit, since a window may last for decades.
Hours = Annotated[float, Field(ge=0), PlainSerializer(plain_number)]
Probability = Annotated[float, Field(ge=0, le=1)]
# PostgreSQL cannot store NUL, so it is refused where the field can still be named.
Text = Annotated[str, Field(max_length=4000, pattern=r"^[^\x00]*$")]


class Document(BaseModel):
    """Frozen, and strict about unknown keys so that a misspelt setting is never ignored."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def parse(cls, data: Any, source: str) -> Self:
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(f"{source}: {describe_fields(error.errors())}") from error

    def as_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json")

    def fingerprint(self) -> str:
        """A short hash of the content. Defaults are left out, so adding an optional key changes none."""
        content = json.dumps(self.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
        return hashlib.sha256(content.encode()).hexdigest()[:12]
