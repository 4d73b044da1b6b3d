"""Finding the header of delimited text, and splitting its lines into cells."""

import csv
from collections.abc import Iterator, Sequence

from aftlight.formats.collect import Collector
from aftlight.formats.columns import Header, read_header

Row = tuple[int, list[str]]

HEADER_WITHIN_LINES = 100
_DELIMITERS = ("|", "\t", ";", ",", None)
_LONGEST_QUOTED_LINES = 10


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
        number, quoted = index, '"' in line
        cells = split_line(line, delimiter) if quoted else line.split(delimiter)
        if quoted and line.count('"') % 2 and delimiter != "|":
            for last in range(index, min(index + _LONGEST_QUOTED_LINES, len(lines))):
                if len(lines[last].split(delimiter)) >= width:
                    break
                line += "\n" + lines[last]
                if line.count('"') % 2 == 0:
                    cells, index = split_line(line, delimiter), last + 1
                    break
        if cells and (cells[0].strip() or "".join(cells).strip()):
            yield number, cells
