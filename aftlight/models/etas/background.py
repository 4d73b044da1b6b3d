"""The background rate: each event's chance of being background, smoothed over space."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from aftlight.basics.arrays import Floats
from aftlight.models.etas.model import KERNEL_REACH, gaussian_density
from aftlight.models.etas.pairs import cell_of, on_sphere_km
from aftlight.regions.earthquakes import Earthquakes

# Aftlight's own choices: a Gaussian's width is the distance to this nearest event, kept within these limits.
_NEIGHBOURS = 20
_WIDTH_KM = (20, 200)


def densities(points: Floats, centres: Floats, width_km: Floats) -> csr_array:
    """Per km², with a row for each point and a column for each Gaussian."""
    reached = KDTree(points).query_ball_point(centres, KERNEL_REACH * width_km)
    rows = np.concatenate(reached).astype(int)
    columns = np.repeat(np.arange(len(centres)), list(map(len, reached)))
    values = gaussian_density(np.linalg.norm(points[rows] - centres[columns], axis=1), width_km[columns])
    return csr_array((values, (rows, columns)), shape=(len(points), len(centres)))


class Smoother:
    """Each cell of events is a Gaussian as wide as the distance to its twentieth nearest event."""

    def __init__(self, events: Earthquakes) -> None:
        _, first, self._cell = np.unique(
            cell_of(events.latitude, events.longitude), return_index=True, return_inverse=True
        )
        counts = np.bincount(self._cell)
        # From each cell's first event, so that no mean is taken across 180°.
        east = (events.longitude - events.longitude[first][self._cell] + 180) % 360 - 180
        self.latitude = np.bincount(self._cell, events.latitude) / counts
        self.longitude = events.longitude[first] + np.bincount(self._cell, east) / counts
        centres = on_sphere_km(self.latitude, self.longitude)
        nearest = KDTree(on_sphere_km(events.latitude, events.longitude)).query(centres, [_NEIGHBOURS])[0]
        self.width_km = nearest[:, 0].clip(*_WIDTH_KM)
        self._between_cells = densities(centres, centres, self.width_km)

    def in_cells(self, weights: Floats) -> Floats:
        """Sum the events' weights in each cell."""
        return np.bincount(self._cell, weights).astype(np.float64)

    def at_events(self, weights: Floats) -> Floats:
        """Give the smoothed weight per km² at each event's cell."""
        return np.asarray((self._between_cells @ self.in_cells(weights))[self._cell])
