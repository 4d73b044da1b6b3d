"""Compiling the simulation ahead of the first earthquake."""

import numpy as np

from aftlight.outlooks.places import Places
from aftlight.outlooks.posterior import Fit
from aftlight.outlooks.simulation import simulate
from aftlight.outlooks.surroundings import Events, Surroundings
from aftlight.outlooks.tuning import shipped_tuning
from aftlight.rates.parameters import RateSettings


def compile_kernels() -> None:
    """It takes some seconds once on each machine, and after that the result is read from a cache."""
    events = Events(np.array([0.5]), np.array([-20]), np.zeros(1), np.zeros(1))
    seen, tuning = (
        Surroundings(events, events[:0], 6, 20, 100, -30, RateSettings().parameters(3), None),
        shipped_tuning(),
    )
    fit = Fit(seen, 1, 1)
    simulate(fit, tuning.correction(fit), [7], np.array([0]), 1)
    Places(seen, 1, tuning.smoothing).level_holding(0.5)
