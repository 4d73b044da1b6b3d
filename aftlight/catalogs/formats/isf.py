"""The ISC's bulletin format, ISF or IMS1.0: a block of origins and a block of magnitudes for each event."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC

from aftlight.catalogs.catalog import Details, Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.solutions import Magnitude, with_magnitudes
from aftlight.catalogs.formats.table import opening

_TITLE = re.compile(r"event +(\S*\d\S*) *(.*)", re.IGNORECASE)
_ORIGINS_HEADING = re.compile(r" +date +time +err +rms +latitude", re.IGNORECASE)
_MAGNITUDES_HEADING = re.compile(r"magnitude +err", re.IGNORECASE)


@dataclass
class _Entry:
    line: int
    id: str
    place: str
    origins: list[str] = field(default_factory=list)
    prime: str | None = None
    magnitudes: list[str] = field(default_factory=list)


def _entries(lines: Iterable[str]) -> Iterator[_Entry]:
    entry: _Entry | None = None
    block: list[str] | None = None
    for number, line in enumerate(lines, 1):
        if title := _TITLE.match(line):
            if entry:
                yield entry
            entry = _Entry(number, values.text(title[1]), values.text(title[2]))
            block = None
        elif _ORIGINS_HEADING.match(line):
            # A second such heading means that the title between them was lost.
            if entry and entry.origins:
                yield entry
                entry = None
            entry = entry or _Entry(number, "", "")
            block = entry.origins
        elif entry and _MAGNITUDES_HEADING.match(line):
            block = entry.magnitudes
        elif line.lstrip().startswith("("):
            if "#PRIME" in line.upper() and entry and block and block is entry.origins:
                entry.prime = block[-1]
        elif re.match(r"(?i)(sta|year|effects|stop)\b", line):
            block = None
        elif block is not None and line.strip():
            block.append(line)
    if entry:
        yield entry


def _magnitudes(entry: _Entry, origin: str) -> list[Magnitude]:
    """Those of the chosen origin come first. A mere bound, marked < or >, is left out."""
    rows = sorted(entry.magnitudes, key=lambda row: row.split()[-1] != origin.split()[-1])
    sizes = ((row[:5], values.seeming_magnitude(row[6:10])) for row in rows if row[5:6] not in "<>")
    return [(values.magnitude_type(scale), size) for scale, size in sizes if size is not None]


def _event(entry: _Entry, origin: str, times: TimeReader) -> Event:
    if len(origin) < 54:
        raise ValueError("the origin is cut short")
    time_us = times.parse(origin[:22])
    hypocentre = values.hypocentre(origin[36:44], origin[45:54], origin[71:76])
    kind = values.event_type(origin[115:117])
    return Event(time_us, *hypocentre, math.nan, id=entry.id, event_type=kind, details=Details(entry.place))


def read_isf(lines: Iterable[str], collector: Collector) -> str | None:
    """The format's name, or None if the lines are not ISF."""
    if not any(map(_ORIGINS_HEADING.match, opening(lines))):
        return None
    times = collector.time_reader(UTC)
    for entry in _entries(lines):
        dated = [row for row in entry.origins if re.match(r"\d{4}/", row)]
        origin = entry.prime or (dated or entry.origins or ["-"])[-1]
        if len(dated) > 1 and not entry.prime:
            collector.remarks["no origin is marked as prime, so the last one was taken"] += 1
        listed = _magnitudes(entry, origin)
        if len(origin) > 54 and not origin[36:54].strip():
            collector.skip(entry.line, "no origin", entry.id, unreadable=False)
            continue
        try:
            collector.add(entry.line, with_magnitudes(_event(entry, origin, times), listed, collector))
        except ValueError as error:
            size = max((value for _, value in listed), default=None)
            collector.skip(entry.line, error, entry.id, text=origin, magnitude=size)
    return "ISF"
