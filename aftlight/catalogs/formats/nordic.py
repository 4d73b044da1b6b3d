"""SEISAN's Nordic format. A line's type is in its column 80, and a blank line ends an event."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC
from itertools import chain

from aftlight.catalogs.catalog import Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.solutions import Magnitude, with_magnitudes
from aftlight.catalogs.formats.table import holds_figures, opening

_ORIGIN = re.compile(
    r" \d{4} [ \d]\d[ \d]\d[ F][ \d]\d[ \d]\d ([ \d]\d\.\d| {4}).[LRD ].[ \d.-]{20}", re.IGNORECASE
)
_SCALES = {
    "L": "ML",
    "b": "mb",
    "B": "mB",
    "s": "Ms",
    "S": "MS",
    "W": "Mw",
    "w": "Mw",
    "G": "mbLg",
    "C": "Mc",
}
_TYPES = {
    "E": "explosion",
    "P": "explosion",
    "I": "induced or triggered event",
    "L": "landslide",
    "Q": "earthquake",
}


def _is_origin(line: str) -> bool:
    return line[79:80] in ("", " ", "1") and _ORIGIN.match(line) is not None


def _entries(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    """A compact file has one line for each event, with no blank lines between them."""
    entry: list[str] = []
    start = 0
    for number, line in enumerate(chain(lines, [""]), 1):
        if entry and (not line.strip() or _begins_another(line, entry)):
            yield start, entry
            entry = []
        if line.strip():
            start = start if entry else number
            entry.append(line.ljust(80))


def _begins_another(line: str, entry: Sequence[str]) -> bool:
    """Within an event, a further origin is another agency's, in the same minute and before the phases."""
    if not _is_origin(line) or not line[23:38].strip():
        return False
    first = entry[0]
    is_rival = line[:15] == first[:15] and (line[45:48] != first[45:48] or line[:43] == first[:43])
    return not _is_origin(first) or entry[-1][79] in "47 " or not (is_rival or entry[-1][79] != "1")


def _magnitudes(entry: Sequence[str]) -> list[Magnitude]:
    """A line that repeats the first one's time and agency continues its magnitudes."""
    first = entry[0]
    repeats = (line for line in entry[1:] if (line[:21], line[45:48]) == (first[:21], first[45:48]))
    own = [first, *(line for line in repeats if line[79] == "1")]
    fields = (line[at : at + 8] for line in own for at in (55, 63, 71))
    return [_magnitude(field) for field in fields if field[:4].strip()]


def _magnitude(field: str) -> Magnitude:
    scale = _SCALES.get(field[4], values.text(field[4]))
    return Magnitude(scale, values.number(field[:4], "magnitude"), field[5:].strip())


def _event(entry: Sequence[str], times: TimeReader) -> Event:
    line = entry[0]
    second, north, east, down = line[16:20], line[23:30], line[30:38], line[38:43]
    refined = (each for each in entry if each[79] == "H" and each[:15] == line[:15] and each[23:43].strip())
    if precise := next(refined, None):
        second, north, east, down = precise[16:22], precise[23:32], precise[33:43], precise[44:52]
    parts = (line[1:5], line[6:8], line[8:10], line[11:13], line[13:15], second)
    time_us = times.from_parts(*(values.number(part, "time") for part in parts))
    hypocentre = values.hypocentre(north, east, down)
    event_id = next((values.text(each[60:74]) for each in entry if each[79] == "I"), "")
    return Event(time_us, *hypocentre, math.nan, id=event_id, event_type=_TYPES.get(line[22], ""))


def read_nordic(lines: Iterable[str], collector: Collector) -> str | None:
    """The format's name, or None if the lines are not Nordic."""
    if not any(_is_origin(line) and line[21] != " " for line in opening(lines)):
        return None
    times = collector.time_reader(UTC)
    for number, entry in _entries(lines):
        if _is_origin(entry[0]) and not entry[0][23:38].strip():
            collector.skip(number, "no origin", unreadable=False)
            continue
        try:
            collector.add(number, with_magnitudes(_event(entry, times), _magnitudes(entry), collector))
        except ValueError as error:
            if any(map(holds_figures, entry)):
                size = values.seeming_magnitude(entry[0][55:59])
                collector.skip(number, error, text=entry[0], magnitude=size)
    return "Nordic"
