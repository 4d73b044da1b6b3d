"""ZMAP: lon, lat, decimal year, month, day, magnitude, depth, hour, minute, second, and errors."""

import math
from collections import Counter
from collections.abc import Sequence

from aftlight.catalog import Event
from aftlight.formats import values
from aftlight.formats.collect import Collector
from aftlight.formats.dates import TimeReader
from aftlight.formats.table import HEADER_WITHIN_LINES, split_line

_WIDTHS = (9, 10, 13, 14)
_NAMES = ("longitude", "latitude", "year", "month", "day", "magnitude", "depth", "hour", "minute", "second")


def _cells(line: str, delimiter: str | None) -> list[str]:
    return split_line(line.strip().rstrip(",;"), delimiter)


def _numbers(cells: list[str]) -> list[float]:
    try:
        return list(map(float, cells[:10]))
    except ValueError:
        return [values.number(cell, name) for cell, name in zip(cells, _NAMES, strict=False)]


def _sample(lines: Sequence[str], delimiter: str | None) -> list[tuple[int, list[float]]]:
    """The width and numbers of each early line that looks like ZMAP."""
    rows = []
    for line in lines[:HEADER_WITHIN_LINES]:
        cells = _cells(line, delimiter)
        try:
            numbers = _numbers(cells)
        except ValueError:
            continue
        if len(cells) in _WIDTHS and 100 <= numbers[2] < 9000 and 1 <= numbers[3] <= 12:
            rows.append((len(cells), numbers))
    return rows


def read_zmap(lines: Sequence[str], collector: Collector) -> bool:
    """False if the lines are not ZMAP."""
    samples = {delimiter: _sample(lines, delimiter) for delimiter in (None, "\t", ";", ",", "|")}
    delimiter = max(samples, key=lambda each: len(samples[each]))
    if not samples[delimiter]:
        return False
    width = Counter(width for width, _ in samples[delimiter]).most_common(1)[0][0]
    years_are_decimal = any(numbers[2] % 1 for _, numbers in samples[delimiter])
    times = TimeReader(collector.options)
    for number, line in enumerate(lines, 1):
        cells = _cells(line, delimiter)
        try:
            # Trailing error columns may come and go, but a row short of the file's own shape has lost a cell.
            if len(cells) not in _WIDTHS or (len(cells) == 9) != (width == 9):
                raise ValueError(f"{len(cells)} columns where the file has {width}")
            longitude, latitude, year, month, day, magnitude, depth, hour, minute, *rest = _numbers(cells)
            # The last minutes of December round up to the next year.
            if years_are_decimal and month == 12 and year % 1 < 0.01:
                year -= 1
            second = rest[0] if rest and not math.isnan(rest[0]) else 0
            time_us = times.from_parts(year, month, day, hour, minute, second)
            collector.add(number, Event(time_us, latitude, longitude, depth, magnitude))
        except ValueError as error:
            if line.strip(" \t,;") and not line.lstrip().startswith(("#", "%")):
                collector.skip(number, error)
    return True
