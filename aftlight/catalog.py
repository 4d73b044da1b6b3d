"""A catalogue as its source gave it: one array for each column."""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from aftlight.arrays import Bools, Floats, Ints, Objects
from aftlight.times import from_us

DELETED = "not existing"
_NOT_AN_EARTHQUAKE = re.compile(
    "blast|explosion|quarry|nuclear|sonic|acoustic|thunder|atmospheric|meteor|crash|collapse|slide|avalanche"
    "|debris|eruption|ice ?quake|burst|road cut|levee|mining|mine |anthropogenic|industrial|hydro|noise"
    "|low-frequency|duplicate|not existing|not locatable|outside of network|^other"
)


@lru_cache(maxsize=1024)
def is_earthquake(event_type: str) -> bool:
    """A blank or unfamiliar type counts as one, since a lost aftershock can turn a light green."""
    return not _NOT_AN_EARTHQUAKE.search(event_type)


def has_unknown_type(event_type: str) -> bool:
    """QuakeML's "other event" is used for duplicates, but also for earthquakes that it has no word for."""
    return event_type.startswith("other")


@dataclass(frozen=True, slots=True)
class Details:
    """What only some sources give."""

    place: str = ""
    magnitudes: Mapping[str, float] = field(default_factory=dict)
    aliases: tuple[str, ...] = ()


NO_DETAILS = Details()


class Event(NamedTuple):
    """One row of a catalogue. An unknown depth is NaN."""

    time_us: int
    latitude: float
    longitude: float
    depth_km: float
    magnitude: float
    magnitude_type: str = ""
    id: str = ""
    event_type: str = ""
    details: Details = NO_DETAILS


def derived_id(time_us: int, latitude: float, longitude: float, magnitude: float) -> str:
    """An id for an event that has none, the same wherever the event stands in its file."""
    digest = zlib.crc32(f"{time_us} {latitude:.6f} {longitude:.6f} {magnitude:.3f}".encode())
    return f"{from_us(time_us):%Y%m%dT%H%M%S}-{digest:08x}"


def _objects(values: Iterable[Any]) -> Objects:
    return np.fromiter(values, dtype=object)


@dataclass(frozen=True, eq=False)
class Catalog:
    """A list of events as their source gave them, with one numpy array for each column.

    Times are whole microseconds since 1970 UTC. Latitude and longitude are in degrees, and depth is in km,
    with NaN where it is unknown. Index it with a slice, a mask or row numbers to get a smaller catalogue.
    """

    time_us: Ints
    latitude: Floats
    longitude: Floats
    depth_km: Floats
    magnitude: Floats
    magnitude_type: Objects
    id: Objects
    event_type: Objects
    details: Objects

    @classmethod
    def of(cls, events: Iterable[Iterable[Any]]) -> "Catalog":
        """Make a catalogue from `Event` rows, or from other rows with the same fields in that order."""
        columns: list[Any] = list(zip(*events, strict=True)) or [()] * len(Event._fields)
        time_us, *numbers = columns[:5]
        arrays: list[Any] = [np.array(time_us, dtype=np.int64)]
        arrays += [np.array(column, dtype=np.float64) for column in numbers]
        return cls(*arrays, *map(_objects, columns[5:]))

    @classmethod
    def from_arrays(
        cls, time_us: Ints, latitude: Floats, longitude: Floats, depth_km: Floats, magnitude: Floats
    ) -> "Catalog":
        """Make a catalogue of earthquakes from five arrays of equal length.

        Times are microseconds since 1970 UTC, positions are degrees and depths are km. The events get no
        ids, and no types of magnitude or of event.
        """
        blanks = (np.full(len(time_us), default, dtype=object) for default in Event._field_defaults.values())
        return cls(time_us, latitude, longitude, depth_km, magnitude, *blanks)

    @classmethod
    def join(cls, parts: Iterable["Catalog"]) -> "Catalog":
        columns = zip(*(part._columns() for part in (cls.of([]), *parts)), strict=True)
        return cls(*(np.concatenate(column) for column in columns))

    def _columns(self) -> list[Any]:
        return [getattr(self, column.name) for column in fields(self)]

    def __len__(self) -> int:
        return len(self.time_us)

    def __getitem__(self, rows: Bools | Ints | slice) -> "Catalog":
        return Catalog(*(column[rows] for column in self._columns()))

    def __iter__(self) -> Iterator[Event]:
        step = 20_000
        for start in range(0, len(self), step):
            yield from map(Event, *(column[start : start + step].tolist() for column in self._columns()))

    def in_time_order(self) -> "Catalog":
        """Simultaneous events go largest first, then by place, so that file order never matters."""
        return self[np.lexsort((self.longitude, self.latitude, -self.magnitude, self.time_us))]


def identical_pairs(catalog: Catalog, sizes: Floats | Ints) -> list[tuple[int, int]]:
    """Rows with the same time, place, depth and size, each with the next such row in order of id."""
    order = np.argsort(catalog.time_us, kind="stable")
    tied = np.diff(catalog.time_us[order]) == 0
    groups = defaultdict(list)
    for row in np.union1d(order[:-1][tied], order[1:][tied]).tolist():
        place = catalog.latitude[row], catalog.longitude[row], str(catalog.depth_km[row])
        groups[catalog.time_us[row], place, sizes[row]].append(row)
    return [pair for rows in groups.values() for pair in pairwise(sorted(rows, key=catalog.id.__getitem__))]
