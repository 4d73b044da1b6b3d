"""Which towns a sequence's map shows, the largest first."""

from collections.abc import Sequence

from aftlight.basics.geo import distance_km
from aftlight.regions.towns import Town

_MOST_ON_MAP = 10


def spread_out(towns: Sequence[Town], radius_km: float) -> list[Town]:
    """Far enough apart for their names not to overlap."""
    kept: list[Town] = []
    for town in towns:
        gaps_km = (distance_km(town.latitude, town.longitude, each.latitude, each.longitude) for each in kept)
        if len(kept) < _MOST_ON_MAP and all(gap > 0.45 * radius_km for gap in gaps_km):
            kept.append(town)
    return kept
