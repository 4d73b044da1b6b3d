"""A region's polygon and depth limit, from where its earthquakes are."""

import numpy as np
import shapely

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import in_one_piece
from aftlight.catalogs.completeness import local_completeness_tenths
from aftlight.regions.earthquakes import Earthquakes
from aftlight.research.survey import map_points, without_bursts

_CELLS_ACROSS = 30
_COVERED_SHARE = 0.98
_WORLDWIDE_DEGREES = 200
_DEPTH_LIMITS_KM = (30, 50, 70)
_DEEP_FROM_KM = 100
_MOST_POORER_TENTHS = 5
Polygon = tuple[tuple[float, float], ...]


def propose_depth_km(depths_km: Floats) -> float | None:
    """Give the least of 30, 50 and 70 km that holds nine in ten of the earthquakes above 100 km.

    Deeper earthquakes have few aftershocks, and the methods were not made for them.
    """
    shallow = depths_km[depths_km <= _DEEP_FROM_KM]
    if not len(shallow):
        return None
    # Many agencies give 33 or 35 km where they could not find the depth.
    return next((each for each in _DEPTH_LIMITS_KM if (shallow <= each).mean() >= 0.9), _DEPTH_LIMITS_KM[-1])


def well_recorded(events: Earthquakes) -> Earthquakes:
    """Leave out the areas whose Mc is over 0.5 above the median, which mostly lie offshore or abroad.

    One completeness must hold across a region, so those areas would raise the threshold for all the rest.
    """
    calm = without_bursts(events)
    local = local_completeness_tenths(calm.tenths, map_points(calm))
    return calm[local <= np.median(local) + _MOST_POORER_TENTHS]


def propose_polygon(events: Earthquakes) -> Polygon | None:
    """Give an outline of the cells that hold 98% of the earthquakes, or None for a worldwide catalogue.

    The thinly filled cells that are left out are mostly distant earthquakes, which the network hardly sees.
    """
    points = np.column_stack([in_one_piece(events.longitude), events.latitude])
    extent = np.diff(np.quantile(points, [0.01, 0.99], axis=0), axis=0)[0]
    if extent[0] > _WORLDWIDE_DEGREES:
        return None
    size = max(float(extent.max()) / _CELLS_ACROSS, 0.2)
    cells, counts = np.unique(points // size, axis=0, return_counts=True)
    falling = np.sort(counts)[::-1]
    kept = cells[counts >= falling[falling.cumsum().searchsorted(_COVERED_SHARE * len(points))]]
    corners = np.vstack([kept + step for step in ((0, 0), (0, 1), (1, 0), (1, 1))]) * size
    hull = shapely.concave_hull(shapely.multipoints(corners), 0.5).buffer(size / 4, join_style="mitre")
    on_the_globe = hull.intersection(shapely.box(-360, -89.9, 720, 89.9))
    outline = on_the_globe.simplify(size / 4).segmentize(60).exterior
    return tuple((round((east + 180) % 360 - 180, 2), round(north, 2)) for east, north in outline.coords[:-1])
