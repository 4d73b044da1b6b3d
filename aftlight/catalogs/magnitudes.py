"""Magnitudes: rounding to tenths, and conversion to a region's scale."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.schema import Document, Text

# Binary floats put 2.35 just under the half; this lifts it without moving any real value.
_NUDGE = 1e-7


def to_tenths(magnitudes: Floats) -> Ints:
    """Round half up to 0.1, as integers so that comparisons are exact."""
    return np.floor(magnitudes * 10 + 0.5 + _NUDGE).astype(np.int64)


def tenths(magnitude: float) -> int:
    """Round one magnitude as `to_tenths` does, so that M2.45 gives 25."""
    return int((magnitude * 10 + 0.5 + _NUDGE) // 1)


def scale_key(magnitude_type: str) -> str:
    """Feeds vary the case freely, but mB (broadband) and mb (short-period) are different scales."""
    return "mB" if magnitude_type == "mB" else magnitude_type.lower()


class Conversion(Document):
    """The region's magnitude is slope × the given one + intercept."""

    slope: float = Field(ge=0.1, le=10)
    intercept: float = Field(ge=-10, le=10)


class MagnitudeRule(Document):
    """Which of an event's magnitudes a region uses."""

    scale: Text = Field("", description="The name of the region's scale, for readers.")
    prefer: tuple[Text, ...] = Field((), description="Types to use in place of the feed's own choice.")
    conversions: dict[Text, Conversion] = Field(default_factory=dict)

    def apply(self, magnitude: float, magnitude_type: str, others: Mapping[str, float]) -> float:
        """Give an event's magnitude on the region's scale. `others` has its other magnitudes, by type."""
        given = {scale_key(name): value for name, value in others.items()}
        chosen = scale_key(magnitude_type)
        given[chosen] = magnitude
        chosen = next((key for key in map(scale_key, self.prefer) if key in given), chosen)
        for name, conversion in self.conversions.items():
            if scale_key(name) == chosen:
                return conversion.slope * given[chosen] + conversion.intercept
        return given[chosen]

    def least_given(self, magnitude: float) -> float:
        """The smallest magnitude of any type that converts to this one."""
        inverses = [(magnitude - each.intercept) / each.slope for each in self.conversions.values()]
        return min([magnitude, *inverses])


def b_positive(sizes: Ints, prior_count: float) -> float:
    """Estimate b from the rises in magnitude between successive earthquakes, which early gaps do not bias.

    With n rises, each less 0.05 for the binning, b = (n + k) ÷ (ln 10 × their sum + k). The prior count k
    pulls a short sequence toward b = 1. `sizes` are magnitudes in tenths, in time order.
    """
    rises = np.diff(sizes)
    excess = rises[rises > 0] / 10 - 0.05
    return float((len(excess) + prior_count) / (excess.sum() * math.log(10) + prior_count))
