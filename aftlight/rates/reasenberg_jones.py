"""The posterior of a sequence's productivity, and what it predicts. Times are days after the mainshock."""

import math
from dataclasses import dataclass

import numpy as np

from aftlight.arrays import Floats, Ints
from aftlight.magnitudes import tenths
from aftlight.rates.parameters import RateParameters

_A_GRID = np.linspace(-4.5, -0.5, 401)
_NEGLIGIBLE_LOG_WEIGHT = -16


def omori_integral(start: Floats | float, end: Floats | float, p: float, c_days: float) -> Floats:
    """∫ (t + c)^−p dt."""
    if abs(p - 1) < 1e-9:
        return np.asarray(np.log((end + c_days) / (start + c_days)))
    return np.asarray(((end + c_days) ** (1 - p) - (start + c_days) ** (1 - p)) / (1 - p))


@dataclass(frozen=True, eq=False)
class Posterior:
    parameters: RateParameters
    mainshock_magnitude: float
    a: Floats
    weights: Floats

    @classmethod
    def after(
        cls,
        parameters: RateParameters,
        mainshock_magnitude: float,
        days: Floats,
        sizes: Ints,
        until_days: float,
    ) -> "Posterior":
        """Updated with the aftershocks (`sizes` in tenths) up to a time that were above Mc(t)."""
        if parameters.sigma == 0:
            return cls(parameters, mainshock_magnitude, np.array([parameters.a]), np.ones(1))
        least = tenths(parameters.completeness)

        def complete_from(size: Ints) -> Floats:
            return 10 ** ((parameters.f * mainshock_magnitude - parameters.g - size / 10) / parameters.h)

        count = np.count_nonzero((days <= until_days) & (sizes >= least) & (days >= complete_from(sizes)))
        # Magnitudes come in tenths, so Mc(t) falls in steps, and the integral is exact.
        levels = np.arange(least, 121)
        starts = np.minimum(complete_from(levels), until_days)
        spans = omori_integral(starts, np.append(until_days, starts[:-1]), parameters.p, parameters.c_days)
        exposure = np.sum(10 ** (parameters.b * (mainshock_magnitude - levels / 10)) * spans)
        log_weights = count * math.log(10) * _A_GRID - 10**_A_GRID * exposure
        log_weights -= 0.5 * ((_A_GRID - parameters.a) / parameters.sigma) ** 2
        log_weights -= log_weights.max()
        kept = log_weights > _NEGLIGIBLE_LOG_WEIGHT
        weights = np.exp(log_weights[kept])
        return cls(parameters, mainshock_magnitude, _A_GRID[kept], weights / weights.sum())

    def _means(self, magnitude: float, start: float, end: float) -> Floats:
        """The expected count at each value of a."""
        scale = 10 ** (self.a + self.parameters.b * (self.mainshock_magnitude - magnitude))
        return scale * omori_integral(start, end, self.parameters.p, self.parameters.c_days)

    def probability(self, magnitude: float, start: float, end: float) -> float:
        """Of one or more."""
        return min(float(self.weights @ -np.expm1(-self._means(magnitude, start, end))), 1.0)

    def count_quantiles(self, magnitude: float, start: float, end: float, shares: Floats) -> list[int]:
        """For each share, the least count that the Poisson mixture reaches it at."""
        from scipy.special import pdtr

        means = self._means(magnitude, start, end)
        # Only the part of the grid that carries the quantiles bounds the search.
        reach = means[min(np.searchsorted(self.weights.cumsum(), 1 - (1 - shares.max()) / 2), len(means) - 1)]
        low, high = np.full(len(shares), -1.0), np.full(len(shares), np.ceil(reach + 5 * reach**0.5 + 3))
        while (high - low > 1).any():
            middle = np.ceil((low + high) / 2)
            enough = pdtr(middle[:, None], means) @ self.weights >= shares
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return [int(count) for count in high]
