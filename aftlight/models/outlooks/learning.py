"""Fitting the outlook's tuning to past sequences. Every setting is chosen on regions that are left out."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from aftlight.basics.arrays import Bools, Floats, Ints
from aftlight.models.outlooks.cases import Case
from aftlight.models.outlooks.estimate import first_strong_hazards
from aftlight.models.outlooks.places import Places, Smoothing
from aftlight.models.outlooks.posterior import Fit
from aftlight.models.outlooks.simulation import Correction
from aftlight.models.outlooks.surroundings import COUNTED_SIZE, Surroundings
from aftlight.models.outlooks.terms import WEEK_DAYS, terms
from aftlight.models.outlooks.tuning import Regression, Term

# The numbers in this file are Aftlight's own choices.
# A case's hazards are averaged in so many equally likely bins.
_HAZARD_BINS = 4
# Gauss-Hermite quadrature, for the mean over a standard normal variable.
_SCORES, _SCORE_WEIGHTS = hermegauss(3)
_RIDGES = (25.0, 100.0, 400.0)
# A term is dropped if that saves this much log loss on regions left out. A smaller saving is mostly chance.
_LEAST_SAVING = 1.0
_INTERCEPT_RIDGE = 0.1
# A term is clipped to these quantiles, so that a few extreme cases cannot decide its coefficient.
_CLIPPED_AT = (0.002, 0.998)
# These keep a constant term from a division by 0, and a chance from the logarithm of 0.
_LEAST_SCALE = 1e-3
_LEAST_CHANCE = 1e-9
_MOST_ITERATIONS = 30
_CONVERGED_STEP = 2e-3
# A chance says little about the spread, so these are judgement: a factor of 1.6, or 1.8 with fewer data.
COMPLETE_SPREAD = 0.5
SPARSE_SPREAD = 0.6
MAP_DAYS = (0.25, 1, 7)
SMOOTHINGS = [
    Smoothing(neighbour=neighbour, scale=scale, least_width=least_width, broad_weight=broad_weight)
    for (neighbour, scale), least_width, broad_weight in itertools.product(
        ((1, 0.3), (2, 0.3), (2, 0.6)), (0.02, 0.04), (0.1, 0.5)
    )
]


def _binned(values: Floats, weights: Floats) -> Floats:
    """The mean in each of some equally likely bins, from the lowest values up."""
    order = values.argsort()
    shares = np.append(0, weights[order].cumsum())
    sums = np.append(0, (weights * values)[order].cumsum())
    at_edges = np.interp(np.linspace(0, 1, _HAZARD_BINS + 1), shares, sums)
    return np.asarray(np.diff(at_edges) * _HAZARD_BINS)


@dataclass(frozen=True, eq=False)
class Samples:
    """Past cases, with what plain ETAS said of each."""

    names: tuple[str, ...]
    values: Floats
    # For each case, equally likely values of the week's expected number of strong earthquakes.
    hazards: Floats
    strong: Bools
    region: Ints

    @classmethod
    def of(cls, cases: Iterable[tuple[Surroundings, Case]], region: int) -> "Samples":
        """Measure the terms of one region's cases, and what plain ETAS expects of each."""
        measured = []
        hazards = []
        strong = []
        for seen, case in cases:
            fit = Fit(seen.until(case.days), case.days, case.days)
            measured.append(terms(fit))
            hazards.append(_binned(first_strong_hazards(fit, Correction(), WEEK_DAYS), fit.weights))
            strong.append(case.strong)
        values = np.array([list(each.values()) for each in measured])
        regions = np.full(len(strong), region)
        return cls(tuple(measured[0]), values, np.array(hazards), np.array(strong), regions)

    @classmethod
    def pooled(cls, parts: Sequence["Samples"]) -> "Samples":
        columns = ("values", "hazards", "strong", "region")
        joined = (np.concatenate([getattr(part, name) for part in parts]) for name in columns)
        return cls(parts[0].names, *joined)

    def of_regions(self, regions: Collection[int]) -> "Samples":
        rows = np.isin(self.region, list(regions))
        return Samples(
            self.names, self.values[rows], self.hazards[rows], self.strong[rows], self.region[rows]
        )

    def chances(self, shifts: Floats, spread: float) -> tuple[Floats, Floats]:
        """Give each case's chance when its rate is multiplied by exp(shift), and the slope by the shift.

        The chance is the mean of 1 − exp(−hazard × exp(shift + spread × z)), over the case's hazards and over
        a standard normal z.
        """
        hazards = (self.hazards * np.exp(shifts)[:, None])[:, :, None] * np.exp(spread * _SCORES)
        none = np.exp(-hazards)
        weights = _SCORE_WEIGHTS / _SCORE_WEIGHTS.sum()
        chances = 1 - (none @ weights).mean(axis=1)
        slopes = ((hazards * none) @ weights).mean(axis=1)
        return chances.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE), slopes

    def log_loss(self, regression: Regression) -> float:
        """Give −Σ ln(the chance that the regression gave to what happened), over the cases."""
        shifts = regression.shift(dict(zip(self.names, self.values.T, strict=True)))
        chances = self.chances(shifts, regression.spread)[0]
        return float(-np.log(np.where(self.strong, chances, 1 - chances)).sum())


