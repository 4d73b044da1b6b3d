"""Events from rows with named columns: FDSN text, ComCat, Quake Search, CSEP, HORUS, any CSV or xlsx."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC
from itertools import islice

import numpy as np

from aftlight.arrays import Floats, Ints, Objects
from aftlight.catalog import DELETED, NO_DETAILS, Catalog, Details
from aftlight.errors import InputError
from aftlight.formats import values
from aftlight.formats.collect import BLOCK_ROWS, Collector
from aftlight.formats.columns import Header
from aftlight.formats.dates import TimeReader, month_number
from aftlight.formats.options import parse_zone
from aftlight.formats.table import Row

_CORE = ("time", "date", "second", "latitude", "longitude", "depth", "magnitude")
_DATE_PARTS, _CLOCK_PARTS = ("year", "month", "day"), ("hour", "minute", "second")
_PLAIN_WORDS = re.compile(r"[\w./:]*", re.ASCII)
Columns = dict[str, Sequence[str]]


def read_rows(
    header: Header, rows: Iterable[Row], collector: Collector, lines: Callable[[], Iterable[str]]
) -> None:
    """`lines` gives the whole text again, in case day must be told from month."""
    collector.depth_in_metres = header.units.get("depth") in ("m", "metres", "meters")
    stated = next((header.units[role] for role in ("time", "date", "hour") if header.units.get(role)), "")
    if stated == "local" and not collector.options.time_zone:
        raise InputError("the times are headed as local; say which zone with --time-zone")
    zone = parse_zone(stated) if stated in ("jst", "nzst", "nzdt") else UTC
    times = TimeReader(collector.options, zone, lines)
    remaining = iter(rows)
    while block := list(islice(remaining, BLOCK_ROWS)):
        _add(block, header, times, collector)


def _add(rows: Sequence[Row], header: Header, times: TimeReader, collector: Collector) -> None:
    """Read rows together; where that fails, halve them until the bad ones stand alone."""
    width = len(header.names)
    try:
        table = list(
            zip(*(cells if len(cells) == width else _fit(cells, header) for _, cells in rows), strict=True)
        )
        columns: Columns = {role: table[at] for role, at in header.positions.items()}
        collector.add_block(np.array([line for line, _ in rows]), _catalog(columns, header, times))
    except ValueError as error:
        if len(rows) > 1:
            _add(rows[: len(rows) // 2], header, times, collector)
            _add(rows[len(rows) // 2 :], header, times, collector)
            return
        ((line, cells),) = rows
        if cells != header.names and not "".join(cells).lstrip().startswith("#"):
            at = header.positions.get("id", width)
            event_id = values.text(cells[at]) if at < min(len(cells), width) else ""
            collector.skip(
                line, error, event_id, text="|".join(cells), time_us=_own_time(cells, header, times)
            )


def _own_time(cells: list[str], header: Header, times: TimeReader) -> int | None:
    """An unreadable row may still have a time, which says where the catalogue has a hole."""
    with suppress(ValueError, KeyError, IndexError):
        return times.parse(cells[header.positions["time"]])
    return None


def _fit(cells: list[str], header: Header) -> list[str]:
    width = len(header.names)
    extra = len(cells) - width
    if extra > 0 and not "".join(cells[width:]).strip():
        return cells[:width]
    place = header.positions.get("place")
    # FDSN text escapes nothing, so a bar in a place name adds cells.
    if extra > 0 and place is not None and header.names[place].strip().lower() == "eventlocationname":
        return [*cells[:place], "|".join(cells[place : place + extra + 1]), *cells[place + extra + 1 :]]
    # Some programs drop empty cells at the end. A row that stops at a number may have been cut within it.
    last_needed = max(header.positions.get(role, 0) for role in _CORE)
    if last_needed + 1 < len(cells) < width:
        return cells + [""] * -extra
    raise ValueError(f"{len(cells)} columns where the header has {width}")


def _are_plain(cells: Sequence[str]) -> bool:
    """Whether they need no cleaning, as is usual for ids."""
    return max(map(len, cells)) < 100 and _PLAIN_WORDS.fullmatch("".join(cells)) is not None


def _numbers(cells: Sequence[str], name: str, spelt: Callable[[str, str], float] = values.number) -> Floats:
    with suppress(ValueError):
        return np.fromiter(map(float, cells), np.float64, len(cells))
    return np.array([spelt(cell, name) for cell in cells])


def _times(columns: Columns, times: TimeReader) -> Ints:
    count = len(columns["latitude"])

    def parts(roles: Sequence[str]) -> list[list[float]]:
        found = [_numbers(columns.get(role, "0" * count), role, _date_part) for role in roles]
        return list(np.column_stack(found).tolist())

    has_day, has_clock = columns.keys() >= {*_DATE_PARTS}, columns.keys() >= {"hour", "minute"}
    if has_day and has_clock and "time" not in columns:
        return np.array([times.from_parts(*row) for row in parts(_DATE_PARTS + _CLOCK_PARTS)])
    if not (("date" in columns or has_day) and ("time" in columns or has_clock)):
        return times.parse_block(columns.get("time") or columns["date"])
    if "date" in columns:
        # A spreadsheet's date cell comes with a midnight of its own.
        dates = [re.sub(r"[T ]00:00:00$", "", cell.strip()) for cell in columns["date"]]
    else:
        dates = ["{:.0f}-{:.0f}-{:.0f}".format(*row) for row in parts(_DATE_PARTS)]
    clocks = columns.get("time") or ["{:.0f}:{:.0f}:{:f}".format(*row) for row in parts(_CLOCK_PARTS)]
    pairs = zip(dates, map(str.strip, clocks), strict=True)
    return times.parse_block(
        [f"{date} {clock}" if re.match(r"\d\d?:|$", clock) else clock for date, clock in pairs]
    )


def _date_part(cell: str, role: str) -> float:
    return month_number(cell) if role == "month" and cell.strip().isalpha() else values.number(cell, role)


def _depths(columns: Columns) -> Floats:
    if "depth" not in columns:
        return np.full(len(columns["latitude"]), np.nan)
    has_decimal_points = any("." in cell for cell in columns["latitude"])

    def depth(cell: str, name: str) -> float:
        if has_decimal_points and re.fullmatch(r"\s*\d{1,3},\d{3}(\.\d*)?\s*", cell):
            cell = cell.replace(",", "")
        return values.number(cell.lower().removesuffix("km"), name)

    return _numbers(columns["depth"], "depth", depth)


def _catalog(columns: Columns, header: Header, times: TimeReader) -> Catalog:
    count = len(columns["latitude"])

    def texts(role: str, clean: Callable[[str], object], default: object = "") -> Objects:
        if role not in columns:
            return np.full(count, default, dtype=object)
        if clean is values.text and _are_plain(columns[role]):
            clean = str
        return np.fromiter(map(clean, columns[role]), dtype=object)

    def degrees(role: str, negative_unit: str) -> Floats:
        found = _numbers(columns[role], role, values.coordinate)
        return -np.abs(found) if header.units[role] == negative_unit else found

    event_types = texts("type", values.event_type)
    event_types[texts("status", values.event_type) == DELETED] = DELETED
    headed_scale = header.units["magnitude"].capitalize().replace("Ml", "ML").replace("Mb", "mb")
    return Catalog(
        latitude=degrees("latitude", "s"),
        longitude=degrees("longitude", "w"),
        magnitude=_numbers(columns["magnitude"], "magnitude"),
        depth_km=_depths(columns),
        time_us=_times(columns, times),
        magnitude_type=texts("magnitude_type", values.magnitude_type, headed_scale),
        id=texts("id", values.text),
        event_type=event_types,
        details=texts("place", lambda cell: Details(values.text(cell)) if cell else NO_DETAILS, NO_DETAILS),
    )
