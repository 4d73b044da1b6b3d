"""The ISC's bulletin format, ISF or IMS1.0: a block of origins and a block of magnitudes for each event."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC
from itertools import pairwise

from aftlight.catalogs.catalog import Details, Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.solutions import Magnitude, station_count, with_magnitudes
from aftlight.catalogs.formats.table import opening

_TITLE = re.compile(r"event +(\S*\d\S*) *(.*)", re.IGNORECASE)
_ORIGINS_HEADING = re.compile(r" +date +time +err +rms +latitude", re.IGNORECASE)
_MAGNITUDES_HEADING = re.compile(r"magnitude +err", re.IGNORECASE)

# The ISC's search can leave the headings out, and then only its shape tells what a line is.
_ORIGIN = re.compile(r"\d{4}/\d\d/\d\d \d\d:\d\d")
_MAGNITUDE = re.compile(r"[^(]{5}[ <>][ \d-]\d\.\d( |$)")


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
            block = entry.origins
        elif _ORIGINS_HEADING.match(line):
            # A second such heading means that the title between them was lost.
            if entry and any(map(_ORIGIN.match, entry.origins)):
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
        elif entry and block is entry.origins and _MAGNITUDE.match(line):
            block = entry.magnitudes
            block.append(line)
        elif entry and block is entry.magnitudes and _ORIGIN.match(line):
            yield entry
            entry = _Entry(number, "", "", [line])
            block = entry.origins
        elif block is not None and line.strip():
            block.append(line)
    if entry:
        yield entry


def _magnitudes(entry: _Entry, origin: str) -> list[Magnitude]:
    """A mere bound, marked < or >, is left out. So is a phase, whose distance runs on past the field."""
    found = []
    for row in entry.magnitudes:
        is_phase = re.match(r"[ \d]{2}\d\.\d\d", row[6:12])
        size = values.seeming_magnitude(row[6:10])
        if size is not None and row[5:6] not in "<>" and not is_phase:
            is_own = row.split()[-1] == origin.split()[-1]
            scale = values.magnitude_type(row[:5])
            found.append(Magnitude(scale, size, row[20:29].strip(), station_count(row[15:19]), is_own))
    return found


def _is_isf(head: Sequence[str]) -> bool:
    filled = [line for line in head if line.strip()]
    has_titled_origin = any(_TITLE.match(one) and _ORIGIN.match(other) for one, other in pairwise(filled))
    return has_titled_origin or any(map(_ORIGINS_HEADING.match, filled))


def _event(entry: _Entry, origin: str, times: TimeReader) -> Event:
    if len(origin) < 54:
        raise ValueError("the origin is cut short")
    time_us = times.parse(origin[:22])
    hypocentre = values.hypocentre(origin[36:44], origin[45:54], origin[71:76])
    kind = values.event_type(origin[115:117])
    return Event(time_us, *hypocentre, math.nan, id=entry.id, event_type=kind, details=Details(entry.place))


def read_isf(lines: Iterable[str], collector: Collector) -> str | None:
    """The format's name, or None if the lines are not ISF."""
    if not _is_isf(opening(lines)):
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
            size = max((each.value for each in listed), default=None)
            collector.skip(entry.line, error, entry.id, text=origin, magnitude=size)
    return "ISF"
