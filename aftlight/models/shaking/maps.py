"""The chance of shaking as bands on a map, in GeoJSON."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import Box, Vertices, places_at, unwrap
from aftlight.basics.shapes import area_above, cut_at_180, on_earth
from aftlight.models.outlooks.neighbours import rupture_km
from aftlight.models.sequences.records import Quake
from aftlight.models.shaking.field import Field
from aftlight.models.shaking.intensity import LEVELS, Level
from aftlight.models.shaking.sources import NO_CAUSE

# Where each band begins.
BANDS = (0.0001, 0.001, 0.01, 0.03, 0.1, 0.3)
# These are Aftlight's own choices.
_REGION_POINTS = 20_000
_POINTS_ACROSS = 61
# A region's grid could miss a sequence, so the most active causes each get a finer one.
_MOST_CLOSE_UPS = 12
_CLOSE_UP_KM = 80


@dataclass(frozen=True)
class ShakingMap:
    field: Field
    level: Level
    days: float

    def _areas(self, x: Floats, y: Floats, latitudes: Floats, longitudes: Floats) -> list[Any]:
        """For each band, the area in which the chance reaches it. Its logarithm is what varies smoothly."""
        chances = self.field.chances(latitudes.ravel(), longitudes.ravel(), [self.days]).now
        grid = np.log(chances[:, 0, LEVELS.index(self.level)]).reshape(latitudes.shape)
        return [area_above(x, y, grid, math.log(each)) for each in BANDS]

    def _around(self, centre: tuple[float, float], reach_km: float) -> list[Any]:
        # The points are closest at the centre, where the chance changes fastest.
        axis_km = reach_km * np.sinh(np.linspace(-2, 2, _POINTS_ACROSS)) / math.sinh(2)
        areas = self._areas(axis_km, axis_km, *places_at(*centre, *np.meshgrid(axis_km, axis_km)))
        circle = shapely.Point(0, 0).buffer(reach_km)
        return [cut_at_180(on_earth(each.intersection(circle), *centre)) for each in areas]

    def _across(self, box: Box) -> list[Any]:
        step = math.sqrt((box.east - box.west) * (box.north - box.south) / _REGION_POINTS)
        x = np.linspace(box.west, box.east, math.ceil((box.east - box.west) / step) + 1)
        y = np.linspace(box.south, box.north, math.ceil((box.north - box.south) / step) + 1)
        longitudes, latitudes = np.meshgrid(x, y)
        return [cut_at_180(each) for each in self._areas(x, y, latitudes, longitudes)]

    def _most_active(self) -> Iterator[Quake]:
        sources = self.field.sources
        by_cause = np.bincount(sources.cause - NO_CAUSE, sources.expected(0, self.days))[1:]
        return (self.field.causes[each] for each in np.argsort(-by_cause)[:_MOST_CLOSE_UPS])

    def _features(self, areas: list[Any]) -> list[dict[str, Any]]:
        """Each band leaves out the higher ones, so that no two overlap."""
        features = []
        for index, area in enumerate(areas):
            band = cut_at_180(area.difference(shapely.union_all(areas[index + 1 :])))
            limits = {"min_chance": BANDS[index], "max_chance": (*BANDS, 1.0)[index + 1]}
            properties = {"intensity": self.level, "days": self.days, **limits}
            if not band.is_empty:
                geometry = shapely.geometry.mapping(band)
                features.append({"type": "Feature", "geometry": geometry, "properties": properties})
        return features

    def around(self, centre: tuple[float, float], reach_km: float) -> list[dict[str, Any]]:
        return self._features(self._around(centre, reach_km))

    def of_region(self, polygon: Vertices | None) -> list[dict[str, Any]]:
        layers = [self._across(Box.around(polygon, 0))]
        for quake in self._most_active():
            reach_km = _CLOSE_UP_KM + float(rupture_km(quake.magnitude))
            layers.append(self._around((quake.latitude, quake.longitude), reach_km))
        areas = [shapely.union_all(each) for each in zip(*layers, strict=True)]
        if polygon:
            outline = cut_at_180(shapely.Polygon(unwrap(polygon)))
            areas = [cut_at_180(each.intersection(outline)) for each in areas]
        return self._features(areas)
