"""Which towns a sequence's page shows. Each list has the largest first."""

from collections.abc import Sequence
from typing import Any

import shapely

from aftlight.basics.geo import distance_km
from aftlight.regions.towns import Town

_MOST_ON_MAP, _MOST_LISTED = 10, 8


def spread_out(towns: Sequence[Town], radius_km: float) -> list[Town]:
    """Far enough apart for their names not to overlap."""
    kept: list[Town] = []
    for town in towns:
        gaps_km = (distance_km(town.latitude, town.longitude, each.latitude, each.longitude) for each in kept)
        if len(kept) < _MOST_ON_MAP and all(gap > 0.45 * radius_km for gap in gaps_km):
            kept.append(town)
    return kept


def inside_area(towns: Sequence[Town], geometry: dict[str, Any]) -> list[Town]:
    area = shapely.geometry.shape(geometry)
    return [each for each in towns if shapely.contains_xy(area, each.longitude, each.latitude)][:_MOST_LISTED]
