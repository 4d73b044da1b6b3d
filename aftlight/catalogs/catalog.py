"""A catalogue as its source gave it: one array for each column."""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aftlight.basics.arrays import Bools, Floats, Ints, Objects
from aftlight.basics.times import YEAR, from_us, iso
from aftlight.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

DELETED = "not existing"
DEEPEST_KM = 800
EARLIEST_US, LATEST_US = -1960 * YEAR, 7000 * YEAR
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


@dataclass(frozen=True, eq=False, repr=False)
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
        """Make a catalogue from `Event` rows, or from other rows with the same fields in that order.

        Values that cannot be in the right units raise InputError.
        """
        return unchecked(events).checked()

    @classmethod
    def from_arrays(
        cls, time_us: Ints, latitude: Floats, longitude: Floats, depth_km: Floats, magnitude: Floats
    ) -> "Catalog":
        """Make a catalogue of earthquakes from five arrays of equal length.

        Times are microseconds since 1970 UTC, or numpy datetimes. Positions are degrees and depths are km.
        Values that cannot be in those units raise InputError. The events get no ids, and no types of
        magnitude or of event.
        """
        try:
            times = np.asarray(time_us)
            times = times.astype("datetime64[us]") if times.dtype.kind == "M" else times
            with np.errstate(invalid="ignore"):
                times = times.astype(np.int64)
            numbers = [np.asarray(each, np.float64) for each in (latitude, longitude, depth_km, magnitude)]
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(f"every array must hold numbers, with times in microseconds: {error}") from error
        if times.ndim != 1 or any(each.shape != times.shape for each in numbers):
            raise InputError("the five arrays must have one dimension and the same length")
        return unlabelled(times, *numbers).checked()

    def checked(self) -> "Catalog":
        """Give this catalogue back, or raise InputError if a column is out of its range or in other units."""
        if not len(self):
            return self
        times = self.time_us
        if (wrong := (times < EARLIEST_US) | (times > LATEST_US)).any():
            raise InputError(
                f"time_us: {times[wrong][0]} is not in microseconds since 1970; "
                "if the times are nanoseconds, divide them by 1000"
            )
        # Those would be the years 1973 to 2128 in smaller units, and are the first weeks of 1970 in ours.
        for unit, scale in (("seconds", 1), ("milliseconds", 1000)):
            if 1e8 * scale <= np.median(times) <= times.max() <= 5e9 * scale and times.all():
                raise InputError(f"time_us: the times look like {unit}; multiply them by {10**6 // scale:,}")
        for name, low, high in (("latitude", -90, 90), ("longitude", -180, 360), ("magnitude", -9, 10)):
            column = getattr(self, name)
            if (wrong := ~((low <= column) & (column <= high))).any():
                raise InputError(
                    f"{name}: {column[wrong][0]:g} in row {wrong.argmax()} is not from {low} to {high}"
                )
        if looks_like_metres(self.depth_km):
            raise InputError(
                f"depth_km: most depths are over {DEEPEST_KM}, so they look like metres; divide them by 1000"
            )
        return self

    def to_dataframe(self) -> "DataFrame":
        """Give a row for each event, with times in UTC and depths in km."""
        import pandas as pd

        times = pd.to_datetime(self.time_us.astype("datetime64[us]"), utc=True)
        others = {name: getattr(self, name) for name in Event._fields if name not in ("time_us", "details")}
        return pd.DataFrame({"time": times, **others})

    @classmethod
    def join(cls, parts: Iterable["Catalog"]) -> "Catalog":
        columns = zip(*(part._columns() for part in (cls.of([]), *parts)), strict=True)
        return cls(*(np.concatenate(column) for column in columns))

    def _columns(self) -> list[Any]:
        return [getattr(self, name) for name in Event._fields]

    def __repr__(self) -> str:
        if not len(self):
            return "Catalogue of no events"
        first, last = (iso(from_us(each), "seconds") for each in (self.time_us.min(), self.time_us.max()))
        sizes = f"M{self.magnitude.min():g} to M{self.magnitude.max():g}"
        return f"Catalogue of {len(self):,} events from {first} to {last}, {sizes}"

    def _repr_html_(self) -> str:
        return f"<h4>{self!r}</h4>{self.to_dataframe().to_html(max_rows=10, border=0)}"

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
        order = np.argsort(self.time_us, kind="stable")
        same = np.flatnonzero(np.diff(self.time_us[order]) == 0)
        tied = order[places := np.union1d(same, same + 1)]
        keys = self.longitude[tied], self.latitude[tied], -self.magnitude[tied], self.time_us[tied]
        order[places] = tied[np.lexsort(keys)]
        return self[order]


def unchecked(events: Iterable[Iterable[Any]]) -> Catalog:
    """As `Catalog.of`, for rows that have been checked already or will be checked one by one."""
    columns: list[Any] = list(zip(*events, strict=True)) or [()] * len(Event._fields)
    time_us, *numbers = columns[:5]
    arrays: list[Any] = [np.array(time_us, dtype=np.int64)]
    arrays += [np.array(column, dtype=np.float64) for column in numbers]
    arrays += [np.fromiter(column, dtype=object) for column in columns[5:]]
    return Catalog(*arrays)


def unlabelled(time_us: Ints, *numbers: Floats) -> Catalog:
    """As `Catalog.from_arrays`, without its checks."""
    blanks = (np.full(len(time_us), default, dtype=object) for default in Event._field_defaults.values())
    columns: list[Any] = [*numbers, *blanks]
    return Catalog(time_us, *columns)


def looks_like_metres(depths: Floats) -> bool:
    return bool(np.count_nonzero(depths > DEEPEST_KM) > np.count_nonzero(depths > 0) / 2)


def identical_pairs(catalog: Catalog, sizes: Floats | Ints) -> list[tuple[int, int]]:
    """Rows with the same time, place, depth and size, each with the next such row in order of id."""
    order = np.argsort(catalog.time_us, kind="stable")
    tied = np.diff(catalog.time_us[order]) == 0
    groups = defaultdict(list)
    for row in np.union1d(order[:-1][tied], order[1:][tied]).tolist():
        place = catalog.latitude[row], catalog.longitude[row], str(catalog.depth_km[row])
        groups[catalog.time_us[row], place, sizes[row]].append(row)
    return [pair for rows in groups.values() for pair in pairwise(sorted(rows, key=catalog.id.__getitem__))]
