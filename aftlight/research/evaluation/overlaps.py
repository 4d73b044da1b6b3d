"""Which regions of a benchmark share earthquakes, and so must be left out together."""

from collections.abc import Sequence

from aftlight.basics.geo import distance_km
from aftlight.basics.times import to_us
from aftlight.catalogs.same_earthquake import TWO_REGIONS
from aftlight.models.sequences.records import Quake


def are_one_earthquake(first: Quake, second: Quake) -> bool:
    """Whether two agencies' solutions are near enough in time and place."""
    time_us = to_us(first.time) - to_us(second.time)
    # Most pairs are far apart in time, which is much quicker to see.
    if abs(time_us) > TWO_REGIONS.time_us:
        return False
    km = distance_km(first.latitude, first.longitude, second.latitude, second.longitude)
    return bool(TWO_REGIONS.allows(time_us, km, first.magnitude - second.magnitude))


def _share(first: Sequence[Quake], second: Sequence[Quake]) -> bool:
    days = {each.time.date() for each in first} & {each.time.date() for each in second}
    first, second = ([each for each in quakes if each.time.date() in days] for quakes in (first, second))
    return any(are_one_earthquake(ours, theirs) for ours in first for theirs in second)


def independent_regions(mainshocks: Sequence[Sequence[Quake]]) -> list[list[int]]:
    """For each region, the positions of the other regions that have none of its mainshocks."""
    return [
        [other for other, theirs in enumerate(mainshocks) if other != own and not _share(ours, theirs)]
        for own, ours in enumerate(mainshocks)
    ]
