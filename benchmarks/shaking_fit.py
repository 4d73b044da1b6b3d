"""Fitting Japan's intensity equation, and its factors by area, to recorded intensities."""

import math
from functools import cache

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr, ndtr

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import distance_km
from aftlight.models.shaking.intensity import MAGNITUDE_SLOPE, Calibration, calibration_terms, from_jma
from aftlight.models.shaking.tuning import AreaFactors
from benchmarks.shaking_records import Pairs, stations

# Readings are listed from 2.5, after rounding to a tenth.
LEAST_LISTED = float(from_jma(np.array(2.45)))
# The bulletin lists overlapping earthquakes' readings under the first, which puts some far too high.
_OUTLIER_SCORE = 3.5
# Only one in so many of the silent stations is used, and counts as many times.
_SILENT_THINNING = 5
_SOUTH, _WEST, _STEP_DEGREES = 24.0, 122.0, 0.2
_GRID_SHAPE = 111, 121
_SMOOTHING_KM = 20
# An area's offset starts from so many readings that agree with the equation.
_PRIOR_READINGS = 10


def _terms(pairs: Pairs) -> Floats:
    return np.column_stack(calibration_terms(pairs.magnitude, pairs.km, pairs.depth_km))


def means(calibration: Calibration, pairs: Pairs) -> Floats:
    return np.asarray(_terms(pairs) @ calibration[:-1])


def _hazards(scores: Floats) -> Floats:
    """φ(z) ÷ Φ(z), which is the slope of ln Φ."""
    return np.asarray(np.exp(-(scores**2) / 2 - log_ndtr(scores)) / math.sqrt(2 * math.pi))


def _censored_fit(pairs: Pairs) -> Calibration:
    """By maximum likelihood, where a silent station says only that its intensity was too weak to list."""
    is_silent = np.isnan(pairs.intensity)
    listed = _terms(pairs[~is_silent])
    silent = _terms(pairs[np.flatnonzero(is_silent)[::_SILENT_THINNING]])
    readings = pairs.intensity[~is_silent]

    def loss_and_slope(values: Floats) -> tuple[float, Floats]:
        sigma = math.exp(values[-1])
        scores = (readings - listed @ values[:-1]) / sigma
        limits = (LEAST_LISTED - silent @ values[:-1]) / sigma
        hazards = _SILENT_THINNING * _hazards(limits)
        loss = scores @ scores / 2 + len(scores) * values[-1] - _SILENT_THINNING * log_ndtr(limits).sum()
        by_terms = (hazards @ silent - scores @ listed) / sigma
        by_sigma = len(scores) - scores @ scores + hazards @ limits
        return loss / len(scores), np.append(by_terms, by_sigma) / len(scores)

    best = minimize(loss_and_slope, [4, 1, 0, 0, 0], jac=True).x
    return Calibration(*np.append(best[:-1], math.exp(best[-1])).round(3).tolist())


def fit_equation(pairs: Pairs) -> Calibration:
    first = _censored_fit(pairs)
    return _censored_fit(pairs[~((pairs.intensity - means(first, pairs)) / first.sigma > _OUTLIER_SCORE)])


@cache
def _smoother() -> Floats:
    """Each station's Gaussian weight at each point of the grid."""
    rows, columns = np.indices(_GRID_SHAPE).reshape(2, -1, 1) * _STEP_DEGREES
    where = stations().latitude.to_numpy(), stations().longitude.to_numpy()
    return np.exp(-((distance_km(_SOUTH + rows, _WEST + columns, *where) / _SMOOTHING_KM) ** 2) / 2)


def area_factors(calibration: Calibration, pairs: Pairs) -> AreaFactors:
    """Estimate each area's offset δ from the equation, and turn it into a factor on the rate of shaking.

    δ is one Newton step of the censored likelihood, with the stations weighted by their distance. It acts as
    a change of magnitude does, so with b = 1 the factor is 10^(δ ÷ the intensity gained by a unit of
    magnitude). The factors average 1 over the readings, since the equation's σ already holds their scatter.
    """
    is_silent = np.isnan(pairs.intensity)
    scores = (
        np.where(is_silent, LEAST_LISTED, pairs.intensity) - means(calibration, pairs)
    ) / calibration.sigma
    hazards = _hazards(scores)
    slopes = np.where(is_silent, -hazards, np.minimum(scores, _OUTLIER_SCORE))
    curvatures = np.where(is_silent, hazards * (hazards + scores), 1)
    slope, curvature = (np.bincount(pairs.station, each, len(stations())) for each in (slopes, curvatures))
    offsets = calibration.sigma * (_smoother() @ slope) / (_smoother() @ curvature + _PRIOR_READINGS)
    each_magnitude = calibration.slope * MAGNITUDE_SLOPE + calibration.magnitude
    logarithms = (math.log(10) * offsets / each_magnitude).reshape(_GRID_SHAPE)

    def on_grid(shift: float) -> AreaFactors:
        corner = {"south": _SOUTH, "west": _WEST, "step_degrees": _STEP_DEGREES}
        return AreaFactors(
            **corner, logarithms=(logarithms + shift).round(2).tolist(), elsewhere=round(shift, 2)
        )

    at_stations = on_grid(0).at(stations().latitude.to_numpy(), stations().longitude.to_numpy())
    expected_readings = ndtr((means(calibration, pairs) - LEAST_LISTED) / calibration.sigma)
    return on_grid(-math.log(np.average(at_stations[pairs.station], weights=expected_readings)))
