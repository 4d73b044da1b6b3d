"""Which earthquakes open a sequence."""

import re
import zlib
from dataclasses import dataclass

import numpy as np

from aftlight.earthquakes import Earthquakes
from aftlight.geo import in_polygon
from aftlight.region import Region


@dataclass(frozen=True)
class Mainshock:
    row: int
    sequence_id: str
    parent_id: str | None


def sequence_id(region: Region, event_id: str) -> str:
    """Safe in a URL even where the event's id is itself a URI."""
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,60}", event_id):
        tail = re.sub(r"[^A-Za-z0-9]+", "-", event_id)[-30:].strip("-")
        event_id = f"{tail}-{zlib.crc32(event_id.encode()):08x}"
    return f"{region.id}.{event_id}"


def find_mainshocks(earthquakes: Earthquakes, region: Region) -> list[Mainshock]:
    """Find the earthquakes that open a sequence, using no later information.

    An earthquake at or above the era's threshold opens one, unless it lies in the window of an earlier
    earthquake, at least as large, that opened one. This is Aftlight's own rule, since the papers use
    hindsight. Earthquakes outside the polygon take part in the rule, but are not returned.
    """
    rows = np.flatnonzero(earthquakes.tenths >= region.threshold_tenths(earthquakes.time_us))
    strong = earthquakes[rows]
    published = in_polygon(region.polygon, strong.latitude, strong.longitude)
    sizes, shadowed, parent = strong.tenths.tolist(), [False] * len(strong), [-1] * len(strong)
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
