"""Formats with a line for each event and no usable header, such as SCEDC's, the JMA's and hypoDD's."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, tzinfo
from functools import partial
from itertools import islice

from aftlight.catalogs.catalog import Details, Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.columns import CLOCK_PARTS, DATE_PARTS
from aftlight.catalogs.formats.dates import TimeReader, month_number
from aftlight.catalogs.formats.jma import DAILY_LIST_START, daily_list_row
from aftlight.catalogs.formats.options import JST
from aftlight.catalogs.formats.table import holds_figures, opening, split_line

_UNDER_A_HEADER = 12
_TIME_PARTS = DATE_PARTS + CLOCK_PARTS
_DATE_AND_TIME = r"(\d{4}) +(\d\d?) +(\d\d?) +(\d\d?) +(-?\d\d?) +(-?\d+\.\d+)"
_DECIMAL = r" +-?\d+\.\d*"
# The longitude's sign touches the latitude, and a count of 100 phases or more touches the depth.
_SCSN_PLACE = _DATE_AND_TIME + r" +(-?\d\d?) +(\d\d?\.\d\d) *(-?\d{1,3}) +(\d\d?\.\d\d) +[A-Z]"
_SCSN = re.compile(_SCSN_PLACE + r" *(-?\d+\.\d+) +(-?\d+\.\d\d) *\d+ +[\d.]+ +(\d+)", re.IGNORECASE)
_HYPODD_START = rf"\s*\d+({_DECIMAL}){{3}}( +[-\d.*]+){{6}} +{_DATE_AND_TIME}{_DECIMAL}"
_HYPODD_ROLES = "id latitude longitude depth - - - - - - year month day hour minute second magnitude"
_GROWCLUST_START = rf"\s*{_DATE_AND_TIME} +\d+({_DECIMAL}){{4}}( +\d+){{6}}{_DECIMAL}"
_GROWCLUST_ROLES = "year month day hour minute second id latitude longitude depth magnitude"
_GROWCLUST_INPUT_START = rf"\s*{_DATE_AND_TIME}({_DECIMAL}){{7}} +\d+\s*$"
_GROWCLUST_INPUT_ROLES = "year month day hour minute second latitude longitude depth magnitude - - - id"
_HYPODD_INPUT_START = rf"\s*(19|20)\d{{6}} +\d{{1,8}}({_DECIMAL}){{7}} +\d+( +\d)?\s*$"
_CENTENNIAL_START = r".{12}\d{4}( [ \d]\d){2} ( [ \d]\d){2}[ \d.]{6}.([ \d-]{4}\.\d{3}){2}[ \d.-]{6}[ \d]{8}"
_HYPOINVERSE_START = r"(19|20)\d{10}[ \d]{4}[ \d]\d[ SN][ \d]{4}[ \d]{2}\d[ EW][ \d]{4}[ \d-]{5}"
_JMA_TYPES = {
    "1": "earthquake",
    "2": "earthquake",
    "3": "explosion",
    "4": "volcanic eruption",
    "5": "low-frequency",
}


def _expect(cells: list[str], least: int, most: int) -> list[str]:
    if not least <= len(cells) <= most:
        raise ValueError(f"{len(cells)} columns where the format has {most}")
    return cells


def _time_parts(*cells: str) -> list[float]:
    """From the year down."""
    return list(map(values.number, cells, _TIME_PARTS))


def _scedc(line: str, times: TimeReader) -> Event:
    date, clock, kind, _, size, scale, north, east, down, _, name, *_ = _expect(line.split(), 11, 13)
    hypocentre = values.hypocentre(north, east, down)
    magnitude = values.number(size, "magnitude")
    magnitude = math.nan if scale.lower() == "n" else magnitude
    labels = values.magnitude_type(scale), values.text(name), values.event_type(kind)
    return Event(times.parse(f"{date} {clock}"), *hypocentre, magnitude, *labels)


def _noa(line: str, times: TimeReader) -> Event:
    year, month, day, hour, minute, second, north, east, down, size = _expect(line.split(), 10, 10)
    parts = _time_parts(year, str(month_number(month)), day, hour, minute, second)
    hypocentre = values.hypocentre(north, east, down)
    magnitude = values.number(size, "magnitude")
    return Event(times.from_parts(*parts), *hypocentre, magnitude, "ML")


def _csep(line: str, times: TimeReader) -> Event:
    east, north, size, time, down, *ids = _expect(split_line(line, ","), 6, 7)
    hypocentre = values.hypocentre(north, east, down)
    magnitude = values.number(size, "magnitude")
    return Event(times.parse(time), *hypocentre, magnitude, id=values.text("".join(ids[1:])))


def _by_position(roles: str, widths: tuple[int, int], line: str, times: TimeReader) -> Event:
    """Read plain numbers. `roles` names the first columns, with a dash for each that is not needed."""
    cells = dict(zip(roles.split(), _expect(line.split(), *widths), strict=False))
    hypocentre = values.hypocentre(cells["latitude"], cells["longitude"], cells["depth"])
    magnitude = values.number(cells["magnitude"], "magnitude")
    parts = _time_parts(*(cells[name] for name in _TIME_PARTS))
    return Event(times.from_parts(*parts), *hypocentre, magnitude, id=values.text(cells["id"]))


def _hypodd_input(line: str, times: TimeReader) -> Event:
    """The clock is hhmmss and hundredths, without its leading zeros."""
    date, clock, north, east, down, size, _, _, _, name, *_ = _expect(line.split(), 10, 11)
    clock = clock.zfill(8)
    parts = _time_parts(date[:4], date[4:6], date[6:], clock[:2], clock[2:4], f"{clock[4:6]}.{clock[6:]}")
    hypocentre = values.hypocentre(north, east, down)
    return Event(
        times.from_parts(*parts), *hypocentre, values.number(size, "magnitude"), id=values.text(name)
    )


def _centennial(line: str, times: TimeReader) -> Event:
    """Of up to twelve magnitudes, the first is the one that the catalogue prefers."""
    if len(line) < 71:
        raise ValueError("the record is cut short")
    parts = _time_parts(line[12:16], line[16:19], line[19:22], line[23:26], line[26:29], line[29:35])
    hypocentre = values.hypocentre(line[36:44], line[44:52], line[52:58])
    magnitude = values.number(line[66:70], "magnitude")
    kind = "explosion" if "X" in line[7:12].upper() else ""
    scale = values.magnitude_type(line[71:73])
    return Event(times.from_parts(*parts), *hypocentre, magnitude, scale, event_type=kind)


def _hypoinverse(line: str, times: TimeReader) -> Event:
    """The summary line. A blank in place of the hemisphere means north, or west."""
    if not re.match(_HYPOINVERSE_START, line):
        raise ValueError("the line is not laid out as Hypoinverse's are")
    line = line.ljust(150)
    parts = _time_parts(line[:4], line[4:6], line[6:8], line[8:10], line[10:12])
    parts.append(_hundredths(line[12:16], "second"))
    north = _degrees_and_hundredths(line[16:18], line[19:23], "latitude")
    west = _degrees_and_hundredths(line[23:26], line[27:31], "longitude")
    return Event(
        times.from_parts(*parts),
        -north if line[18] == "S" else north,
        west if line[26] == "E" else -west,
        values.number(line[31:36], "depth") / 100,
        values.number(line[147:150], "magnitude") / 100,
        values.magnitude_type(line[146]),
        values.text(line[136:146]),
    )


def _scsn(line: str, times: TimeReader) -> Event:
    if not (found := _SCSN.fullmatch(line.strip())):
        raise ValueError("the line is not laid out as SCSN's are")
    *parts, north, north_minutes, east, east_minutes, magnitude, depth = map(float, found.groups()[:-1])
    latitude = math.copysign(abs(north) + north_minutes / 60, north)
    longitude = math.copysign(abs(east) + east_minutes / 60, east)
    return Event(times.from_parts(*parts), latitude, longitude, depth, magnitude, id=found.groups()[-1])


def _hundredths(field: str, name: str) -> float:
    """Blanks at the end stand for decimals that are not known."""
    return values.number(field.rstrip().ljust(len(field), "0"), name) / 100


def _degrees_and_hundredths(degrees: str, minutes: str, name: str) -> float:
    size = values.number(degrees.replace("-", ""), name) + _hundredths(minutes, name) / 60
    return -size if "-" in degrees else size


def _jma_magnitude(field: str) -> float:
    if field[0] in "ABC":
        return -("ABC".index(field[0]) + 1) - values.number(field[1], "magnitude") / 10
    return values.number(field, "magnitude") / 10


def _jma(line: str, times: TimeReader) -> Event:
    if len(line) < 49:
        raise ValueError("the record is cut short")
    line = line.upper().ljust(96)[:54] + line.ljust(96)[54:]
    year, month, day, hour, minute = _time_parts(line[1:5], line[5:7], line[7:9], line[9:11], line[11:13])
    return Event(
        times.from_parts(year, month, day, hour, minute, _hundredths(line[13:17], "second")),
        _degrees_and_hundredths(line[21:24], line[24:28], "latitude"),
        _degrees_and_hundredths(line[32:36], line[36:40], "longitude"),
        _hundredths(line[44:49], "depth") if line[44:49].strip() else math.nan,
        _jma_magnitude(line[52:54]),
        values.magnitude_type(line[54]),
        event_type=_JMA_TYPES.get(line[60], ""),
        details=Details(values.text(line[68:92])),
    )


@dataclass(frozen=True)
class _Bulletin:
    name: str
    start: str
    read: Callable[[str, TimeReader], Event]
    # None where the format leaves the zone to whoever ran the program.
    zone: tzinfo | None = UTC
    # The start of the lines that belong to an event but do not describe it, such as its phases.
    ignored: str | None = None


_BULLETINS = (
    _Bulletin("SCEDC", r"\s*\d{4}/\d\d/\d\d\s+[\d:.]+\s+[a-z]{2}\s+[lrt]\s", _scedc),
    _Bulletin("NOA", r"\s*\d{4}\s+[a-z]{3}\s+\d\d?\s+\d\d?\s+\d\d?\s+\d", _noa),
    _Bulletin("JMA hypocentre", r"[JUI]\d{12}[\d ]{4}", _jma, JST),
    _Bulletin("JMA daily list", DAILY_LIST_START, daily_list_row, JST),
    _Bulletin("SCSN", r"\s*" + _SCSN_PLACE, _scsn),
)
_WITHOUT_HEADER = (
    _Bulletin("CSEP CSV", r"(\s*-?[\d.]+\s*,){3}\s*\"?\d{4}-\d\d-\d\d[T ]", _csep),
    _Bulletin("hypoDD", _HYPODD_START, partial(_by_position, _HYPODD_ROLES, (18, 24)), None),
    _Bulletin("GrowClust", _GROWCLUST_START, partial(_by_position, _GROWCLUST_ROLES, (22, 25)), None),
    _Bulletin(
        "GrowClust input",
        _GROWCLUST_INPUT_START,
        partial(_by_position, _GROWCLUST_INPUT_ROLES, (14, 14)),
        None,
    ),
    _Bulletin("hypoDD input", _HYPODD_INPUT_START, _hypodd_input, None),
    _Bulletin("Centennial", _CENTENNIAL_START, _centennial),
    _Bulletin("Hypoinverse", _HYPOINVERSE_START, _hypoinverse, None, ignored=r"\$|[A-Z ]|\w{1,5} +[A-Z]{2} "),
)


def read_bulletin(lines: Iterable[str], collector: Collector, *, has_header: bool) -> str | None:
    """The format's name, or None if the lines are in none of these."""
    first_lines = islice(lines, _UNDER_A_HEADER) if has_header else opening(lines)
    head = [line[:400].expandtabs() for line in first_lines]
    for bulletin in _BULLETINS if has_header else (*_BULLETINS, *_WITHOUT_HEADER):
        if any(re.match(bulletin.start, line, re.IGNORECASE) for line in head):
            times = collector.time_reader(bulletin.zone)
            for number, line in enumerate(lines, 1):
                if bulletin.ignored and re.match(bulletin.ignored, line):
                    continue
                try:
                    collector.add(number, bulletin.read(line, times))
                except ValueError as error:
                    # Titles, headings, markup and footers are no lost events.
                    if holds_figures(line) or re.match(r"\W?[JUI]?\d{4}", line):
                        collector.skip(number, error)
            return bulletin.name
    return None
