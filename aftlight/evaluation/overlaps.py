"""Which regions of a benchmark share earthquakes, and so must be left out together."""

from collections.abc import Sequence

from aftlight.geo import distance_km
from aftlight.sequences.records import Quake

_SAME_SECONDS, _SAME_KM = 60, 150


def _share(first: Sequence[Quake], second: Sequence[Quake]) -> bool:
    by_day = {each.time.date() for each in first} & {each.time.date() for each in second}
    first, second = ([each for each in quakes if each.time.date() in by_day] for quakes in (first, second))
    return any(
        abs((a.time - b.time).total_seconds()) <= _SAME_SECONDS
        and distance_km(a.latitude, a.longitude, b.latitude, b.longitude) <= _SAME_KM
        for a in first
        for b in second
    )


def independent_regions(mainshocks: Sequence[Sequence[Quake]]) -> list[list[int]]:
    """For each region, the positions of the other regions that have none of its mainshocks."""
    return [
        [other for other, theirs in enumerate(mainshocks) if other != own and not _share(ours, theirs)]
        for own, ours in enumerate(mainshocks)
    ]
