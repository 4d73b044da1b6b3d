"""Magnitudes: rounding to tenths, and conversion to a region's scale."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.schema import Document, Text
from aftlight.catalogs.b_value import b_from_mean_steps
from aftlight.catalogs.magnitude_steps import step_tenths
from aftlight.catalogs.magnitude_types import CORRECTED, VARIANTS, family_key, type_key

# It was released under this module's name.
from aftlight.catalogs.magnitude_types import scale_key as scale_key

# Binary floats put 2.35 just under the half; this lifts it without moving any real value.
_NUDGE = 1e-7


def to_tenths(magnitudes: Floats) -> Ints:
    """Round half up to 0.1, as integers so that comparisons are exact."""
    return np.floor(magnitudes * 10 + 0.5 + _NUDGE).astype(np.int64)


def tenths(magnitude: float) -> int:
    """Round one magnitude as `to_tenths` does, so that M2.45 gives 25."""
    return int((magnitude * 10 + 0.5 + _NUDGE) // 1)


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
        chosen = self.chosen_type(magnitude_type, others)
        given = magnitude if chosen == magnitude_type else others[chosen]
        name = self.conversion_name(chosen)
        if name is None:
            return given
        conversion = self.conversions[name]
        return conversion.slope * given + conversion.intercept

    def chosen_type(self, magnitude_type: str, others: Mapping[str, float]) -> str:
        """Give the first preferred type that an event has, or else the type that its source chose."""
        if not others or magnitude_type == CORRECTED:
            return magnitude_type
        given = {type_key(name): name for name in (*others, magnitude_type)}
        for wanted in map(type_key, self.prefer):
            # Of a family's variants, the source's own choice is the best.
            for key in (wanted, type_key(magnitude_type), *VARIANTS.get(wanted, ())):
                if key in given and self._stands_for(given[key], wanted):
                    return given[key]
        return magnitude_type

    def _stands_for(self, magnitude_type: str, wanted_key: str) -> bool:
        """A variant stands for its family, unless the region names it and so keeps it apart."""
        key = type_key(magnitude_type)
        if key == wanted_key:
            return True
        named = map(type_key, (*self.prefer, *self.conversions))
        return family_key(magnitude_type) == wanted_key and key not in named

    def conversion_name(self, magnitude_type: str) -> str | None:
        """Name the conversion for a type: its own, or else its family's, if there is either."""
        if magnitude_type == CORRECTED:
            return None
        for key in (type_key(magnitude_type), family_key(magnitude_type)):
            for name in self.conversions:
                if type_key(name) == key:
                    return name
        return None

    def least_given(self, magnitude: float) -> float:
        """The smallest magnitude of any type that converts to this one."""
        inverses = [(magnitude - each.intercept) / each.slope for each in self.conversions.values()]
        return min([magnitude, *inverses])


def b_positive(sizes: Ints, prior_count: float) -> float:
    """Estimate b from the rises in magnitude between successive earthquakes, which early gaps do not bias.

    `sizes` are magnitudes in tenths, in time order. With n rises, each less 0.05 for the binning,
    b = (n + k) ÷ (ln 10 × their sum + k). The prior count k pulls a short sequence toward b = 1.

    That correction is too rough for a step coarser than 0.1. If the sizes show one, the rises are counted in
    steps for `b_from_mean_steps`, together with k rises of the mean that b = 1 gives.
    """
    rises = np.diff(sizes)
    step = step_tenths(sizes)
    if step == 1:
        excess = rises[rises > 0] / 10 - 0.05
        return float((len(excess) + prior_count) / (excess.sum() * math.log(10) + prior_count))
    rises_in_steps = np.rint(rises / step)
    excess_steps = rises_in_steps[rises_in_steps > 0] - 1
    prior_steps = prior_count / (10 ** (step / 10) - 1)
    mean_steps = (excess_steps.sum() + prior_steps) / (len(excess_steps) + prior_count)
    return b_from_mean_steps(mean_steps, step / 10)
