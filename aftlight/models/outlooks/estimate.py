"""The week's chance with no simulation, so that a light and its alert never wait for one."""

import math

import numpy as np

from aftlight.models.nestore.features import STRONG_SPAN_TENTHS
from aftlight.models.outlooks.posterior import OTHERS, Fit
from aftlight.models.outlooks.simulation import Correction, direct_aftershocks
from aftlight.models.outlooks.terms import WEEK_DAYS
from aftlight.models.rates.reasenberg_jones import omori_integral

# Gauss-Hermite quadrature, for the mean over a standard normal variable.
_SCORES, _SCORE_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
# With b = 1, the share of the earthquakes from a magnitude up that lie in its first tenth.
_SHARE_IN_TENTH = 1 - 10**-0.1
# Aftlight's own cap on n. From 1 up, a cascade would have no finite size.
_MOST_OFFSPRING = 0.8


def estimate_week_chance(fit: Fit, correction: Correction) -> float:
    """Estimate the chance of one or more earthquakes of at least Mm − 1 in the next seven days.

    At each point of the posterior, N is the number that the earlier earthquakes and the background are
    expected to trigger directly. Weaker earthquakes that come within the week trigger more. Each has n
    offspring in half a week, so the chance is 1 − exp(−N ÷ (1 − n)). It is averaged over the posterior and
    over the correction's spread. The rule is Aftlight's own, and approximates the simulation.
    """
    main, others = direct_aftershocks(fit, correction, np.array([0, WEEK_DAYS]))
    parts = np.column_stack(
        [main[fit.p_index, 1], others[fit.p_index, 1], np.full(len(fit.points), WEEK_DAYS)]
    )
    direct = (fit.points * parts).sum(axis=1) * 10 ** (STRONG_SPAN_TENTHS / 10)

    # With alpha = b = 1, every tenth of a magnitude triggers as much as any other.
    weaker_tenths = -STRONG_SPAN_TENTHS - fit.least_trigger
    decay = np.array([omori_integral(0, WEEK_DAYS / 2, p, fit.prior.c_days) for p in fit.prior.p])
    offspring = fit.points[:, OTHERS] * decay[fit.p_index] * weaker_tenths * _SHARE_IN_TENTH
    expected = direct / (1 - np.minimum(offspring, _MOST_OFFSPRING))

    factors = np.exp(correction.shift + correction.spread * _SCORES)
    chances = -np.expm1(-np.outer(expected, factors))
    return float(fit.weights @ chances @ _SCORE_WEIGHTS / math.sqrt(2 * math.pi))
