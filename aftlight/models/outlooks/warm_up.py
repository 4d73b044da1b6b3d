"""Compiling the simulation ahead of the first earthquake."""

import numpy as np

from aftlight.models.outlooks.estimate import estimate_chance
from aftlight.models.outlooks.places import Places
from aftlight.models.outlooks.posterior import Fit
from aftlight.models.outlooks.simulation import simulate
from aftlight.models.outlooks.surroundings import Events, Surroundings
from aftlight.models.outlooks.tuning import shipped_tuning
from aftlight.regions.rate_settings import RateSettings


def _small_fit() -> Fit:
    """Any values will do, since only their types are compiled."""
    events = Events(days=np.array([0.5]), size=np.array([-20]), east=np.zeros(1), north=np.zeros(1))
    seen = Surroundings(
        inside=events,
        ring=events[:0],
        magnitude=6,
        radius_km=20,
        window_days=100,
        least_size=-30,
        network=RateSettings().parameters(completeness=3),
        background=None,
    )
    return Fit(seen, days=1, known_days=1)


def compile_estimate() -> None:
    """Compile only what the estimate of the week's chance needs."""
    fit = _small_fit()
    estimate_chance(fit, shipped_tuning().correction(fit), 7)


def compile_kernels() -> None:
    """It takes some seconds once on each machine, and after that the result is read from a cache."""
    fit = _small_fit()
    tuning = shipped_tuning()
    simulate(fit, tuning.correction(fit), [7], np.array([0]), 1)
    Places(fit.seen, 1, tuning.smoothing).level_holding(0.5)
