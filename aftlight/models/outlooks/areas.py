"""The areas that hold most of the expected earthquakes, as GeoJSON."""

from typing import Any

import numpy as np
import shapely
from contourpy import contour_generator

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import places_at
from aftlight.models.outlooks.places import CELL_WIDTH, CELLS_ACROSS, Places
from aftlight.models.sequences.records import Quake

SHARES = (0.95, 0.8, 0.5)
# One cell more on each side, so that a contour can reach the circle.
_AXIS = (np.arange(-1, CELLS_ACROSS + 1) + 0.5) * CELL_WIDTH - 1
# The circle is drawn with so many sides to a quarter.
_QUARTER_SIDES = 24
# About 10 m.
_PRECISION_DEGREES = 1e-4


def _polygons(shape: Any) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def _flat_area(places: Places, share: float) -> Any:
    contours = contour_generator(_AXIS, _AXIS, np.pad(places.grid, 1, "edge"), fill_type="OuterOffset")
    filled: Any = contours.filled(places.level_holding(share), np.inf)
    rings = (np.split(points, offsets[1:-1]) for points, offsets in zip(*filled, strict=True))
    area = shapely.union_all([shapely.make_valid(shapely.Polygon(outer, holes)) for outer, *holes in rings])
    return area.intersection(shapely.Point(0, 0).buffer(1, _QUARTER_SIDES)).simplify(CELL_WIDTH / 20)


def _cut_at_180(area: Any) -> Any:
    """As RFC 7946 asks: no polygon crosses 180°, and outer rings run anticlockwise."""
    parts = [
        shapely.transform(
            area.intersection(shapely.box(turn - 180, -90, turn + 180, 90)),
            lambda xy, turn=turn: xy - [turn, 0],
        )
        for turn in (-360, 0, 360)
    ]
    whole = shapely.MultiPolygon([polygon for part in parts for polygon in _polygons(part)])
    rounded = shapely.set_precision(shapely.make_valid(whole), _PRECISION_DEGREES)
    return shapely.MultiPolygon([shapely.geometry.polygon.orient(each) for each in _polygons(rounded)])


def area_features(places: Places, mainshock: Quake) -> list[dict[str, Any]]:
    """Give the smallest areas that hold 95, 80 and 50% of the earthquakes expected in the circle."""
    radius_km = places.seen.radius_km

    def on_earth(points: Floats) -> Floats:
        east_km, north_km = points.T * radius_km
        latitudes, longitudes = places_at(mainshock.latitude, mainshock.longitude, east_km, north_km)
        return np.column_stack([longitudes, latitudes])

    features = []
    for share in SHARES:
        flat = _flat_area(places, share)
        area = _cut_at_180(shapely.make_valid(shapely.transform(flat, on_earth)))
        properties = {"share": share, "area_km2": round(flat.area * radius_km**2, 1)}
        geometry = shapely.geometry.mapping(area)
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return features
