"""Distances, boxes and polygons on a sphere of 6371 km."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
import shapely

from aftlight.basics.arrays import Bools, Floats

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = EARTH_RADIUS_KM * math.pi / 180
# Longitudes keep their usual numbers unless running on across 180° narrows their range by more than this.
_WORTH_RENUMBERING_DEGREES = 10
_TURNS = np.array([[-360], [0], [360]])

Vertices = Sequence[tuple[float, float]]


def distance_km(
    latitude: Floats | float, longitude: Floats | float, latitudes: Floats | float, longitudes: Floats | float
) -> Floats:
    """Compute great-circle distances in km, on a sphere of radius R = 6371 km.

    The haversine formula is d = 2R asin √(sin²(Δφ/2) + cos φ1 cos φ2 sin²(Δλ/2)), where φ is latitude and λ
    is longitude. The arguments are in degrees, and broadcast like numpy arrays.
    """
    first = np.radians(latitude)
    second = np.radians(latitudes)
    across = np.sin(np.radians(np.subtract(longitudes, longitude)) / 2) ** 2
    haversine = np.sin((second - first) / 2) ** 2 + np.cos(first) * np.cos(second) * across
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def points_km(latitudes: Floats, longitudes: Floats) -> Floats:
    """Give a row of x, y and z for each place, in km from the Earth's centre. The z axis points north."""
    north = np.radians(latitudes)
    east = np.radians(longitudes)
    across = np.cos(north)
    unit = np.array([across * np.cos(east), across * np.sin(east), np.sin(north)])
    return np.ascontiguousarray(EARTH_RADIUS_KM * unit.T)


def wrap_longitude(longitude: float) -> float:
    """Into -180..180, leaving a value that is already there untouched."""
    return longitude if -180 <= longitude <= 180 else round((longitude + 180) % 360 - 180, 10)


def unwrap(polygon: Vertices) -> list[tuple[float, float]]:
    """Make every edge take the short way round, so that a polygon may cross 180°."""
    vertices = [polygon[0]]
    turns = 0
    for (previous, _), (longitude, latitude) in pairwise(polygon):
        step = longitude - previous
        # An edge from -180 to 180 is meant to circle the globe.
        if abs(step) > 180 and abs(step) != 360:
            turns -= round(step / 360)
        vertices.append((longitude + 360 * turns, latitude))
    return vertices


@lru_cache(maxsize=64)
def _shape(polygon: Vertices) -> shapely.Polygon:
    return shapely.Polygon(unwrap(polygon))


def in_polygon(polygon: Vertices | None, latitudes: Floats, longitudes: Floats) -> Bools:
    """The edge counts as inside. No polygon means everywhere."""
    if polygon is None:
        return np.ones(len(latitudes), dtype=bool)
    return np.asarray(
        shapely.intersects_xy(_shape(tuple(map(tuple, polygon))), longitudes + _TURNS, latitudes).any(axis=0)
    )


@dataclass(frozen=True)
class Box:
    """`west` is in -180..180; `east` exceeds 180 when the box crosses that meridian."""

    west: float = -180
    east: float = 180
    south: float = -90
    north: float = 90

    @classmethod
    def around(cls, polygon: Vertices | None, margin_km: float) -> "Box":
        """Give the box that holds a polygon and a margin around it. No polygon means the whole Earth."""
        if polygon is None:
            return cls()
        longitudes, latitudes = zip(*unwrap(polygon), strict=True)
        margin = margin_km / KM_PER_DEGREE
        south = max(min(latitudes) - margin, -90)
        north = min(max(latitudes) + margin, 90)
        # Degrees of longitude are shortest on the side nearest to a pole.
        margin /= max(math.cos(math.radians(max(abs(south), abs(north)))), 1e-9)
        width = max(longitudes) - min(longitudes) + 2 * margin
        if width >= 360:
            return cls(south=south, north=north)
        west = wrap_longitude(min(longitudes) - margin)
        return cls(west, west + width, south, north)

    @property
    def circles_globe(self) -> bool:
        return self.east - self.west >= 360

    def contains(self, latitudes: Floats, longitudes: Floats) -> Bools:
        between = (longitudes - self.west) % 360 <= self.east - self.west
        return between & (latitudes >= self.south) & (latitudes <= self.north)


def km_outside(polygon: Vertices | None, latitude: float, longitude: float) -> float:
    """Give roughly how far a point lies outside a polygon, in km. It is 0 inside."""
    if polygon is None:
        return 0.0
    # Near the point, a degree of longitude is this much shorter than one of latitude.
    scale = np.array([math.cos(math.radians(latitude)), 1]) * KM_PER_DEGREE
    points = np.array([(longitude + turn, latitude) for turn in (-360, 0, 360)]) * scale
    return float(shapely.distance(shapely.Polygon(unwrap(polygon) * scale), shapely.points(points)).min())


def east_and_north_km(
    latitude: float, longitude: float, latitudes: Floats, longitudes: Floats
) -> tuple[Floats, Floats]:
    """Put places on a flat map around a centre, keeping their distance and bearing from it.

    From a centre at latitude φ1, the bearing is atan2(sin Δλ cos φ2, cos φ1 sin φ2 − sin φ1 cos φ2 cos Δλ).
    """
    first = math.radians(latitude)
    second = np.radians(latitudes)
    across = np.radians(longitudes - longitude)
    north = math.cos(first) * np.sin(second) - math.sin(first) * np.cos(second) * np.cos(across)
    bearing = np.arctan2(np.sin(across) * np.cos(second), north)
    km = distance_km(latitude, longitude, latitudes, longitudes)
    return km * np.sin(bearing), km * np.cos(bearing)


def places_at(latitude: float, longitude: float, east_km: Floats, north_km: Floats) -> tuple[Floats, Floats]:
    """Undo `east_and_north_km`. The longitudes stay near the centre's, so they may pass ±180."""
    first = math.radians(latitude)
    arc = np.hypot(east_km, north_km) / EARTH_RADIUS_KM
    bearing = np.arctan2(east_km, north_km)
    sine = math.sin(first) * np.cos(arc) + math.cos(first) * np.sin(arc) * np.cos(bearing)
    across = np.arctan2(np.sin(bearing) * np.sin(arc) * math.cos(first), np.cos(arc) - math.sin(first) * sine)
    return np.degrees(np.arcsin(sine.clip(-1, 1))), longitude + np.degrees(across)


def in_one_piece(longitudes: Floats) -> Floats:
    """Number some longitudes so that they run on across 180°, where that keeps them closer together."""
    eastward = longitudes % 360
    is_closer = float(np.ptp(eastward)) + _WORTH_RENUMBERING_DEGREES < float(np.ptp(longitudes))
    return eastward if is_closer else longitudes
