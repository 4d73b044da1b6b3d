"""Fitting one model over several regions. Terms and settings are chosen from the training regions alone."""

from itertools import product
from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.models.calibrated.cases import Cases
from aftlight.models.calibrated.logistic import curvature, fit_logistic, probabilities
from aftlight.models.calibrated.model import Regression, Term
from aftlight.models.calibrated.terms import TERMS, TermName
from aftlight.models.scoring.skill import reliability

# The choices in this file are Aftlight's own. Each set of terms is tried with each ridge.
_FIRST_FIVE: tuple[TermName, ...] = ("source_area", "count", "time_left", "background", "foreshocks")
_TERM_SETS: tuple[tuple[TermName, ...], ...] = (
    _FIRST_FIVE,
    (*_FIRST_FIVE, "reasenberg_jones", "b_positive"),
    (*_FIRST_FIVE, "active_months", "triggering"),
    (*_FIRST_FIVE, "active_months", "triggering", "nearby_foreshocks", "late_count"),
    TERMS,
)
_WEAK_RIDGE = 3
_STRONG_RIDGE = 30
# The intercept is left almost free.
_INTERCEPT_RIDGE = 1e-3
# The best few are averaged, which is steadier than trusting the winner of so small a contest.
_AVERAGED = 5
# A setting is calibrated if, in each fifth of its forecasts, their mean is this near to the observed share.
_CALIBRATED_WITHIN = 0.05
# How many standard deviations from its mean a term may count for.
_LIMITS = (1.5, 2, 3, 5)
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

    def __init__(self, cases: Cases, hours: float, limit: float) -> None:
        self.limit = limit
        # A neighbouring interval counts for less the further it is; the opening has no neighbour.
        if hours:
            nearness = np.minimum(cases.hours, hours) / np.maximum(cases.hours, hours)
        else:
            nearness = cases.hours == 0
        is_near = nearness >= _LEAST_NEARNESS
        self.cases = cases[is_near]
        self.weights = nearness[is_near] ** 2.0
        self.own = self.cases.hours == hours
        self.centres = np.nanmean(self.cases.values[self.own], axis=0)
        spreads = np.nanstd(self.cases.values[self.own], axis=0)
        self.varies = spreads > 1e-9
        self.spreads = np.where(self.varies, spreads, 1)
        standard = np.nan_to_num((self.cases.values - self.centres) / self.spreads) * self.varies
        self.design = np.column_stack([np.ones(len(standard)), standard.clip(-limit, limit)])

    def fit(self, setting: Setting, without_region: int | None = None) -> Floats:
        """An intercept and a coefficient for each of TERMS; zero for those that the setting leaves out."""
        rows = (self.own | setting.shares_intervals) & (self.cases.region != without_region)
        columns = [0, *(1 + TERMS.index(name) for name in setting.terms)]
        design = self.design[rows][:, columns]
        precision = [_INTERCEPT_RIDGE, *[setting.ridge] * len(setting.terms)]
        if setting.pools_partially:
            offsets = self.cases.region[rows, None] == np.unique(self.cases.region[rows])
            design = np.column_stack([design, offsets])
            precision += [_REGION_PRECISION] * offsets.shape[1]
        mean = np.zeros(len(precision))
        fitted = fit_logistic(design, self.cases.is_a[rows], self.weights[rows], mean, np.diag(precision))
        coefficients = np.zeros(len(TERMS) + 1)
        coefficients[columns] = fitted[: len(columns)]
        return coefficients

    def judge(self, setting: Setting) -> tuple[bool, float]:
        """On regions left out in turn: whether it is miscalibrated, then its squared error."""
        chances = np.zeros(len(self.own))
        for region in np.unique(self.cases.region).tolist():
            rows = self.cases.region == region
            chances[rows] = probabilities(self.design[rows], self.fit(setting, region))
        chances = chances[self.own]
        is_a = self.cases.is_a[self.own]
        gap = max(abs(fifth.forecast - fifth.observed.value) for fifth in reliability(chances, is_a))
        return gap > _CALIBRATED_WITHIN, float(np.sum((chances - is_a) ** 2))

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

    The model is a logistic regression with a ridge penalty. Each choice of terms and penalty is judged by
    leaving out one region at a time: first by whether it is calibrated, then by its squared error. The best
    five are averaged. At least three regions are needed. The method is Aftlight's own.
    """
    sharing = (False, True) if hours else (False,)
    ridges = _WEAK_RIDGE, _STRONG_RIDGE
    settings = [Setting(*each) for each in product(_TERM_SETS, ridges, sharing, (False, True))]
    # The limit is chosen first, by the plainest settings.
    plain = [
        Setting(terms, _STRONG_RIDGE, shares_intervals=False, pools_partially=False) for terms in _TERM_SETS
    ]
    problems = [_Problem(cases, hours, limit) for limit in _LIMITS]
    problem = min(problems, key=lambda each: sum(each.judge(setting)[1] for setting in plain))
    best = sorted(settings, key=problem.judge)[:_AVERAGED]
    coefficients = np.mean([problem.fit(setting) for setting in best], axis=0)
    names = sorted({name for each in best for name in each.terms if problem.varies[TERMS.index(name)]})
    positions = [TERMS.index(name) for name in names]
    columns = [0, *(1 + at for at in positions)]
    scales = np.append(1, problem.spreads[positions])
    prior = np.diag([_INTERCEPT_RIDGE, *[np.mean([each.ridge for each in best])] * len(names)])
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
                limit=round(problem.limit * problem.spreads[at], 6),
            )
            for name, slope, at in zip(names, slopes[1:], positions, strict=True)
        },
        covariance=np.round(covariance / np.outer(scales, scales), 7).tolist(),
    )
