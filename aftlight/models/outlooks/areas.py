"""The areas that hold most of the expected earthquakes, as GeoJSON."""

from typing import Any

import numpy as np
import shapely

from aftlight.basics.shapes import area_above, cut_at_180, on_earth
from aftlight.models.outlooks.places import CELL_WIDTH, CELLS_ACROSS, Places
from aftlight.models.sequences.records import Quake

SHARES = (0.95, 0.8, 0.5)
# One cell more on each side, so that a contour can reach the circle.
_AXIS = (np.arange(-1, CELLS_ACROSS + 1) + 0.5) * CELL_WIDTH - 1
# The circle is drawn with so many sides to a quarter.
_QUARTER_SIDES = 24


def _flat_area(places: Places, share: float) -> Any:
    area = area_above(_AXIS, _AXIS, np.pad(places.grid, 1, "edge"), places.level_holding(share))
    return area.intersection(shapely.Point(0, 0).buffer(1, _QUARTER_SIDES)).simplify(CELL_WIDTH / 20)


def area_features(places: Places, mainshock: Quake) -> list[dict[str, Any]]:
    """Give the smallest areas that hold 95, 80 and 50% of the earthquakes expected in the circle."""
    radius_km = places.seen.radius_km
    features = []
    for share in SHARES:
        flat = _flat_area(places, share)
        area = cut_at_180(on_earth(flat, mainshock.latitude, mainshock.longitude, radius_km))
        properties = {"share": share, "area_km2": round(flat.area * radius_km**2, 1)}
        geometry = shapely.geometry.mapping(area)
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return features