@dataclass(frozen=True, eq=False)
class _Design:
    """Some of the samples' terms, clipped and standardised, after a column of ones."""

    samples: Samples
    names: Sequence[str]
    spread: float

    @cached_property
    def _clipped(self) -> Floats:
        values = self.samples.values[:, [self.samples.names.index(name) for name in self.names]]
        return np.asarray(values.clip(*np.quantile(values, _CLIPPED_AT, axis=0)))

    @cached_property
    def _scale(self) -> Floats:
        return np.asarray(np.maximum(self._clipped.std(axis=0), _LEAST_SCALE))

    @cached_property
    def matrix(self) -> Floats:
        standard = (self._clipped - self._clipped.mean(axis=0)) / self._scale
        return np.column_stack([np.ones(len(standard)), standard])

    def scores(self, beta: Floats) -> tuple[Floats, Floats]:
        """For each case, the log-likelihood's slope by the shift, and the Fisher information of the shift."""
        chances, slopes = self.samples.chances(self.matrix @ beta, self.spread)
        weights = slopes / (chances * (1 - chances))
        return weights * (self.samples.strong - chances), weights * slopes

    def fit(self, ridge: float) -> Floats:
        """The coefficients β, by Fisher scoring."""
        penalty = _penalty(ridge, len(self.names))
        beta = np.zeros(len(self.names) + 1)
        for _ in range(_MOST_ITERATIONS):
            slopes, information = self.scores(beta)
            gradient = self.matrix.T @ slopes - penalty @ beta
            step = np.linalg.solve((self.matrix.T * information) @ self.matrix + penalty, gradient)
            beta += step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < _CONVERGED_STEP:
                break
        return beta

    def regression(self, beta: Floats) -> Regression:
        values = self._clipped
        rows = np.column_stack([values.min(axis=0), values.max(axis=0), beta[1:] / self._scale]).round(4)
        return Regression(
            intercept=round(beta[0] - rows[:, 2] @ values.mean(axis=0), 4),
            terms={
                name: Term(low=row[0], high=row[1], coefficient=row[2])
                for name, row in zip(self.names, rows, strict=True)
            },
            spread=self.spread,
        )


def _penalty(ridge: float, terms: int) -> Floats:
    return np.diag([_INTERCEPT_RIDGE] + [ridge] * terms)


def fit_regression(samples: Samples, names: Sequence[str], ridge: float, spread: float) -> Regression:
    """Maximise the likelihood of the strong outcomes, less ridge × β² ÷ 2.

    The penalty is on the coefficients β of the standardised terms, so a larger one keeps nearer to plain
    ETAS.
    """
    design = _Design(samples, names, spread)
    return design.regression(design.fit(ridge))


class LeftOut:
    """The log loss of each region, when it is left out of a fit with some of the terms.

    Near the fit with every term, a region's loss is βᵀ A β ÷ 2 − βᵀ v, up to a constant. A is its Fisher
    information, and v is A β₀ plus its log-likelihood's slope at that fit, β₀. So no choice needs a new fit.
    """

    def __init__(self, samples: Samples, spread: float) -> None:
        self._names = samples.names
        design = _Design(samples, samples.names, spread)
        beta = design.fit(_RIDGES[0])
        slopes, information = design.scores(beta)
        regions = [samples.region == each for each in np.unique(samples.region)]
        matrix = design.matrix
        self._a = np.array([(matrix[rows].T * information[rows]) @ matrix[rows] for rows in regions])
        self._v = self._a @ beta + np.array([matrix[rows].T @ slopes[rows] for rows in regions])

    def loss(self, names: Sequence[str], ridge: float) -> float:
        """Summed over the regions. Only differences between two choices have a meaning."""
        columns = [0, *(1 + self._names.index(name) for name in names)]
        a = self._a[:, columns][:, :, columns]
        v = self._v[:, columns, None]
        beta = np.linalg.solve(a.sum(axis=0) - a + _penalty(ridge, len(names)), v.sum(axis=0) - v)
        return float((beta * (a @ beta / 2 - v)).sum())

    def savings(self, names: Sequence[str], ridge: float) -> dict[str, float]:
        """By term, the log loss that it saves."""
        with_all = self.loss(names, ridge)
        return {name: self.loss([each for each in names if each != name], ridge) - with_all for name in names}

    def choose(self) -> tuple[list[str], float]:
        """Give the best ridge, and the terms that are left when the harmful ones are dropped, worst first."""
        names = list(self._names)
        ridge = min(_RIDGES, key=lambda each: self.loss(names, each))
        while (savings := self.savings(names, ridge)) and min(savings.values()) < -_LEAST_SAVING:
            names.remove(min(savings, key=savings.__getitem__))
        return names, ridge


def choose_regression(samples: Samples, spread: float) -> Regression:
    """Fit with the terms and the ridge that do best on whole regions left out of the fit."""
    return fit_regression(samples, *LeftOut(samples, spread).choose(), spread)


def map_scores(cases: Iterable[tuple[Surroundings, Case]]) -> Floats:
    """For each scored case and each of `SMOOTHINGS`, the bits gained and the share in the 80% area."""
    scores = []
    for seen, case in cases:
        if case.trigger == "schedule" and case.days in MAP_DAYS and case.count:
            week = seen.aftershocks.between(case.days, case.days + WEEK_DAYS)
            week = week[week.size >= COUNTED_SIZE]
            scores.append([Places(seen, case.days, each).score(week.east, week.north) for each in SMOOTHINGS])
    return np.array(scores).reshape(-1, len(SMOOTHINGS), 2)
