"""Tables whose date is in another zone than their clock. Joined as they stand, some rows are a day out."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import timedelta, timezone, tzinfo

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.basics.times import DAY, HOUR, MINUTE, from_us, to_us
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.columns import Header
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.headings import LOCAL, NAMES, is_zone, read_heading
from aftlight.catalogs.formats.options import parse_zone
from aftlight.errors import InputError

LOCAL_CLOCK = "local_time"
# A row's time, with its date taken to be in the zone of its clock, and its cells.
TimedRow = tuple[int, Sequence[str]]

_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?):(\d\d)(?::[\d.,]*)? ?([ap]m)?|^(\d\d)(\d\d)\d\d(?:\.\d+)?$", re.IGNORECASE
)
# Every zone is a whole number of these from UTC.
_ZONE_STEP = 15 * MINUTE
_OFFSETS = range(-12 * HOUR, 14 * HOUR + 1, _ZONE_STEP)
# A catalogue in time order may still have this share of its rows out of place.
_STRAY_SHARE = 0.02
# Fewer rows are too often in order by chance, under one of so many offsets.
_LEAST_ROWS_TO_SUSPECT = 5


def _time_of_day(cell: str) -> int | None:
    found = _CLOCK.search(cell.strip()[:60])
    if not found:
        return None
    hour = int(found[1] or found[4])
    if found[3]:
        hour = hour % 12 + 12 * (found[3].lower() == "pm")
    return hour * HOUR + int(found[2] or found[5]) * MINUTE


def _ahead(local: str, utc_us: int | None) -> int | None:
    """How far a local clock is ahead of UTC, from 0 to 24 hours. None if it is no clock of any zone."""
    clock = _time_of_day(local)
    if clock is None or utc_us is None:
        return None
    ahead = (clock - utc_us + _ZONE_STEP // 2) // _ZONE_STEP * _ZONE_STEP
    return ahead % DAY if abs(clock - utc_us - ahead) <= 2 * MINUTE else None


def local_clock_column(header: Header, rows: Sequence[Sequence[str]]) -> int | None:
    """The column that keeps a zone's distance from the clock in UTC, whatever its heading."""
    whole = [row for row in rows if len(row) >= len(header.names)]
    clocks = [_time_of_day(row[header.positions["time"]]) for row in whole]
    for at in header.unused:
        is_timed = read_heading(header.names[at]).name in NAMES["time"]
        cells = [row[at] if is_timed or ":" in row[at] else "" for row in whole]
        if sum(map(bool, map(_ahead, cells, clocks))) > len(whole) / 2:
            return at
    return None


def _disorder(times: Ints) -> int:
    steps = np.diff(times)
    return int(min((steps < 0).sum(), (steps > 0).sum()))


def _shows_order(times: Ints, rather_than: Ints) -> bool:
    return _disorder(times) < _disorder(rather_than) and _disorder(times) <= _STRAY_SHARE * len(times)


