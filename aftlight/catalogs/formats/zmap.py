"""ZMAP: lon, lat, decimal year, month, day, magnitude, depth, hour, minute, second, and errors."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.catalogs.catalog import Catalog, Event, unlabelled
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import BLOCK_ROWS, Collector
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.table import opening, split_line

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
    for line in lines:
        cells = _cells(line, delimiter)
        try:
            numbers = _numbers(cells)
        except ValueError:
            continue
        if len(cells) in _WIDTHS and 100 <= numbers[2] < 9000 and 1 <= numbers[3] <= 12:
            rows.append((len(cells), numbers))
    return rows


@dataclass(frozen=True)
class _Layout:
    delimiter: str | None
    width: int
    years_are_decimal: bool
    times: TimeReader

    def _calendar_year(self, year: Floats | float, month: Floats | float) -> Floats:
        # The last minutes of December round up to the next year.
        return np.floor(year - 0.01 * self.years_are_decimal * np.equal(month, 12))

    def read_block(self, lines: Sequence[str]) -> Catalog:
        """The quick way, which raises ValueError unless every line is clean."""
        if not all(map(str.strip, lines)):
            raise ValueError("a line is blank")
        table = np.loadtxt(lines, delimiter=self.delimiter, comments=None, ndmin=2)
        if table.shape[1] != self.width or not np.isfinite(table[:, 2]).all():
            raise ValueError("the shape has changed")
        dates = np.column_stack([self._calendar_year(table[:, 2], table[:, 3]), table[:, 3:5]])
        clocks = np.column_stack([table[:, 7:], np.zeros(len(table))])[:, :3]
        return unlabelled(self.times.block_from_parts(dates, clocks), *table.T[[1, 0, 6, 5]])

    def read_line(self, line: str) -> Event:
        cells = _cells(line, self.delimiter)
        # Trailing error columns may come and go, but a row short of the file's shape has lost a cell.
        if len(cells) not in _WIDTHS or (len(cells) == 9) != (self.width == 9):
            raise ValueError(f"{len(cells)} columns where the file has {self.width}")
        longitude, latitude, year, month, day, magnitude, depth, hour, minute, *rest = _numbers(cells)
        second = rest[0] if rest and not math.isnan(rest[0]) else 0
        year = float(self._calendar_year(year, month))
        time_us = self.times.from_parts(year, month, day, hour, minute, second)
        return Event(time_us, latitude, longitude, depth, magnitude)


def read_zmap(lines: Iterable[str], collector: Collector) -> bool:
    """False if the lines are not ZMAP."""
    head = opening(lines)
    samples = {delimiter: _sample(head, delimiter) for delimiter in (None, "\t", ";", ",", "|")}
    delimiter = max(samples, key=lambda each: len(samples[each]))
    if not samples[delimiter]:
        return False
    width = Counter(width for width, _ in samples[delimiter]).most_common(1)[0][0]
    years_are_decimal = any(numbers[2] % 1 for _, numbers in samples[delimiter])
    collector.keeps_adjacent_twins = True
    layout = _Layout(delimiter, width, years_are_decimal, collector.time_reader())
    if width == 9:
        collector.notes.append("it gives no seconds, so times are to the minute")
    remaining = iter(lines)
    for start in count(0, BLOCK_ROWS):
        block = list(islice(remaining, BLOCK_ROWS))
        if not block:
            break
        try:
            collector.add_block(start + 1 + np.arange(len(block)), layout.read_block(block))
        except ValueError:
            for number, line in enumerate(block, start + 1):
                try:
                    collector.add(number, layout.read_line(line))
                except ValueError as error:
                    if line.strip(" \t,;") and not line.lstrip().startswith(("#", "%")):
                        cells = _cells(line, delimiter)
                        size = values.seeming_magnitude(cells[5]) if len(cells) == width else None
                        collector.skip(number, error, magnitude=size)
    return True
