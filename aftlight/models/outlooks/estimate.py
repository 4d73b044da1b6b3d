"""Chances with no simulation, so that a light and its alert never wait for one."""

import math

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.models.nestore.features import STRONG_SPAN_TENTHS
from aftlight.models.outlooks.posterior import OTHERS, STRONGEST_TRIGGER, Fit
from aftlight.models.outlooks.simulation import MOST_OFFSPRING, SHARE_IN_TENTH, Correction, direct_aftershocks
from aftlight.models.outlooks.terms import WEEK_DAYS
from aftlight.models.rates.reasenberg_jones import omori_integral

# Gauss-Hermite quadrature, for the mean over a standard normal variable.
_SCORES, _SCORE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


def _with_offspring(fit: Fit, correction: Correction, triggering_tenths: float, days: float) -> Floats:
    """At each point of the posterior, the expected number of at least Mm − 1 in the next days: N ÷ (1 − n).

    N is the number that the earlier earthquakes and the background are expected to trigger directly. Those
    that come within the period trigger more, and each has n offspring in half of it. With alpha = b = 1,
    every tenth of a magnitude triggers as much as any other, so n grows with the tenths that are counted.
    """
    main, others = direct_aftershocks(fit, correction, np.array([0, days]))
    parts = np.column_stack([main[fit.p_index, 1], others[fit.p_index, 1], np.full(len(fit.points), days)])
    direct = (fit.points * parts).sum(axis=1) * 10 ** (STRONG_SPAN_TENTHS / 10)
    decay = np.array([omori_integral(0, days / 2, p, fit.prior.c_days) for p in fit.prior.p])
    offspring = fit.points[:, OTHERS] * decay[fit.p_index] * triggering_tenths * SHARE_IN_TENTH
    return np.asarray(direct / (1 - np.minimum(offspring, MOST_OFFSPRING)))


def first_strong_hazards(fit: Fit, correction: Correction, days: float) -> Floats:
    """At each point of the posterior, −ln(the chance of no earthquake of at least Mm − 1 in the next days).

    It is their expected number, where only weaker earthquakes trigger the first strong one.
    """
    return _with_offspring(fit, correction, -STRONG_SPAN_TENTHS - fit.least_trigger, days)


def estimate_chance(fit: Fit, correction: Correction, days: float) -> float:
    """Estimate the chance of one or more earthquakes of at least Mm − 1 in the next days.

    It is 1 − exp(−hazard), averaged over the posterior and over the correction's spread. The rule is
    Aftlight's own, and approximates the simulation.
    """
    expected = first_strong_hazards(fit, correction, days)
    factors = np.exp(correction.shift + correction.spread * _SCORES)
    chances = -np.expm1(-np.outer(expected, factors))
    return float(fit.weights @ chances @ _SCORE_WEIGHTS / math.sqrt(2 * math.pi))


def estimate_week_count(fit: Fit, correction: Correction) -> float:
    """Estimate the mean number of earthquakes of at least Mm − 1 in the next seven days.

    Here earthquakes of every size trigger others. The correction's factor has the mean exp(shift + spread² ÷
    2).
    """
    expected = _with_offspring(fit, correction, STRONGEST_TRIGGER - fit.least_trigger, WEEK_DAYS)
    return float(fit.weights @ expected * math.exp(correction.shift + correction.spread**2 / 2))
