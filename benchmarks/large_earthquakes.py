"""What a catalogue alone says must be told. It shares no rule with the code that it checks."""

from typing import Literal, NamedTuple

import numpy as np
import shapely

from aftlight.basics.geo import distance_km, in_polygon, unwrap
from aftlight.basics.times import DAY
from aftlight.catalogs.catalog import Catalog, is_earthquake
from aftlight.regions.earthquakes import region_tenths
from aftlight.regions.region import Region

Duty = Literal["follow", "announce", "routine"]
_COVERS_FOR_US = 30 * DAY
_ONE_UNIT_TENTHS = 10
_BORDER_STEP_DEGREES = 0.002


class Large(NamedTuple):
    id: str
    time_us: int
    duty: Duty


def large_earthquakes(catalog: Catalog, region: Region) -> list[Large]:
    """Each earthquake of at least the least mainshock whose circle reaches the region, with its duty."""
    sizes = region_tenths(catalog, region)
    excess = sizes - region.threshold_tenths(catalog.time_us)
    counts = np.array([is_earthquake(each) for each in catalog.event_type])
    counts &= ~(catalog.depth_km > (region.max_depth_km or np.inf))
    counts &= excess >= 0
    quakes = catalog[counts]
    sizes = sizes[counts]
    excess = excess[counts]
    radii_km = np.array([region.radius_km(each / 10) for each in sizes.tolist()])
    reaches = in_polygon(region.polygon, quakes.latitude, quakes.longitude)
    if region.polygon:
        border = shapely.Polygon(unwrap(region.polygon)).exterior.segmentize(_BORDER_STEP_DEGREES)
        east, north = shapely.get_coordinates(border).T
        for row in np.flatnonzero(~reaches):
            km = distance_km(quakes.latitude[row], quakes.longitude[row], north, east)
            reaches[row] = km.min() <= radii_km[row]

    found = []
    for row in np.flatnonzero(reaches):
        km = distance_km(quakes.latitude[row], quakes.longitude[row], quakes.latitude, quakes.longitude)
        age_us = quakes.time_us[row] - quakes.time_us
        covering = sizes[(age_us >= 0) & (age_us <= _COVERS_FOR_US) & (km <= radii_km) & (sizes > sizes[row])]
        duty: Duty = "routine"
        if not len(covering):
            duty = "follow"
        elif sizes[row] >= covering.max() - _ONE_UNIT_TENTHS or excess[row] >= _ONE_UNIT_TENTHS:
            duty = "announce"
        found.append(Large(quakes.id[row], int(quakes.time_us[row]), duty))
    return found
