"""Fitting the outlook's tuning to past sequences. Every setting is chosen on regions that are left out."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from aftlight.basics.arrays import Bools, Floats, Ints
from aftlight.models.outlooks.cases import Case
from aftlight.models.outlooks.places import Places, Smoothing
from aftlight.models.outlooks.posterior import Fit
from aftlight.models.outlooks.simulation import Correction, simulate
from aftlight.models.outlooks.surroundings import COUNTED_SIZE, STRONG_SIZE, Surroundings
from aftlight.models.outlooks.terms import WEEK_DAYS, terms
from aftlight.models.outlooks.tuning import Regression, Term

# The numbers in this file are Aftlight's own choices.
# Each case is simulated with so many catalogues, whose hazards are then averaged in equal bins.
_CATALOGS = 400
_HAZARD_BINS = 8
# Gauss-Hermite quadrature, for the mean over a standard normal variable.
_SCORES, _SCORE_WEIGHTS = hermegauss(3)
# The regression is tried with and without these terms, and with each ridge.
_FINER_TERMS = ("half_surprise", "recent_small_count", "productivity", "scatter")
_RIDGES = (10.0, 40.0, 160.0)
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
_INNER_FOLDS = 4
MAP_DAYS = (0.25, 1, 7)
SMOOTHINGS = [
    Smoothing(neighbour=neighbour, scale=scale, least_width=least_width, broad_weight=broad_weight)
    for (neighbour, scale), least_width, broad_weight in itertools.product(
        ((1, 0.3), (2, 0.3), (2, 0.6)), (0.02, 0.04), (0.1, 0.5)
    )
]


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
        """Measure the terms of one region's cases, and simulate each case with plain ETAS."""
        measured = []
        hazards = []
        strong = []
        for seen, case in cases:
            fit = Fit(seen.until(case.days), case.days, case.days)
            plain = simulate(fit, Correction(), [WEEK_DAYS], np.array([STRONG_SIZE]), _CATALOGS)
            measured.append(terms(fit))
            hazards.append(np.sort(plain.hazards.ravel()).reshape(_HAZARD_BINS, -1).mean(axis=1))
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


def fit_regression(samples: Samples, names: Sequence[str], ridge: float, spread: float) -> Regression:
    """Maximise the likelihood of the strong outcomes, less ridge × β² ÷ 2, by Fisher scoring.

    The penalty is on the coefficients β of the standardised terms, so a larger one keeps nearer to plain
    ETAS.
    """
    values = samples.values[:, [samples.names.index(name) for name in names]]
    low, high = np.quantile(values, _CLIPPED_AT, axis=0)
    values = values.clip(low, high)
    mean = values.mean(axis=0)
    scale = np.maximum(values.std(axis=0), _LEAST_SCALE)
    design = np.column_stack([np.ones(len(values)), (values - mean) / scale])
    penalty = np.diag([_INTERCEPT_RIDGE] + [ridge] * len(names))
    beta = np.zeros(len(names) + 1)
    for _ in range(_MOST_ITERATIONS):
        chances, slopes = samples.chances(design @ beta, spread)
        weights = slopes / (chances * (1 - chances))
        gradient = design.T @ (weights * (samples.strong - chances)) - penalty @ beta
        information = (design.T * (weights * slopes)) @ design + penalty
        step = np.linalg.solve(information, gradient)
        beta += step / max(np.abs(step).max(), 1)
        if np.abs(step).max() < _CONVERGED_STEP:
            break
    rows = np.column_stack([low, high, beta[1:] / scale]).round(4)
    return Regression(
        intercept=round(beta[0] - rows[:, 2] @ mean, 4),
        terms={
            name: Term(low=row[0], high=row[1], coefficient=row[2])
            for name, row in zip(names, rows, strict=True)
        },
        spread=spread,
    )


def choose_regression(samples: Samples, spread: float) -> Regression:
    """Fit with the set of terms and the ridge that do best on whole regions left out of the fit."""
    regions = np.unique(samples.region).tolist()
    held = [regions[fold::_INNER_FOLDS] for fold in range(min(_INNER_FOLDS, len(regions)))]
    folds = [(samples.of_regions(set(regions) - set(each)), samples.of_regions(each)) for each in held]
    term_sets = samples.names, [name for name in samples.names if name not in _FINER_TERMS]

    def held_out_loss(setting: tuple[Sequence[str], float]) -> float:
        return sum(test.log_loss(fit_regression(train, *setting, spread)) for train, test in folds)

    names, ridge = min(itertools.product(term_sets, _RIDGES), key=held_out_loss)
    return fit_regression(samples, names, ridge, spread)


def map_scores(cases: Iterable[tuple[Surroundings, Case]]) -> Floats:
    """For each scored case and each of `SMOOTHINGS`, the bits gained and the share in the 80% area."""
    scores = []
    for seen, case in cases:
        if case.trigger == "schedule" and case.days in MAP_DAYS and case.count:
            week = seen.aftershocks.between(case.days, case.days + WEEK_DAYS)
            week = week[week.size >= COUNTED_SIZE]
            scores.append([Places(seen, case.days, each).score(week.east, week.north) for each in SMOOTHINGS])
    return np.array(scores).reshape(-1, len(SMOOTHINGS), 2)
