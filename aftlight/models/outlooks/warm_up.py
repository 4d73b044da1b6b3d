"""Compiling the simulation ahead of the first earthquake."""

import numpy as np

from aftlight.models.outlooks.estimate import estimate_week_chance
from aftlight.models.outlooks.places import Places
from aftlight.models.outlooks.posterior import Fit
from aftlight.models.outlooks.simulation import simulate
from aftlight.models.outlooks.surroundings import Events, Surroundings
from aftlight.models.outlooks.tuning import shipped_tuning
from aftlight.regions.rate_settings import RateSettings


def _small_fit() -> Fit:
    events = Events(np.array([0.5]), np.array([-20]), np.zeros(1), np.zeros(1))
    return Fit(Surroundings(events, events[:0], 6, 20, 100, -30, RateSettings().parameters(3), None), 1, 1)


def compile_estimate() -> None:
    """Compile only what the estimate of the week's chance needs."""
    fit = _small_fit()
    estimate_week_chance(fit, shipped_tuning().correction(fit))


def compile_kernels() -> None:
    """It takes some seconds once on each machine, and after that the result is read from a cache."""
    fit = _small_fit()
    tuning = shipped_tuning()
    simulate(fit, tuning.correction(fit), [7], np.array([0]), 1)
    Places(fit.seen, 1, tuning.smoothing).level_holding(0.5)
