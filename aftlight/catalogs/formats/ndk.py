"""The Global CMT project's ndk format: five lines for each earthquake."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC

from aftlight.catalogs.catalog import Details, Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.solutions import Magnitude, with_magnitudes
from aftlight.catalogs.formats.table import opening

_FIRST_LINE = re.compile(r"[A-Z ]{4} \d{4}/\d\d/\d\d ", re.IGNORECASE)


def moment_magnitude(dyne_cm: float) -> float:
    """Give Mw = 2/3 (log10 M0 − 16.1), with the scalar moment M0 in dyne cm."""
    return 2 / 3 * (math.log10(dyne_cm) - 16.1)


def _is_centroid(line: str) -> bool:
    return line.upper().startswith("CENTROID:")


def _event(record: Sequence[str], times: TimeReader, collector: Collector) -> Event:
    if len(record) != 5 or not _is_centroid(record[2]) or len(record[4]) < 56:
        raise ValueError("the record does not have ndk's five whole lines")
    first, named, _, tensor, axes = record
    moment = values.number(axes[48:56], "moment") * 10 ** values.number(tensor[:2], "exponent")
    if not moment > 0:
        raise ValueError("the scalar moment is not above 0")
    time_us = times.parse(first[5:26])
    hypocentre = values.hypocentre(first[26:33], first[33:41], first[41:47])
    details = Details(values.text(first[56:]))
    event = Event(time_us, *hypocentre, math.nan, id=values.text(named[:16]), details=details)
    reported = {"mb": values.seeming_magnitude(first[47:51]), "Ms": values.seeming_magnitude(first[51:55])}
    others = [Magnitude(scale, value) for scale, value in reported.items() if value]
    size = Magnitude("Mw", round(moment_magnitude(moment), 2))
    return with_magnitudes(event, [size, *others], collector, size)


def _records(lines: Iterable[str]) -> Iterator[tuple[int, list[str]]]:
    record: list[str] = []
    start = 0
    for number, line in enumerate(lines, 1):
        if _FIRST_LINE.match(line) or (len(record) == 5 and line.strip()):
            if record:
                yield start, record
            start = number
            record = [line]
        elif record and line.strip():
            record.append(line)
    if record:
        yield start, record


def read_ndk(lines: Iterable[str], collector: Collector) -> str | None:
    """The format's name, or None if the lines are not ndk."""
    if not any(map(_is_centroid, opening(lines))) or not any(map(_FIRST_LINE.match, lines)):
        return None
    times = collector.time_reader(UTC)
    for number, record in _records(lines):
        try:
            collector.add(number, _event(record, times, collector))
        except ValueError as error:
            if len(record) > 1 or _FIRST_LINE.match(record[0]):
                size = values.seeming_magnitude(record[0][47:51])
                collector.skip(number, error, text=record[0], magnitude=size)
    return "GCMT ndk (hypocentres, with Mw from the scalar moment)"