def _moved(times: Ints, offsets: Ints | int) -> Ints:
    """The true times, if the dates were those of clocks that are `offsets` ahead of UTC."""
    return np.asarray(times - (times % DAY + offsets) // DAY * DAY)


class LocalDates:
    """Settles from the headings, or else from the order of a sample of rows, which zone the dates are in."""

    def __init__(
        self, header: Header, rows: Sequence[TimedRow], reader: TimeReader, collector: Collector
    ) -> None:
        self._header = header
        self._reader = reader
        self._collector = collector
        self._date_at = header.positions.get("date", header.positions.get("day", 0))
        # The dates' zone, or else the usual offset of the local clock that they go with.
        self._zone: tzinfo | None = None
        self._usual_offset: int | None = None
        self._is_local = False
        # Said only once a row has come to which it makes a difference.
        self._doubt = ""
        stated = header.units["date"] if "date" in header.positions else ""
        clock = header.units["time" if "time" in header.positions else "hour"]
        times = np.array([time_us for time_us, _ in rows], dtype=np.int64)
        if stated == clock or not is_zone(clock) or not rows:
            return
        if LOCAL_CLOCK in header.positions:
            self._beside_two_clocks(times, [cells for _, cells in rows], is_stated=is_zone(stated))
        elif is_zone(stated):
            self._zone = self._stated_zone(stated)
            reader.about_dates = f"dates are in {self._zone}"
        elif clock == "utc":
            self._beside_one_clock(times)

    def _stated_zone(self, stated: str) -> tzinfo:
        name = self._collector.options.time_zone if stated == LOCAL else stated
        if not name:
            raise InputError(
                "the dates are headed as local, but the clock is not; say their zone with --time-zone"
            )
        return parse_zone(name)

    def _beside_one_clock(self, times: Ints) -> None:
        if len(times) < _LEAST_ROWS_TO_SUSPECT or not _disorder(times):
            return
        if given := self._collector.options.time_zone:
            if _shows_order(self._in_zone(times, parse_zone(given)), times):
                self._zone = parse_zone(given)
                self._reader.about_dates = f"dates are in {self._zone}, as the order of the rows shows"
        elif any(_shows_order(_moved(times, offset), times) for offset in _OFFSETS):
            self._collector.notes.append(
                "the rows are in time order only if the dates are local, although the clock is UTC; "
                "if they are, give their zone with --time-zone, or some earthquakes will be a day out"
            )

    def _beside_two_clocks(self, times: Ints, rows: Sequence[Sequence[str]], *, is_stated: bool) -> None:
        positions = self._header.positions
        clocks = [row[positions[LOCAL_CLOCK]] for row in rows]
        ahead = Counter(filter(None, map(_ahead, clocks, times.tolist())))
        if not ahead:
            return
        self._usual_offset = self._with_sign(ahead.most_common(1)[0][0], rows)
        moved = _moved(times, self._offsets(times, clocks))
        if is_stated or _shows_order(moved, times) or _shows_order(times, moved):
            self._is_local = is_stated or _shows_order(moved, times)
            why = "the heading says" if is_stated else "the order of the rows shows"
            self._reader.about_dates = f"dates are {'local' if self._is_local else 'in UTC'}, as {why}"
        elif "time" not in self._header.named:
            # A date is most often written just before its own clock.
            distances = {role: abs(positions[role] - self._date_at - 0.1) for role in (LOCAL_CLOCK, "time")}
            self._is_local = distances[LOCAL_CLOCK] < distances["time"]
            self._doubt = self._describe_doubt(self._usual_offset)

    def _with_sign(self, ahead: int, rows: Sequence[Sequence[str]]) -> int:
        """Clocks in Hawaii and in Kiribati agree, but their dates do not."""
        if ahead not in _OFFSETS or ahead - DAY not in _OFFSETS:
            return ahead if ahead in _OFFSETS else ahead - DAY
        east = values.seeming_magnitude(rows[0][self._header.positions["longitude"]]) or 0
        # Tonga and Samoa lie west of 170°W, and keep the date of New Zealand.
        return ahead - DAY if -170 < east < 0 or 190 < east < 360 else ahead

    def _describe_doubt(self, offset: int) -> str:
        utc, local = (self._header.positions[role] + 1 for role in ("time", LOCAL_CLOCK))
        zone = timezone(timedelta(microseconds=offset))
        return (
            "nothing shows whether the date goes with the local clock or with the one in UTC, so it was "
            f"taken to be {'local' if self._is_local else 'in UTC'}, and some earthquakes may be a day "
            f"out; if it is in UTC, give --column time={utc}, and if it is local, give --column time={local} "
            f"--time-zone {zone} (or the zone's name, where the clocks change)"
        )

    def _offsets(self, times: Ints, clocks: Sequence[str]) -> Ints:
        """Each row has its own, since summer time changes it."""
        usual = self._usual_offset or 0
        ahead = np.array([usual if each is None else each for each in map(_ahead, clocks, times.tolist())])
        return np.asarray(usual + (ahead - usual + DAY // 2) % DAY - DAY // 2, dtype=np.int64)

    def _in_zone(self, times: Ints, zone: tzinfo) -> Ints:
        """Move each time to the day on which the calendar of `zone` shows the date that was written."""
        moved = []
        for time_us in times.tolist():
            try:
                written = from_us(time_us).astimezone(self._reader.zone)
                moved.append(to_us(written + (written.date() - written.astimezone(zone).date())))
            except OverflowError:
                moved.append(time_us)
        return np.array(moved, dtype=np.int64)

    def corrected(self, times: Ints, clocks: Sequence[str] | None) -> Ints:
        """`times` have each date taken to be in the zone of the clock, and `clocks` are the local ones."""
        if self._zone:
            return self._in_zone(times, self._zone)
        if self._usual_offset is None or clocks is None:
            return times
        moved = _moved(times, self._offsets(times, clocks))
        if self._doubt and (moved != times).any():
            self._collector.notes.append(self._doubt)
            self._doubt = ""
        return moved if self._is_local else times
