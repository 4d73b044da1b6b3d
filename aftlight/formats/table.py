"""Tables with named columns: FDSN text, ComCat, Quake Search, CSEP, HORUS and any other CSV."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC

from aftlight.catalog import DELETED, NO_DETAILS, Details, Event
from aftlight.errors import InputError
from aftlight.formats import values
from aftlight.formats.collect import Collector
from aftlight.formats.columns import Header, read_header
from aftlight.formats.dates import TimeReader, month_number
from aftlight.formats.options import parse_zone

Row = tuple[int, list[str]]

HEADER_WITHIN_LINES = 100
_DELIMITERS = ("|", "\t", ";", ",", None)
_LONGEST_QUOTED_LINES = 10
_CORE = ("time", "date", "second", "latitude", "longitude", "depth", "magnitude")


def split_line(line: str, delimiter: str | None) -> list[str]:
    """Cells of one line; no delimiter means runs of white space."""
    if '"' not in line:
        return line.split(delimiter)
    try:
        return next(
            csv.reader([line.strip(" ")], delimiter=delimiter or " ", skipinitialspace=True, strict=True)
        )
    except csv.Error:
        return [cell.strip().strip('"') for cell in line.split(delimiter)]


def find_header(lines: Sequence[str], collector: Collector) -> tuple[int, str | None, Header]:
    """The line that comes nearest to naming every needed column, with its delimiter."""
    best: tuple[int, str | None, Header] = (0, None, Header([], {}, {}))
    for index, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        for delimiter in _DELIMITERS:
            if len(line) < 20_000 and (delimiter is None or delimiter in line):
                header = read_header(split_line(line, delimiter), collector.options.columns)
                if not header.missing:
                    return index, delimiter, header
                if len(header.missing) < len(best[2].missing):
                    best = index, delimiter, header
    return best


def delimited_rows(lines: Sequence[str], start: int, delimiter: str | None, width: int) -> Iterator[Row]:
    """A quoted cell may span lines, but a stray quote must not swallow the rows after it."""
    index = start
    while index < len(lines):
        line = lines[index]
        index += 1
        number, cells = index, split_line(line, delimiter)
        if line.count('"') % 2 and delimiter != "|":
            for last in range(index, min(index + _LONGEST_QUOTED_LINES, len(lines))):
                if len(lines[last].split(delimiter)) >= width:
                    break
                line += "\n" + lines[last]
                if line.count('"') % 2 == 0:
                    cells, index = split_line(line, delimiter), last + 1
                    break
        yield number, cells


def read_rows(
    header: Header, rows: Iterable[Row], collector: Collector, lines: Callable[[], Iterable[str]]
) -> None:
    at, width = header.positions, len(header.names)
    collector.depth_in_metres = header.units.get("depth") in ("m", "metres", "meters")
    read_event = _event_reader(header, collector, lines)
    shortest = min(width, max(at[role] for role in _CORE if role in at) + 2)
    for line, cells in rows:
        try:
            if len(cells) != width:
                cells = _fit(cells, header, shortest)
            collector.add(line, read_event(cells))
        except ValueError as error:
            joined = "".join(cells).strip()
            if joined and not joined.startswith("#") and cells != header.names:
                event_id = (
                    values.text(cells[at["id"]]) if at.get("id", width) < min(len(cells), width) else ""
                )
                collector.skip(line, error, event_id)


def _fit(cells: list[str], header: Header, shortest: int) -> list[str]:
    width = len(header.names)
    extra = len(cells) - width
    if extra > 0 and not "".join(cells[width:]).strip():
        return cells[:width]
    place = header.positions.get("place")
    # FDSN text escapes nothing, so a bar in a place name adds cells.
    if extra > 0 and place is not None and header.names[place].strip().lower() == "eventlocationname":
        return [*cells[:place], "|".join(cells[place : place + extra + 1]), *cells[place + extra + 1 :]]
    if shortest <= len(cells) < width:
        return cells + [""] * -extra
    raise ValueError(f"{len(cells)} columns where the header has {width}")


def _time_reader(
    header: Header, collector: Collector, lines: Callable[[], Iterable[str]]
) -> Callable[[list[str]], int]:
    at = header.positions
    stated = next((header.units[role] for role in ("time", "date", "hour") if header.units.get(role)), "")
    if stated == "local" and not collector.options.time_zone:
        raise InputError("the times are headed as local; say which zone with --time-zone")
    zone = parse_zone(stated) if stated in ("jst", "nzst", "nzdt") else UTC
    times = TimeReader(collector.options, zone, lines)

    def part(cells: list[str], role: str) -> float:
        if role == "month" and cells[at[role]].strip().isalpha():
            return month_number(cells[at[role]])
        return values.number(cells[at[role]], role) if role in at else 0

    def date(cells: list[str]) -> str:
        if "date" in at:
            # A spreadsheet's date cell comes with a midnight of its own.
            return re.sub(r"[T ]00:00:00$", "", cells[at["date"]].strip())
        return "{:.0f}-{:.0f}-{:.0f}".format(*(part(cells, role) for role in ("year", "month", "day")))

    def with_date(cells: list[str]) -> int:
        if "time" not in at:
            clock = "{:.0f}:{:.0f}:{:f}".format(*(part(cells, role) for role in ("hour", "minute", "second")))
            return times.parse(f"{date(cells)} {clock}")
        clock = cells[at["time"]].strip()
        return times.parse(f"{date(cells)} {clock}" if re.match(r"\d\d?:|$", clock) else clock)

    has_day, has_clock = at.keys() >= {"year", "month", "day"}, at.keys() >= {"hour", "minute"}
    if has_day and has_clock and "time" not in at:
        parts = ("year", "month", "day", "hour", "minute", "second")
        return lambda cells: times.from_parts(*(part(cells, role) for role in parts))
    if ("date" in at or has_day) and ("time" in at or has_clock):
        return with_date
    only = at["time"] if "time" in at else at["date"]
    return lambda cells: times.parse(cells[only])


def _event_reader(
    header: Header, collector: Collector, lines: Callable[[], Iterable[str]]
) -> Callable[[list[str]], Event]:
    at = header.positions
    read_time = _time_reader(header, collector, lines)
    latitude_at, longitude_at, magnitude_at = at["latitude"], at["longitude"], at["magnitude"]
    depth_at, scale_at, id_at, type_at, place_at, status_at = (
        at.get(role) for role in ("depth", "magnitude_type", "id", "type", "place", "status")
    )
    headed_scale = header.units["magnitude"].capitalize().replace("Ml", "ML").replace("Mb", "mb")
    north = -1 if header.units["latitude"] == "s" else 1
    east = -1 if header.units["longitude"] == "w" else 1

    def read_event(cells: list[str]) -> Event:
        depth_cell = "nan" if depth_at is None else cells[depth_at]
        try:
            latitude, longitude = float(cells[latitude_at]), float(cells[longitude_at])
            depth, magnitude = float(depth_cell), float(cells[magnitude_at])
        except ValueError:
            latitude = values.coordinate(cells[latitude_at], "latitude")
            longitude = values.coordinate(cells[longitude_at], "longitude")
            magnitude = values.number(cells[magnitude_at], "magnitude")
            if "." in cells[latitude_at] and re.fullmatch(r"\s*\d{1,3},\d{3}(\.\d*)?\s*", depth_cell):
                depth_cell = depth_cell.replace(",", "")
            depth = values.number(depth_cell.lower().removesuffix("km"), "depth")
        event_type = "" if type_at is None else values.event_type(cells[type_at])
        if status_at is not None and cells[status_at].strip().lower() == "deleted":
            event_type = DELETED
        place = "" if place_at is None else values.text(cells[place_at])
        return Event(
            read_time(cells),
            latitude if north > 0 else -math.fabs(latitude),
            longitude if east > 0 else -math.fabs(longitude),
            depth,
            magnitude,
            headed_scale if scale_at is None else values.magnitude_type(cells[scale_at]),
            "" if id_at is None else values.text(cells[id_at]),
            event_type,
            Details(place) if place else NO_DETAILS,
        )

    return read_event
