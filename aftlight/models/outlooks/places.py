"""Where the next earthquakes are expected. Positions are east and north of the mainshock, in radii."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from aftlight.basics.arrays import Floats
from aftlight.basics.schema import Document
from aftlight.models.outlooks import kernels
from aftlight.models.outlooks.surroundings import Surroundings
from aftlight.models.sequences.observed import RECENT_DAYS

CELLS_ACROSS = 80
CELL_WIDTH = 2 / CELLS_ACROSS
_CENTRES = (np.arange(CELLS_ACROSS) + 0.5) * CELL_WIDTH - 1
EAST, NORTH = np.meshgrid(_CENTRES, _CENTRES)
IN_CIRCLE = np.hypot(EAST, NORTH) <= 1
# These are Aftlight's own choices. Widths and distances are in radii.
_MOST_SOURCES = 500
_MAINSHOCK_WIDTH = 0.3
_FARTHEST_NEIGHBOUR = 0.4
# A source's weight is 10^(size effect × (m − Mm)) × (age + least age)^−(age effect).
_SIZE_EFFECT = 0.3
_AGE_EFFECT = 0.3
_LEAST_AGE_DAYS = 0.1
_SCORED_SHARE = 0.8


class Smoothing(Document):
    """A kernel is as wide as the distance to its nth neighbour times `scale`, plus `least_width`."""

    neighbour: int
    scale: float
    least_width: float
    # How many earthquakes' worth of weight a broad kernel on the mainshock has.
    broad_weight: float


@dataclass(frozen=True, eq=False)
class Places:
    """The density of the next earthquakes in a sequence's circle, as a sum of kernels on the earlier ones.

    A kernel of width d is d ÷ (2π (r² + d²)^1.5) at a distance r. Kernels are narrow where earthquakes are
    dense, so the map follows the rupture. Larger and more recent earthquakes weigh a little more.
    """

    seen: Surroundings
    days: float
    smoothing: Smoothing

    @cached_property
    def _sources(self) -> Floats:
        """A row for each kernel: east, north, width and weight."""
        smoothing = self.smoothing
        events = self.seen.inside.between(-RECENT_DAYS, self.days)
        # The mainshock is 0 in every column.
        east, north, size, days = (
            np.append(each, 0) for each in (events.east, events.north, events.size, events.days)
        )
        weights = 10 ** (_SIZE_EFFECT * size / 10) * (self.days - days + _LEAST_AGE_DAYS) ** -_AGE_EFFECT
        kept = np.argsort(-weights, kind="stable")[:_MOST_SOURCES]
        points = np.column_stack([east, north])[kept]
        weights = weights[kept] / weights[kept].mean()
        # With too few neighbours, the distance is infinite.
        distances = KDTree(points).query(points, [smoothing.neighbour + 1])[0][:, 0]
        widths = smoothing.least_width + smoothing.scale * np.minimum(distances, _FARTHEST_NEIGHBOUR)
        broad = [0, 0, _MAINSHOCK_WIDTH, smoothing.broad_weight]
        return np.vstack([np.column_stack([points, widths, weights]), broad])

    @cached_property
    def _raw_grid(self) -> Floats:
        density = kernels.kernel_density(EAST.ravel(), NORTH.ravel(), self._sources)
        return np.asarray(density.reshape(EAST.shape))

    @cached_property
    def grid(self) -> Floats:
        """At the centre of each cell, as a multiple of the mean density in the circle."""
        return np.asarray(self._raw_grid / self._raw_grid[IN_CIRCLE].mean())

    def at(self, east: Floats, north: Floats) -> Floats:
        """The same at any places."""
        density = kernels.kernel_density(east, north, self._sources)
        return np.asarray(density / self._raw_grid[IN_CIRCLE].mean())

    def level_holding(self, share: float) -> float:
        """The density above which this share of the expected earthquakes lies."""
        falling = np.sort(self.grid[IN_CIRCLE])[::-1]
        row = int(falling.cumsum().searchsorted(share * len(falling)))
        return float(falling[min(row, len(falling) - 1)])

    def score(self, east: Floats, north: Floats) -> tuple[float, float]:
        """Give the mean of log2(density ÷ uniform) at some earthquakes, and their share in the 80% area."""
        density = self.at(east, north)
        bits = np.log(density).mean() / math.log(2)
        is_in_area = density >= self.level_holding(_SCORED_SHARE)
        return float(bits), float(is_in_area.mean())
