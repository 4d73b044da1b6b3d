"""Areas on a map, as GeoJSON needs them."""

from typing import Any

import numpy as np
import shapely
from contourpy import contour_generator

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import places_at

# About 10 m.
_PRECISION_DEGREES = 1e-4


def _polygons(shape: Any) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]


def area_above(x: Floats, y: Floats, grid: Floats, level: float) -> Any:
    """Give the area in which a grid's values reach a level. The grid has a row for each y."""
    filled: Any = contour_generator(x, y, grid, fill_type="OuterOffset").filled(level, np.inf)
    rings = (np.split(points, offsets[1:-1]) for points, offsets in zip(*filled, strict=True))
    return shapely.union_all([shapely.make_valid(shapely.Polygon(outer, holes)) for outer, *holes in rings])


def on_earth(flat: Any, latitude: float, longitude: float, unit_km: float = 1) -> Any:
    """Turn an area that is measured east and north of a centre into longitudes and latitudes."""

    def moved(points: Floats) -> Floats:
        latitudes, longitudes = places_at(latitude, longitude, *(points.T * unit_km))
        return np.column_stack([longitudes, latitudes])

    return shapely.make_valid(shapely.transform(flat, moved))


def cut_at_180(area: Any) -> Any:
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
