"""The checks that every format's rows pass through on their way into a catalogue."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from aftlight.basics.arrays import Bools, Ints
from aftlight.basics.times import MINUTE, iso_us, to_us
from aftlight.catalogs.catalog import (
    DEEPEST_KM,
    DELETED,
    EARLIEST_US,
    LATEST_US,
    Catalog,
    Event,
    identical_pairs,
    looks_like_metres,
    unchecked,
)
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.reading import Reading as Reading
from aftlight.catalogs.formats.reading import Skipped as Skipped
from aftlight.catalogs.formats.suspicions import refuse_heavy_losses, suspicions
from aftlight.catalogs.formats.values import CONTROL, event_type, number
from aftlight.errors import InputError

BLOCK_ROWS = 2000
NO_MAGNITUDE, IN_THE_FUTURE = "no magnitude", "dated in the future"
NOT_LOCATED = "a placeholder at 0, 0, and no earthquake"
_LONGEST_ROW_KEPT = 1000
_NO_PLACE = "latitude {event.latitude:g}, longitude {event.longitude:g} is no place on Earth"
_NO_MAGNITUDE_AT_OR_BELOW = -9
_NO_SCALE = ("Unk", "unk", "un", "n")


class NoReadableRowError(InputError):
    def __init__(self, rows: Sequence[Skipped]) -> None:
        super().__init__(f"no row could be read; line {rows[0].line}: {rows[0].reason}")
        self.rows = tuple(rows)


def _located(latitude: object, longitude: object) -> tuple[float, float] | None:
    try:
        north, east = number(latitude, "latitude"), number(longitude, "longitude")
    except ValueError:
        return None
    # Agencies write 0, 0 for an event that they have not located.
    is_placeholder = north == east == 0
    return (north, east) if abs(north) <= 90 and -180 <= east <= 360 and not is_placeholder else None


def _picked(lines: Ints, block: Catalog, rows: Bools) -> Iterable[tuple[int, Event]]:
    """Some events with their lines. There are usually none, and then no catalogue is made of them."""
    return zip(lines[rows].tolist(), block[rows], strict=True) if rows.any() else ()


class Collector:
    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.notes: list[str] = []
        # Remarks that may hold for many events, each with its count.
        self.remarks: Counter[str] = Counter()
        self.columns: dict[str, str] = {}
        self.unused_columns: tuple[str, ...] = ()
        # A format or a header that states the unit sets this; the user's option still wins.
        self.depth_in_metres = False
        # ZMAP has no ids and coarse values, so rows that are alike and adjacent are passed on as given.
        self.keeps_adjacent_twins = False
        self._latest_us = to_us(options.latest) if options.latest else LATEST_US
        self._parts: list[Catalog] = []
        self._waiting: list[tuple[int, Event]] = []
        self._lines = array("q")
        self._skipped: list[Skipped] = []
        self._deleted: list[str] = []
        self._look_swapped = self._missing_rows = 0
        self._clocks: list[TimeReader] = []

    def time_reader(
        self, zone: tzinfo | None = None, lines: Callable[[], Iterable[str]] = tuple, *, headed: bool = False
    ) -> TimeReader:
        """`zone` is the one that the format defines, or with `headed` the one in the column's heading."""
        self._clocks.append(TimeReader(self.options, zone, lines, headed=headed))
        return self._clocks[-1]

    def skip(
        self,
        line: int,
        reason: str | Exception,
        event_id: str = "",
        unreadable: bool = True,
        *,
        text: str = "",
        time_us: int | None = None,
        magnitude: float | None = None,
        place: tuple[object, object] = (None, None),
    ) -> None:
        """`place` is the row's latitude and longitude as it gives them, whether or not they can be read."""
        if isinstance(reason, InputError):
            raise InputError(f"line {line}: {reason}") from reason
        shown = CONTROL.sub("", text[:_LONGEST_ROW_KEPT]).strip()
        if time_us is not None and not EARLIEST_US <= time_us <= LATEST_US:
            time_us = None
        if magnitude is not None and not 0 < magnitude < 10:
            magnitude = None
        located = _located(*(place[::-1] if self.options.swap_coordinates else place))
        row = Skipped(line, str(reason), event_id, unreadable, shown, time_us, magnitude, located)
        self._skipped.append(row)

    def _skip_event(self, line: int, event: Event, reason: str, unreadable: bool) -> None:
        text = f"{event.id} at {event.latitude:g}, {event.longitude:g}, magnitude {event.magnitude:g}"
        size = event.magnitude if unreadable or reason == NOT_LOCATED else None
        # The event is swapped already, and `skip` takes the order of the source.
        place = event.latitude, event.longitude
        place = place[::-1] if self.options.swap_coordinates else place
        self.skip(
            line, reason, event.id, unreadable, text=text, time_us=event.time_us, magnitude=size, place=place
        )

    def claim_rows(self, name: str, claimed: int, held: int) -> None:
        """Hold a count that the content gives of itself against the rows that it has."""
        if claimed > held:
            self._missing_rows = claimed - held
            self.notes.append(f"its {name} is {claimed}, but it holds only {held} rows, so some are missing")

    def delete(self, line: int, *event_ids: str) -> None:
        self._deleted += filter(None, event_ids)
        self.skip(line, "marked as deleted", event_ids[0], unreadable=False)

    def reject(self, line: int, event_id: str) -> None:
        """An event that an analyst found to be false is withdrawn, just as a deleted one is."""
        self._deleted += filter(None, [event_id])
        self.skip(line, "its origin was rejected, so it is no earthquake", event_id, unreadable=False)

    def add(self, line: int, event: Event) -> None:
        self._waiting.append((line, event))
        if len(self._waiting) >= BLOCK_ROWS:
            self._flush()

    def _flush(self) -> None:
        waiting, self._waiting = self._waiting, []
        if waiting:
            self.add_block(np.array([line for line, _ in waiting]), unchecked(event for _, event in waiting))

    def add_block(self, lines: Ints, block: Catalog) -> None:
        self._flush()
        if self.options.swap_coordinates:
            block = replace(block, latitude=block.longitude, longitude=block.latitude)
        latitude, longitude, magnitude = block.latitude, block.longitude, block.magnitude
        unsized = magnitude == 0
        unsized[unsized] = [scale in _NO_SCALE for scale in block.magnitude_type[unsized]]
        too_early = block.time_us < EARLIEST_US
        # Each row's first fault is its reason: the test, the words, and whether the row is garbled.
        faults = (
            (~((abs(latitude) <= 90) & (abs(longitude - 90) <= 270)), _NO_PLACE, True),
            (~(magnitude > _NO_MAGNITUDE_AT_OR_BELOW), NO_MAGNITUDE, False),
            (magnitude > 10, "magnitude {event.magnitude:g} is impossible", True),
            (np.isinf(block.depth_km) | too_early, "the depth or time is impossible", True),
            (block.time_us > self._latest_us, IN_THE_FUTURE, False),
            ((latitude == 0) & (longitude == 0), NOT_LOCATED, False),
            (unsized, NO_MAGNITUDE, False),
        )
        keep = block.event_type != DELETED
        for line, event in _picked(lines, block, ~keep):
            self.delete(line, event.id, *event.details.aliases)
        look_swapped = (abs(latitude) > 90) & (abs(latitude) <= 360) & (abs(longitude) <= 90)
        self._look_swapped += int(look_swapped.sum())
        for failed, reason, unreadable in faults:
            for line, event in _picked(lines, block, keep & failed):
                self._skip_event(line, event, reason.format(event=event), unreadable)
            keep &= ~failed
        block = block[keep]
        wrapped = np.where(block.longitude > 180, np.round(block.longitude - 360, 10), block.longitude)
        self._parts.append(replace(block, longitude=wrapped))
        self._lines.extend(lines[keep].tolist())

    def finish(self, format_name: str) -> Reading:
        self._flush()
        catalog = Catalog.join(self._parts)
        self._parts = []
        if self._look_swapped > max(len(catalog) / 10, 1 if len(catalog) else 0):
            raise InputError(
                f"{self._look_swapped} latitudes are beyond 90°, so latitude and longitude look swapped; "
                "if they are, give --swap-coordinates"
            )
        unreadable = [row for row in self._skipped if row.unreadable]
        if unreadable and len(unreadable) == len(self._skipped) and not len(catalog):
            raise NoReadableRowError(unreadable)
        catalog = self._in_km(catalog)
        if self.options.earthquake_type:
            catalog.event_type[catalog.event_type == event_type(self.options.earthquake_type)] = "earthquake"
        keep = self._not_repeats(catalog)
        catalog, lines = catalog if keep.all() else catalog[keep], np.array(self._lines)[keep]
        skipped = tuple(sorted(self._skipped, key=lambda row: row.line))
        if not self.options.accept_skipped:
            refuse_heavy_losses(catalog, [row for row in skipped if row.reason != NOT_LOCATED])
        remarks = (f"in {count:,} event{'s' * (count > 1)}, {words}" for words, count in self.remarks.items())
        if any(clock.lacked_seconds for clock in self._clocks):
            self.notes.append("some rows give no seconds, so their times are to the minute")
        return Reading(
            catalog.in_time_order(),
            format_name,
            skipped,
            (*self.notes, *remarks, *suspicions(catalog, lines)),
            tuple(self._deleted),
            self._missing_rows,
            self.columns,
            self.unused_columns,
            "; ".join(filter(None, (clock.describe() for clock in self._clocks))),
            self.options.depth_unit or ("m" if self.depth_in_metres else "km"),
        )

    def _in_km(self, catalog: Catalog) -> Catalog:
        unit = self.options.depth_unit
        if unit == "m" or (unit is None and self.depth_in_metres):
            return replace(catalog, depth_km=np.round(catalog.depth_km / 1000, 9))
        too_deep = catalog.depth_km > DEEPEST_KM
        if unit is None and looks_like_metres(catalog.depth_km):
            raise InputError(
                f"most depths are over {DEEPEST_KM} km (line {self._lines[too_deep.argmax()]}: "
                f"{catalog.depth_km[too_deep][0]:g}), so they look like metres; give --depth-unit m or km"
            )
        return catalog

    def _not_repeats(self, catalog: Catalog) -> Bools:
        """A repeated mainshock would confirm itself. Of two versions of one id, the later row stands."""
        keep = np.ones(len(catalog), dtype=bool)
        ids, types = catalog.id, catalog.event_type
        twins = 0
        for first, second in identical_pairs(catalog, catalog.magnitude):
            if self.keeps_adjacent_twins and not np.ptp(catalog.time_us[first : second + 1]):
                twins += 1
            elif ids[first] == ids[second] and types[first] == types[second]:
                keep[second] = False
                self.skip(self._lines[second], f"repeats line {self._lines[first]}", ids[second], False)
        if twins:
            self.notes.append(f"{twins} rows are the same as the row before; the method counts each once")
        latest: dict[str, int] = {}
        for row in np.flatnonzero(keep & (ids != "")).tolist():
            event_id = ids[row]
            earlier = latest.get(event_id)
            if earlier is not None and abs(catalog.time_us[row] - catalog.time_us[earlier]) > MINUTE:
                # Another earthquake under the same id: both are kept.
                ids[row] = f"{event_id}@{iso_us(catalog.time_us[row])}"
                continue
            if earlier is not None:
                keep[earlier] = False
                self.skip(self._lines[earlier], f"replaced by line {self._lines[row]}", event_id, False)
            latest[event_id] = row
        return keep
