"""The week's chance with no simulation, so that a light and its alert never wait for one."""

import math

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.models.nestore.features import STRONG_SPAN_TENTHS
from aftlight.models.outlooks.posterior import OTHERS, STRONGEST_TRIGGER, Fit
from aftlight.models.outlooks.simulation import Correction, direct_aftershocks
from aftlight.models.outlooks.terms import WEEK_DAYS
from aftlight.models.rates.reasenberg_jones import omori_integral

# Gauss-Hermite quadrature, for the mean over a standard normal variable.
_SCORES, _SCORE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
# With b = 1, the share of the earthquakes from a magnitude up that lie in its first tenth.
_SHARE_IN_TENTH = 1 - 10**-0.1
# Aftlight's own cap on n. From 1 up, a cascade would have no finite size.
_MOST_OFFSPRING = 0.8


def _with_offspring(fit: Fit, correction: Correction, triggering_tenths: float) -> Floats:
    """At each point of the posterior, the week's expected number of at least Mm − 1: N ÷ (1 − n).

    N is the number that the earlier earthquakes and the background are expected to trigger directly. Those
    that come within the week trigger more, and each has n offspring in half a week. With alpha = b = 1, every
    tenth of a magnitude triggers as much as any other, so n grows with the tenths that are counted.
    """
    main, others = direct_aftershocks(fit, correction, np.array([0, WEEK_DAYS]))
    parts = np.column_stack(
        [main[fit.p_index, 1], others[fit.p_index, 1], np.full(len(fit.points), WEEK_DAYS)]
    )
    direct = (fit.points * parts).sum(axis=1) * 10 ** (STRONG_SPAN_TENTHS / 10)
    decay = np.array([omori_integral(0, WEEK_DAYS / 2, p, fit.prior.c_days) for p in fit.prior.p])
    offspring = fit.points[:, OTHERS] * decay[fit.p_index] * triggering_tenths * _SHARE_IN_TENTH
    return np.asarray(direct / (1 - np.minimum(offspring, _MOST_OFFSPRING)))


def estimate_week_chance(fit: Fit, correction: Correction) -> float:
    """Estimate the chance of one or more earthquakes of at least Mm − 1 in the next seven days.

    It is 1 − exp(−expected number), where only weaker earthquakes trigger the first strong one. It is
    averaged over the posterior and over the correction's spread. The rule is Aftlight's own, and approximates
    the simulation.
    """
    expected = _with_offspring(fit, correction, -STRONG_SPAN_TENTHS - fit.least_trigger)
    factors = np.exp(correction.shift + correction.spread * _SCORES)
    chances = -np.expm1(-np.outer(expected, factors))
    return float(fit.weights @ chances @ _SCORE_WEIGHTS / math.sqrt(2 * math.pi))


def estimate_week_count(fit: Fit, correction: Correction) -> float:
    """Estimate the mean number of earthquakes of at least Mm − 1 in the next seven days.

    Here earthquakes of every size trigger others. The correction's factor has the mean exp(shift + spread² ÷
    2).
    """
    expected = _with_offspring(fit, correction, STRONGEST_TRIGGER - fit.least_trigger)
    return float(fit.weights @ expected * math.exp(correction.shift + correction.spread**2 / 2))
