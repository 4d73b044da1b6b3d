"""The posterior of a sequence's productivity, and what it predicts. Times are days after the mainshock."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import pdtr

from aftlight.basics.arrays import Floats, Ints
from aftlight.catalogs.magnitudes import tenths
from aftlight.regions.rate_settings import RateParameters

# The USGS's generic values for active shallow continental crust, with b = 1.
GENERIC_A = -2.42
GENERIC_P = 0.98
GENERIC_C_DAYS = 0.018
# The USGS's range of a, in steps of 0.01.
_A_GRID = np.linspace(-4.5, -0.5, 401)
# Aftlight's own cut: a value of a with under e^−16 of the greatest weight is dropped.
_NEGLIGIBLE_LOG_WEIGHT = -16
# M12, which is above any earthquake.
_LARGEST_TENTHS = 120


def omori_integral(start: Floats | float, end: Floats | float, p: float, c_days: float) -> Floats:
    """Integrate the Omori-Utsu decay, (t + c)^−p, from `start` to `end`.

    The result is ((end + c)^(1−p) − (start + c)^(1−p)) ÷ (1 − p), or ln((end + c) ÷ (start + c)) when p is
    1. All times are in days after the earthquake.
    """
    if abs(p - 1) < 1e-9:
        return np.asarray(np.log((end + c_days) / (start + c_days)))
    return np.asarray(((end + c_days) ** (1 - p) - (start + c_days) ** (1 - p)) / (1 - p))


def complete_from_days(parameters: RateParameters, mainshock_magnitude: float, sizes: Ints) -> Floats:
    """Give the time after the mainshock from which each magnitude is complete. `sizes` are in tenths.

    In the USGS's form, the completeness at t days is F Mm − G − H log10 t. It has fallen to a magnitude m at
    t = 10^((F Mm − G − m) ÷ H).
    """
    return 10 ** ((parameters.f * mainshock_magnitude - parameters.g - sizes / 10) / parameters.h)


@dataclass(frozen=True, eq=False)
class Posterior:
    """What is known of a sequence's productivity a: values on a grid, with weights that add up to 1."""

    parameters: RateParameters
    mainshock_magnitude: float
    a: Floats
    weights: Floats
    count: int = 0
    exposure: float = 0

    @classmethod
    def after(
        cls,
        parameters: RateParameters,
        mainshock_magnitude: float,
        days: Floats,
        sizes: Ints,
        until_days: float,
    ) -> "Posterior":
        """Update the productivity with the aftershocks so far, by the USGS's Bayesian Reasenberg-Jones.

        The rate per day of aftershocks of at least M is 10^(a + b (Mm − M)) (t + c)^−p. The normal prior on
        a is multiplied by the Poisson likelihood of the aftershocks above Mc(t) = max(completeness, F Mm −
        G − H log10 t). `days` are their times after the mainshock, and `sizes` are their magnitudes in
        tenths.
        """
        least = tenths(parameters.completeness)
        is_complete = (sizes >= least) & (days >= complete_from_days(parameters, mainshock_magnitude, sizes))
        count = np.count_nonzero(is_complete & (days <= until_days))
        # Magnitudes come in tenths, so Mc(t) falls in steps, and the integral is exact.
        levels = np.arange(least, _LARGEST_TENTHS + 1)
        starts = np.minimum(complete_from_days(parameters, mainshock_magnitude, levels), until_days)
        spans = omori_integral(starts, np.append(until_days, starts[:-1]), parameters.p, parameters.c_days)
        exposure = np.sum(10 ** (parameters.b * (mainshock_magnitude - levels / 10)) * spans)
        return cls.of(parameters, mainshock_magnitude, int(count), float(exposure))

    @classmethod
    @lru_cache(maxsize=4096)
    def of(
        cls, parameters: RateParameters, mainshock_magnitude: float, count: int, exposure: float
    ) -> "Posterior":
        """Update the prior with a count of aftershocks, where 10^a × `exposure` were expected.

        Up to a constant, ln weight = count × ln 10^a − 10^a × exposure − ((a − prior's a) ÷ σ)² ÷ 2.
        """
        if parameters.sigma == 0:
            return cls(parameters, mainshock_magnitude, np.array([parameters.a]), np.ones(1), count, exposure)
        log_weights = count * math.log(10) * _A_GRID - 10**_A_GRID * exposure
        log_weights -= 0.5 * ((_A_GRID - parameters.a) / parameters.sigma) ** 2
        log_weights -= log_weights.max()
        kept = log_weights > _NEGLIGIBLE_LOG_WEIGHT
        weights = np.exp(log_weights[kept])
        return cls(parameters, mainshock_magnitude, _A_GRID[kept], weights / weights.sum(), count, exposure)

    def _means(self, magnitude: float, start: float, end: float) -> Floats:
        """The expected count at each value of a."""
        scale = 10 ** (self.a + self.parameters.b * (self.mainshock_magnitude - magnitude))
        return scale * omori_integral(start, end, self.parameters.p, self.parameters.c_days)

    def probability(self, magnitude: float, start: float, end: float) -> float:
        """Give the chance of one or more aftershocks of at least this magnitude between two times.

        It is 1 − exp(−N), averaged over the posterior of a, where N is the integral of the Reasenberg-Jones
        rate. `start` and `end` are days after the mainshock.
        """
        return min(float(self.weights @ -np.expm1(-self._means(magnitude, start, end))), 1.0)

    def chances_of_at_most(self, counts: Floats, magnitude: float, start: float, end: float) -> Floats:
        """Give the cumulative distribution of the number of aftershocks, a mixture of Poisson ones."""
        return np.asarray(pdtr(counts[:, None], self._means(magnitude, start, end)) @ self.weights)

    def count_quantiles(self, magnitude: float, start: float, end: float, shares: Floats) -> list[int]:
        """Give quantiles of the number of aftershocks of at least this magnitude between two times.

        The number is Poisson for each value of a, and the posterior mixes these. For each share, such as
        0.975, the result is the least count whose cumulative probability reaches it.
        """
        means = self._means(magnitude, start, end)
        # Only the part of the grid that carries the quantiles bounds the search.
        top = np.searchsorted(self.weights.cumsum(), 1 - (1 - shares.max()) / 2)
        reach = means[min(top, len(means) - 1)]
        # Bisect, from below zero and from over five standard deviations above that mean.
        low = np.full(len(shares), -1.0)
        high = np.full(len(shares), np.ceil(reach + 5 * reach**0.5 + 3))
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            tried = sorted(set(middle.tolist()))
            chances = pdtr(np.array(tried)[:, None], means) @ self.weights
            enough = chances[np.searchsorted(tried, middle)] >= shares
            low = np.where(enough, low, middle)
            high = np.where(enough, middle, high)
        return [int(count) for count in high]
