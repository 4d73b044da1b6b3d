"""Which earthquakes the method calls mainshocks."""

import re
import zlib
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.basics.geo import in_polygon, km_outside
from aftlight.basics.times import HOUR
from aftlight.errors import InputError
from aftlight.models.sequences.records import BeyondMethod
from aftlight.regions.earthquakes import Earthquakes
from aftlight.regions.region import Region

# A larger earthquake this soon takes the mainshock's place (Gentili, Brondi and Di Giovambattista 2023).
SUPERSEDED_WITHIN = 6 * HOUR
# An announced mainshock keeps its sequence until it is revised to further outside the rule than this.
# First magnitudes are often off by 0.3, and a new solution has moved an epicentre by up to 143 km.
KEPT_SMALLER_TENTHS = 4
KEPT_OUTSIDE_KM = 150


@dataclass(frozen=True)
class Mainshock:
    row: int
    sequence_id: str
    parent_id: str | None
    # The ids of events that may be this same earthquake, listed again.
    twins: tuple[str, ...] = ()
    beyond_method: BeyondMethod | None = None
    # The later sequence that speaks for its ground, and when that one's window ends.
    lead_id: str | None = None
    lead_until_us: int | None = None
    # Its aftershocks that must be announced, and have no sequence of their own.
    large_rows: tuple[int, ...] = ()


def sequence_id(region: Region, event_id: str) -> str:
    """Safe in a URL even where the event's id is itself a URI."""
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,60}", event_id):
        tail = re.sub(r"[^A-Za-z0-9]+", "-", event_id)[-30:].strip("-")
        event_id = f"{tail}-{zlib.crc32(event_id.encode()):08x}"
    return f"{region.id}.{event_id}"


def _has_window(region: Region, magnitude: float) -> bool:
    """A region's own laws are checked only from its threshold up."""
    try:
        return region.radius_km(magnitude) > 0 and region.duration_us(magnitude) > 0
    except InputError:
        return False


def mainshock_sized(earthquakes: Earthquakes, region: Region, announced: Collection[str]) -> Ints:
    """The rows at or above their era's threshold, and the announced ones that are a little below it."""
    shortfall = region.threshold_tenths(earthquakes.time_us) - earthquakes.tenths
    opens = shortfall <= 0
    if announced:
        for row in np.flatnonzero(~opens & (shortfall <= KEPT_SMALLER_TENTHS)).tolist():
            opens[row] = earthquakes.id[row] in announced and _has_window(region, earthquakes.magnitude(row))
    return np.flatnonzero(opens)


def find_mainshocks(
    earthquakes: Earthquakes, region: Region, announced: Collection[str] = ()
) -> list[Mainshock]:
    """Find the earthquakes that open a sequence, using no later information.

    An earthquake at or above the era's threshold opens one, unless it lies in the window of an earlier
    earthquake, at least as large, that opened one. This is Aftlight's own rule, since the papers use
    hindsight. Earthquakes outside the polygon take part in the rule, but are not returned. One whose id is
    in `announced` may be up to 0.4 below the threshold and 150 km outside the polygon.
    """
    rows = mainshock_sized(earthquakes, region, announced)
    strong = earthquakes[rows]
    published = in_polygon(region.polygon, strong.latitude, strong.longitude)
    for index in np.flatnonzero(~published).tolist():
        if strong.id[index] in announced:
            outside_km = km_outside(region.polygon, strong.latitude[index], strong.longitude[index])
            published[index] = outside_km <= KEPT_OUTSIDE_KM
    sizes = strong.tenths.tolist()
    shadowed = [False] * len(strong)
    parent = [-1] * len(strong)
    opened: dict[int, Mainshock] = {}
    for index in range(len(strong)):
        if shadowed[index]:
            continue
        later = strong.window(index, region)
        for child in later.tolist():
            if sizes[child] <= sizes[index]:
                shadowed[child] = True
            # Of several possible parents, the largest; the latest of equals.
            elif published[index] and (parent[child] < 0 or sizes[parent[child]] <= sizes[index]):
                parent[child] = index
        if not published[index]:
            continue
        parent_id = opened[parent[index]].sequence_id if parent[index] >= 0 else None
        opened[index] = Mainshock(int(rows[index]), sequence_id(region, strong.event_id(index)), parent_id)
    return list(opened.values())
