"""The one rule for whether two reports are of the same earthquake, and its tolerance for each purpose."""

from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Bools, Floats, Ints
from aftlight.basics.times import SECOND

Differences = Floats | Ints | float


class Tolerance(NamedTuple):
    """Two reports are of one earthquake if they differ by no more than this in time, place and magnitude."""

    time_us: int
    km: float
    magnitude: float
    # Where neither time has seconds, time tells earthquakes apart less well, so the sizes must agree better.
    magnitude_without_seconds: float = np.inf

    def shares(self, time_us: Differences, km: Differences, magnitude: Differences) -> Floats:
        """Give each of the three differences, whatever its sign, as a share of what is allowed."""
        shares: Floats = np.array([time_us / self.time_us, km / self.km, magnitude / self.magnitude])
        return np.abs(shares)

    def allows(self, time_us: Differences, km: Differences, magnitude: Differences) -> Bools:
        return np.asarray(self.shares(time_us, km, magnitude).max(axis=0) <= 1)


# Two agencies' solutions for one earthquake agree at least this well.
TWO_SOURCES = Tolerance(16 * SECOND, 100, 1.5, magnitude_without_seconds=0.75)
# One feed may list a mainshock twice. A real aftershock of the first seconds is seldom within one unit of it.
TWIN = TWO_SOURCES._replace(magnitude=1.05)
# In recordings of the USGS's feed, a new id for a large earthquake has moved it by up to 61 s and 143 km.
NEW_ID = Tolerance(70 * SECOND, 160, 2.0)
# Further than that, it must be of much the same size. Two such earthquakes hardly ever come in one minute.
FAR_NEW_ID = NEW_ID._replace(km=1000, magnitude=TWIN.magnitude)
# The mainshocks of two regions, which may have different scales and times that are cut to the minute.
TWO_REGIONS = Tolerance(60 * SECOND, 150, np.inf)
# Two rows of a finished catalogue. It is narrow, because small earthquakes are often truly this close.
DUPLICATE_ROW = Tolerance(5 * SECOND, 50, 0.7)
