"""Fitting one model over several regions. Terms and settings are chosen from the training regions alone."""

from itertools import product
from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Bools, Floats
from aftlight.models.calibrated.cases import Cases
from aftlight.models.calibrated.logistic import curvature, fit_logistic, probabilities
from aftlight.models.calibrated.model import Regression, Term
from aftlight.models.calibrated.terms import OUTLOOK_TERMS, TERMS, TermName

# The choices in this file are Aftlight's own.
_TERM_SETS: tuple[tuple[TermName, ...], ...] = (("outlook",), ("outlook", "thinness"), OUTLOOK_TERMS)
_RIDGE = 3
# The intercept is left almost free.
_INTERCEPT_RIDGE = 1e-3
# How many standard deviations from its mean a term may count for.
_LIMIT = 5
_INNER_FOLDS = 4
# The prior on a region's own offset in log-odds, as 1 ÷ variance.
_REGION_PRECISION = 30
# Regions are taken to differ by at least this, in log-odds.
_LEAST_REGION_SIGMA = 0.15
# Another interval's cases are used only if the shorter of the two is at least this share of the longer.
_LEAST_NEARNESS = 0.5


class Setting(NamedTuple):
    terms: tuple[TermName, ...]
    ridge: float
    shares_intervals: bool
    pools_partially: bool


class _Problem:
    """One interval's cases and its neighbours', standardised."""

    def __init__(self, cases: Cases, hours: float) -> None:
        # A neighbouring interval counts for less the further it is; the opening has no neighbour.
        if hours:
            nearness = np.minimum(cases.hours, hours) / np.maximum(cases.hours, hours)
        else:
            nearness = cases.hours == 0
        is_near = nearness >= _LEAST_NEARNESS
        self.cases = cases[is_near]
        self.weights = nearness[is_near] ** 2.0
        self.own = self.cases.hours == hours
        values = self.cases.values[:, [TERMS.index(name) for name in OUTLOOK_TERMS]]
        self.centres = values[self.own].mean(axis=0)
        spreads = values[self.own].std(axis=0)
        self.varies = spreads > 1e-9
        self.spreads = np.where(self.varies, spreads, 1)
        standard = (values - self.centres) / self.spreads * self.varies
        self.design = np.column_stack([np.ones(len(standard)), standard.clip(-_LIMIT, _LIMIT)])

    def fit(self, setting: Setting, without: Bools | None = None) -> Floats:
        """An intercept and a coefficient for each term; zero for those that the setting leaves out."""
        rows = (self.own | setting.shares_intervals) & (True if without is None else ~without)
        columns = [0, *(1 + OUTLOOK_TERMS.index(name) for name in setting.terms)]
        design = self.design[rows][:, columns]
        precision = [_INTERCEPT_RIDGE, *[setting.ridge] * len(setting.terms)]
        if setting.pools_partially:
            offsets = self.cases.region[rows, None] == np.unique(self.cases.region[rows])
            design = np.column_stack([design, offsets])
            precision += [_REGION_PRECISION] * offsets.shape[1]
        mean = np.zeros(len(precision))
        fitted = fit_logistic(design, self.cases.is_a[rows], self.weights[rows], mean, np.diag(precision))
        coefficients = np.zeros(len(OUTLOOK_TERMS) + 1)
        coefficients[columns] = fitted[: len(columns)]
        return coefficients

    def judge(self, setting: Setting) -> float:
        """The squared error on regions that are left out, a quarter of them at a time."""
        folds = np.unique(self.cases.region, return_inverse=True)[1] % _INNER_FOLDS
        chances = np.zeros(len(self.own))
        for fold in np.unique(folds).tolist():
            rows = folds == fold
            chances[rows] = probabilities(self.design[rows], self.fit(setting, rows))
        return float(np.sum((chances - self.cases.is_a)[self.own] ** 2))

    def variance_between_regions(self, coefficients: Floats) -> float:
        """Estimate how the intercept varies between regions, beyond chance (DerSimonian and Laird).

        Each of the k regions has the information w = Σ p (1 − p) and the residual r = Σ (y − p). The variance
        is (Σ r²/w − (k − 1)) ÷ (Σ w − Σ w² ÷ Σ w).
        """
        chances = probabilities(self.design[self.own], coefficients)
        region = self.cases.region[self.own]
        information = np.bincount(region, chances * (1 - chances))
        residual = np.bincount(region, self.cases.is_a[self.own] - chances)[information > 0]
        information = information[information > 0]
        excess = np.sum(residual**2 / information) - (len(information) - 1)
        variance = excess / (information.sum() - np.sum(information**2) / information.sum())
        return float(max(variance, _LEAST_REGION_SIGMA**2))


def fit_pooled(cases: Cases, hours: float) -> Regression:
    """Fit the calibrated probability at one interval, in hours, on several regions together.

    The model is a logistic regression with a weak ridge penalty. Its terms, and whether it shares cases with
    nearby intervals or gives each region an offset, are chosen on regions that are left out. At least three
    regions are needed. The method is Aftlight's own.
    """
    sharing = (False, True) if hours else (False,)
    settings = [Setting(*each) for each in product(_TERM_SETS, [_RIDGE], sharing, (False, True))]
    problem = _Problem(cases, hours)
    best = min(settings, key=problem.judge)
    coefficients = problem.fit(best)
    names = sorted(name for name in best.terms if problem.varies[OUTLOOK_TERMS.index(name)])
    positions = [OUTLOOK_TERMS.index(name) for name in names]
    columns = [0, *(1 + at for at in positions)]
    scales = np.append(1, problem.spreads[positions])
    prior = np.diag([_INTERCEPT_RIDGE, *[best.ridge] * len(names)])
    information = curvature(problem.design[problem.own][:, columns], coefficients[columns])
    covariance = np.linalg.inv(information + prior)
    covariance[0, 0] += problem.variance_between_regions(coefficients)
    slopes = coefficients[columns] / scales
    return Regression(
        hours=hours,
        sequences=int(problem.own.sum()),
        intercept=round(slopes[0], 6),
        terms={
            name: Term(
                coefficient=round(slope, 6),
                centre=round(problem.centres[at], 6),
                limit=round(_LIMIT * problem.spreads[at], 6),
            )
            for name, slope, at in zip(names, slopes[1:], positions, strict=True)
        },
        covariance=np.round(covariance / np.outer(scales, scales), 7).tolist(),
    )
