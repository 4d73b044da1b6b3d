"""What the outlook has learnt from past sequences: a correction to its rate, and how to smooth its map."""

from functools import cache
from pathlib import Path

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.basics.schema import Document
from aftlight.models.outlooks.places import Smoothing
from aftlight.models.outlooks.posterior import Fit
from aftlight.models.outlooks.simulation import Correction
from aftlight.models.outlooks.surroundings import COUNTED_SIZE
from aftlight.models.outlooks.terms import b_value, terms

TUNING_FILE = Path(__file__).with_name("tuned.json")


class Term(Document):
    """A value is first brought within the range that the fit saw."""

    low: float
    high: float
    coefficient: float


class Regression(Document):
    """The logarithm of the factor on plain ETAS's rate is normal, about intercept + Σ coefficient × term."""

    intercept: float
    terms: dict[str, Term]
    spread: float

    def shift(self, values: dict[str, float] | dict[str, Floats]) -> Floats:
        """Give intercept + Σ coefficient × term, for one case or for an array of cases."""
        parts = (
            each.coefficient * np.minimum(np.maximum(values[name], each.low), each.high)
            for name, each in self.terms.items()
        )
        return np.asarray(self.intercept + sum(parts))


class Tuning(Document):
    # For a catalogue that is complete from Mm − 2 or lower, and with a wider spread for one that is not.
    complete: Regression
    sparse: Regression
    smoothing: Smoothing
    source: str = ""

    def correction(self, fit: Fit) -> Correction:
        """Give the factor on plain ETAS's rate for a sequence, and the b-value of its small earthquakes."""
        regression = self.complete if fit.seen.least_size <= COUNTED_SIZE else self.sparse
        return Correction(float(regression.shift(terms(fit))), regression.spread, b_value(fit))


def without_correction(tuning: Tuning) -> Tuning:
    """Give the tuning of plain ETAS, which is the simplest rival."""
    plain = Regression(intercept=0, terms={}, spread=0)
    return tuning.model_copy(update={"complete": plain, "sparse": plain})


@cache
def shipped_tuning() -> Tuning:
    return Tuning.model_validate_json(TUNING_FILE.read_bytes())
