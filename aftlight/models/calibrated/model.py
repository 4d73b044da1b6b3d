"""A calibrated model as it is stored in JSON, and its prediction."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.special import expit

from aftlight.basics.model_file import ModelFile
from aftlight.basics.schema import Document, Hours
from aftlight.models.calibrated.kinds import NEVER_GREEN, Kind
from aftlight.models.calibrated.terms import OUTLOOK_TERMS, TermName
from aftlight.models.scoring.skill import LightRecord
from aftlight.models.sequences.records import Calibration, Contribution, LightBasis

# 95% of a normal distribution lies within so many standard deviations of its mean.
_Z_95 = 1.96


def logistic(log_odds: float) -> float:
    """Turn log-odds x into a probability, 1 ÷ (1 + exp(−x))."""
    return float(expit(log_odds))


class Term(Document):
    coefficient: float = Field(ge=-1e6, le=1e6)
    centre: float = Field(ge=-1e6, le=1e6, description="Its mean in training.")
    limit: float = Field(gt=0, description="How far from the centre a value may count, against extremes.")

    def offset(self, value: float | None) -> float:
        """Give value − centre, kept within the limit. An unknown value counts as average, and gives 0."""
        if value is None or math.isnan(value):
            return 0.0
        return min(max(value - self.centre, -self.limit), self.limit)


class Regression(Document):
    """Log-odds of type A = intercept + Σ coefficient × (value − centre)."""

    hours: Hours
    sequences: int
    intercept: float
    terms: dict[TermName, Term]
    covariance: list[list[float]] = Field(
        description="Of the intercept and the terms in alphabetical order, with regions' differences."
    )
    records: dict[LightBasis, list[LightRecord]] = Field(default_factory=dict, description="Out of sample.")
    kind_records: dict[Kind, list[LightRecord]] = Field(
        default_factory=dict, description="The same, for the sequences that NESTORE cannot take."
    )

    @model_validator(mode="after")
    def _is_square(self) -> Self:
        size = len(self.terms) + 1
        if [len(row) for row in self.covariance] != [size] * size:
            raise ValueError(f"covariance must be {size} by {size}")
        return self

    @property
    def names(self) -> list[TermName]:
        return sorted(self.terms)

    def design(self, values: Mapping[TermName, float | None]) -> list[float]:
        """Give what the coefficients multiply: 1 for the intercept, and then each term's offset."""
        return [1.0, *(self.terms[name].offset(values[name]) for name in self.names)]

    @property
    def coefficients(self) -> list[float]:
        return [self.intercept, *(self.terms[name].coefficient for name in self.names)]


class CalibratedModel(ModelFile):
    kind: Literal["calibrated"]
    intervals: tuple[Regression, ...]

    @model_validator(mode="after")
    def _starts_at_opening(self) -> Self:
        hours = [interval.hours for interval in self.intervals]
        if len(hours) < 2 or hours[0] != 0 or hours != sorted(set(hours)):
            raise ValueError("intervals: hours must ascend from 0, with at least one after it")
        return self

    @property
    def usable(self) -> bool:
        return True

    @cached_property
    def serves_every_sequence(self) -> bool:
        """Terms that count from Mm − 2 would take a thin catalogue for a quiet one."""
        return all(name in OUTLOOK_TERMS for each in self.intervals for name in each.terms)

    def allows_green(self, kind: Kind, green_below: float) -> bool:
        """Whether tests show, at every interval, that no more than this share of such greens is wrong.

        The whole 95% range of the share must lie below it, so that a few lucky greens prove nothing.
        """
        records = (record for each in self.intervals for record in each.kind_records.get(kind, ()))
        greens = [each.rate for each in records if each.light == "green"]
        is_shown = bool(greens) and all(each and each.high <= green_below for each in greens)
        return is_shown and kind not in NEVER_GREEN

    def at(self, hours: float) -> Regression:
        """The nearest interval, for a region that lists others."""
        if hours == 0:
            return self.intervals[0]
        return min(self.intervals[1:], key=lambda interval: abs(math.log(interval.hours / hours)))

    def predict(self, hours: float, values: Mapping[TermName, float | None]) -> tuple[float, Calibration]:
        """Give the calibrated probability of type A at an interval, with the reasons for it.

        The log-odds are intercept + Σ coefficient × (value − centre), over the terms. An unknown value
        counts as average. The 95% range is the log-odds ± 1.96 standard errors. The model is Aftlight's
        own, and `terms.py` defines its terms.
        """
        regression = self.at(hours)
        design = np.array(regression.design(values))
        parts = design * regression.coefficients
        log_odds = parts.sum()
        reach = _Z_95 * math.sqrt(max(design @ regression.covariance @ design, 0))
        contributions = []
        for name, part in zip(regression.names, parts[1:].tolist(), strict=True):
            value = values[name]
            rounded = None if value is None else round(value, 6)
            contributions.append(Contribution(term=name, value=rounded, log_odds=round(part, 6)))
        return round(logistic(log_odds), 6), Calibration(
            model_version=self.version,
            low=round(logistic(log_odds - reach), 4),
            high=round(logistic(log_odds + reach), 4),
            intercept=regression.intercept,
            contributions=tuple(contributions),
        )
