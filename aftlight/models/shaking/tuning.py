"""What the shaking model has learnt from recorded intensities. `benchmarks.shaking` fits and checks it."""

from functools import cache, cached_property
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates

from aftlight.basics.arrays import Floats
from aftlight.basics.schema import Document
from aftlight.models.shaking.intensity import Calibration

TUNING_FILE = Path(__file__).with_name("tuned.json")


class AreaFactors(Document):
    """A grid of factors on the rate of shaking, for the areas that an equation over- or underestimates.

    Waves fade faster behind a volcanic arc than in front of it, for one. The grid is too coarse to show soil.
    """

    south: float
    west: float
    step_degrees: float
    # Natural logarithms, with a row for each latitude, and the one that holds beyond the grid.
    logarithms: tuple[tuple[float, ...], ...]
    elsewhere: float

    @cached_property
    def _grid(self) -> Floats:
        return np.array(self.logarithms)

    def at(self, latitudes: Floats, longitudes: Floats) -> Floats:
        steps = np.array([latitudes - self.south, (longitudes - self.west) % 360]) / self.step_degrees
        return np.asarray(np.exp(map_coordinates(self._grid, steps, order=1, cval=self.elsewhere)))


class Tuning(Document):
    japan: Calibration
    japan_areas: AreaFactors
    # In Japan, the factor on the number of exceedances for each level above V.
    japan_taper: float = 1
    # The standard deviation of the logarithm of a place's rate of shaking, in every region.
    spread: float
    source: str = ""


@cache
def shipped_tuning() -> Tuning:
    return Tuning.model_validate_json(TUNING_FILE.read_bytes())
