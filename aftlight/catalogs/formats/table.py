"""Finding the header of delimited text, and splitting its lines into cells."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.columns import Header, read_header
from aftlight.catalogs.formats.fixed_columns import FixedColumns, heading_spans, word_spans

Row = tuple[int, list[str]]

# How many lines of figures are looked at to tell the format, and how long a preamble may be.
HEADER_WITHIN_LINES = 100
_LONGEST_PREAMBLE_LINES = 5000
_DELIMITERS = ("|", "\t", ";", ",", None)
_LONGEST_QUOTED_LINES = 10
_DATE_THEN_CLOCK = re.compile(r"\d+[-/.]\w+[-/.]\d+ \d\d?:")
_TWELVE_DIGITS = re.compile(r"(?:\D*+\d){12}")
_PADDED_CLOCK = re.compile(r"(?<=\d): (?=\d)")


def split_line(line: str, delimiter: str | None) -> list[str]:
    """Cells of one line; no delimiter means runs of white space."""
    if '"' not in line:
        return line.split(delimiter)
    reader = csv.reader([line.strip(" ")], delimiter=delimiter or " ", skipinitialspace=True, strict=True)
    try:
        return next(reader)
    except csv.Error:
        return [cell.strip().strip('"') for cell in line.split(delimiter)]


def holds_figures(line: str) -> bool:
    """Whether a line may be an event's, unlike a title, a comment or a heading."""
    return not line.lstrip().startswith(("#", "%")) and _TWELVE_DIGITS.match(line[:2000]) is not None


def opening(lines: Iterable[str]) -> Sequence[str]:
    """The preamble, and enough lines after it to tell the format."""
    head = []
    figures = 0
    for line in islice(lines, _LONGEST_PREAMBLE_LINES):
        figures += holds_figures(line)
        if figures > HEADER_WITHIN_LINES:
            break
        head.append(line)
    return head


def _headings(line: str, delimiter: str | None, fixed: FixedColumns | None) -> list[str]:
    """A row may be taken for headings too, since the user can give its columns by number."""
    if delimiter or '"' in line:
        return split_line(line, delimiter)
    spans = word_spans(line) if holds_figures(line) else heading_spans(line)
    return (fixed and fixed.cut(line)) or [line[start:end] for start, end in spans]


def find_header(lines: Iterable[str], collector: Collector) -> tuple[int, str | None, Header]:
    """The last line before the rows that names every needed column, or else the nearest to that.

    Returns its index and its delimiter too. Where the user has numbered all the columns of a file with no
    headings, the index is that of the line before the first row.
    """
    best: tuple[int, str | None, Header] = (0, None, Header([], {}, {}))
    before_rows = -1
    head = opening(lines)
    named = collector.options.columns
    fixed = fixed_columns(head, -1, Header([], {}, {}, is_numbered=True)) if named else None
    for index, line in enumerate(head):
        is_row = holds_figures(line)
        # A first row may have too few cells for the user's numbers, and must not pass for a title.
        before_rows = before_rows if is_row else index
        is_past_header = is_row and not best[2].missing
        if is_past_header and len(split_line(line, best[1])) > max(best[2].positions.values()):
            break
        for delimiter in _DELIMITERS:
            if len(line) < 20_000 and (delimiter is None or delimiter in line):
                header = read_header(_headings(line, delimiter, fixed if is_row else None), named)
                if not header.positions:
                    continue
                if is_row and not header.missing and header.named == header.positions.keys():
                    numbered = header.numbered(len(header.names))
                    return best if is_past_header else (before_rows, delimiter, numbered)
                if not header.missing or len(header.missing) < len(best[2].missing):
                    best = index, delimiter, header
                if not header.missing:
                    break
    return best


def delimited_rows(
    lines: Iterable[str], start: int, delimiter: str | None, width: int, fixed: FixedColumns | None = None
) -> Iterator[Row]:
    """A quoted cell may span lines, but a stray quote must not swallow the rows after it."""
    numbered = islice(enumerate(lines, 1), start, None)
    ahead = deque(islice(numbered, _LONGEST_QUOTED_LINES + 1))
    while ahead:
        number, line = ahead.popleft()
        if delimiter is None:
            line = _PADDED_CLOCK.sub(":0", line)
        cells = (fixed and fixed.cut(line)) or split_line(line, delimiter)
        if '"' in line and line.count('"') % 2 and delimiter != "|":
            for last, following in ahead:
                if len(following.split(delimiter)) >= width:
                    break
                line += "\n" + following
                if line.count('"') % 2 == 0:
                    cells = split_line(line, delimiter)
                    ahead = deque(islice(ahead, last - number, None))
                    break
        ahead.extend(islice(numbered, _LONGEST_QUOTED_LINES + 1 - len(ahead)))
        if cells and (cells[0].strip() or "".join(cells).strip()):
            yield number, cells


def fixed_columns(lines: Iterable[str], index: int, header: Header) -> FixedColumns | None:
    """Of a table whose cells are set apart by spaces, if they line up. `index` is that of its headings."""
    head = opening(lines)
    rows = [_PADDED_CLOCK.sub(":0", line) for line in head[index + 1 :] if holds_figures(line)]
    return FixedColumns.find(rows, None if header.is_numbered else head[index], header)


def with_clock_joined(rows: Iterable[Row], at: int, width: int) -> Iterator[Row]:
    """Where spaces divide the cells, a date and its clock may stand under one heading."""
    for number, cells in rows:
        if len(cells) > width and _DATE_THEN_CLOCK.match(moment := " ".join(cells[at : at + 2])):
            cells[at : at + 2] = [moment]
        yield number, cells
