"""The checks that every format's rows pass through on their way into a catalogue."""

import math
from dataclasses import dataclass, replace

import numpy as np

from aftlight.catalog import DELETED, Catalog, Event
from aftlight.errors import InputError
from aftlight.formats.options import ReadOptions
from aftlight.geo import wrap_longitude
from aftlight.times import MINUTE, YEAR, from_us, iso, to_us

_DEEPEST_KM = 800
_NO_MAGNITUDE_AT_OR_BELOW = -9
_EARLIEST_US, _LATEST_US = -1960 * YEAR, 7000 * YEAR


@dataclass(frozen=True)
class Skipped:
    """A row that gave no event. `line` counts events in formats that have no lines of their own."""

    line: int
    reason: str
    event_id: str = ""
    # False for a well-formed row that a rule leaves out, such as one with no magnitude.
    unreadable: bool = True


@dataclass(frozen=True)
class Reading:
    catalog: Catalog
    format: str
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[str, ...] = ()
    deleted_ids: tuple[str, ...] = ()


class Collector:
    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.notes: list[str] = []
        # A format or a header that states the unit sets this; the user's option still wins.
        self.depth_in_metres = False
        self._latest_us = to_us(options.latest) if options.latest else _LATEST_US
        self._parts: list[Catalog] = []
        self._events: list[Event] = []
        self._lines: list[int] = []
        self._skipped: list[Skipped] = []
        self._deleted: list[str] = []
        self._look_swapped = 0

    def skip(self, line: int, reason: str | Exception, event_id: str = "", unreadable: bool = True) -> None:
        if isinstance(reason, InputError):
            raise InputError(f"line {line}: {reason}") from reason
        self._skipped.append(Skipped(line, str(reason), event_id, unreadable))

    def delete(self, line: int, *event_ids: str) -> None:
        self._deleted += filter(None, event_ids)
        self.skip(line, "marked as deleted", event_ids[0], unreadable=False)

    def add(self, line: int, event: Event) -> None:
        if self.options.swap_coordinates:
            event = event._replace(latitude=event.longitude, longitude=event.latitude)
        time_us, latitude, longitude, depth, magnitude, _, event_id, event_type, details = event
        if event_type == DELETED:
            self.delete(line, event_id, *details.aliases)
        elif not (-90 <= latitude <= 90 and -180 <= longitude <= 360):
            self._look_swapped += abs(latitude) <= 360 and abs(longitude) <= 90
            self.skip(line, f"latitude {latitude:g}, longitude {longitude:g} is no place on Earth", event_id)
        elif not magnitude > _NO_MAGNITUDE_AT_OR_BELOW:
            self.skip(line, "no magnitude", event_id, unreadable=False)
        elif magnitude > 10 or math.isinf(depth) or time_us < _EARLIEST_US:
            self.skip(line, f"magnitude {magnitude:g}, its depth or its time is impossible", event_id)
        elif time_us > self._latest_us:
            when = iso(from_us(min(time_us, _LATEST_US)), "seconds")
            self.skip(line, f"dated in the future ({when})", event_id, unreadable=False)
        else:
            self._events.append(
                event._replace(longitude=wrap_longitude(longitude)) if longitude > 180 else event
            )
            self._lines.append(line)
            if len(self._events) >= 20_000:
                self._parts.append(Catalog.of(self._events))
                self._events = []

    def finish(self, format_name: str) -> Reading:
        catalog = Catalog.join([*self._parts, Catalog.of(self._events)])
        self._parts, self._events = [], []
        if self._look_swapped > max(len(catalog) / 10, 1 if len(catalog) else 0):
            raise InputError(
                f"{self._look_swapped} latitudes are beyond 90°, so latitude and longitude look swapped; "
                "if they are, give --swap-coordinates"
            )
        unreadable = [row for row in self._skipped if row.unreadable]
        if unreadable and len(unreadable) == len(self._skipped) and not len(catalog):
            raise InputError(f"no row could be read; line {unreadable[0].line}: {unreadable[0].reason}")
        catalog = self._without_repeats(self._in_km(catalog))
        skipped = tuple(sorted(self._skipped, key=lambda row: row.line))
        return Reading(catalog.in_time_order(), format_name, skipped, tuple(self.notes), tuple(self._deleted))

    def _in_km(self, catalog: Catalog) -> Catalog:
        unit = self.options.depth_unit
        if unit == "m" or (unit is None and self.depth_in_metres):
            return replace(catalog, depth_km=np.round(catalog.depth_km / 1000, 9))
        too_deep = catalog.depth_km > _DEEPEST_KM
        if unit is None and too_deep.sum() > np.count_nonzero(catalog.depth_km > 0) / 2:
            raise InputError(
                f"most depths are over {_DEEPEST_KM} km (line {self._lines[too_deep.argmax()]}: "
                f"{catalog.depth_km[too_deep][0]:g}), so they look like metres; give --depth-unit m or km"
            )
        return catalog

    def _without_repeats(self, catalog: Catalog) -> Catalog:
        """A repeated mainshock would confirm itself. Of two versions of one id, the later row stands."""
        keep = np.ones(len(catalog), dtype=bool)
        depths = np.nan_to_num(catalog.depth_km, nan=-1e9)
        numbers = (depths, catalog.longitude, catalog.latitude, catalog.magnitude, catalog.time_us)
        order = np.lexsort(numbers)
        same = np.all([np.diff(column[order]) == 0 for column in numbers], axis=0)
        for first, second in zip(order[:-1][same].tolist(), order[1:][same].tolist(), strict=True):
            keep[second] = False
            self.skip(self._lines[second], f"repeats line {self._lines[first]}", catalog.id[second], False)
        latest: dict[str, int] = {}
        for row, event_id in enumerate(catalog.id):
            if not event_id or not keep[row]:
                continue
            earlier = latest.get(event_id)
            if earlier is not None and abs(catalog.time_us[row] - catalog.time_us[earlier]) > MINUTE:
                # Another earthquake under the same id: both are kept.
                catalog.id[row] = f"{event_id}@{iso(from_us(catalog.time_us[row]))}"
                continue
            if earlier is not None:
                keep[earlier] = False
                self.skip(self._lines[earlier], f"replaced by line {self._lines[row]}", event_id, False)
            latest[event_id] = row
        return catalog if keep.all() else catalog[keep]
