"""Tables whose cells line up in columns. There a cell may be blank, hold spaces, or touch the next one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from aftlight.catalogs.formats.columns import Header
from aftlight.catalogs.formats.values import is_number

Span = tuple[int, int]

# A minus after a decimal number begins the next one.
_WORD = re.compile(r"-?\d+\.\d+(?=(?:-\d+\.\d+)+(?!\S))|\S+")
# A unit in brackets belongs to the heading before it.
_HEADING = re.compile(r"[^\s(\[]+(?: ?[(\[][^()\[\]]{0,40}[)\]]\S*)+|\S+")
_COMMENT_MARK = re.compile(r"\s*[#%]+(?=\s)")
_RUN_TOGETHER = re.compile(r"-?\d+(?:\.\d+){2,}")
_DOTTED_DATE_OR_CLOCK = re.compile(r"\d{4}\.\d\d?\.\d\d?|\d\d?\.\d\d?\.(\d{4}|\d\d?(\.\d+)?)")
_LABELS = ("id", "type", "magnitude_type", "place", "status")


def word_spans(line: str) -> list[Span]:
    return [found.span() for found in _WORD.finditer(line)]


def heading_spans(line: str) -> list[Span]:
    mark = _COMMENT_MARK.match(line)
    return [found.span() for found in _HEADING.finditer(line, mark.end() if mark else 0)]


def _is_run_together(word: str) -> bool:
    return _RUN_TOGETHER.fullmatch(word) is not None and not _DOTTED_DATE_OR_CLOCK.fullmatch(word)


def _fields(rows: Sequence[str]) -> list[Span]:
    """The stretches of the line that any row's words cover."""
    spans = {span for row in rows for span in word_spans(row) if not _is_run_together(row[slice(*span)])}
    fields: list[Span] = []
    for start, end in sorted(spans):
        if fields and start < fields[-1][1]:
            fields[-1] = fields[-1][0], max(end, fields[-1][1])
        else:
            fields.append((start, end))
    return fields


def _holds_two_numbers(cell: str) -> bool:
    words = [cell[start:end] for start, end in word_spans(cell)]
    return len(words) > 1 and all(map(is_number, words))


def _overlap(one: Span, other: Span) -> int:
    """Negative where there is a gap between them."""
    return min(one[1], other[1]) - max(one[0], other[0])


def _ends_under(headings: Sequence[Span], fields: Sequence[Span], rows: Sequence[str]) -> list[int] | None:
    """Where each heading's column ends. A heading may stand over several fields, or over none."""
    ends = [0] * len(headings)
    owner = 0
    for field in fields:
        overlaps = [_overlap(field, heading) for heading in headings]
        if sum(each > 0 for each in overlaps) > 1:
            return None
        has_number = any(is_number(row[slice(*field)]) for row in rows)
        # Words that stand under no heading go on from the column before.
        if max(overlaps) > 0 or has_number:
            owner = overlaps.index(max(overlaps))
        ends[owner] = field[1]
    for at, heading in enumerate(headings):
        ends[at] = ends[at] or heading[1]
    return ends if all(one < other for one, other in pairwise(ends)) else None


@dataclass(frozen=True)
class FixedColumns:
    # Where each column but the last ends.
    ends: Sequence[int]
    # A row that stops before this place may have been cut off, or may not line up.
    least_length: int
    # Where no cell holds a space, a row with the right number of words needs no cutting.
    has_spaced_cells: bool

    @property
    def width(self) -> int:
        return len(self.ends) + 1

    @classmethod
    def find(cls, rows: Sequence[str], heading_line: str | None, header: Header) -> "FixedColumns | None":
        """None unless the rows line up."""
        if not rows or any('"' in line or "\t" in line for line in (*rows, heading_line or "")):
            return None
        fields = _fields(rows)
        if any(_holds_two_numbers(row[slice(*field)]) for row in rows for field in fields):
            return None
        ends: list[int] | None = [end for _, end in fields]
        if heading_line is not None:
            under = _ends_under(heading_spans(heading_line), fields, rows)
            is_plain = all(len(word_spans(row)) == len(fields) for row in rows)
            if len(fields) != len(header.names) or (under and not is_plain):
                ends = under
        if not ends or len(ends) <= max(header.positions.values(), default=0):
            return None
        starts = [0, *ends[:-1]]
        needed = [at for role, at in header.positions.items() if role not in _LABELS]
        columns = [[row[start:end].strip() for row in rows] for start, end in zip(starts, ends, strict=True)]
        # A heading that is out of line would be given another's values, or none.
        if any(
            not any(columns[at]) for role, at in header.positions.items() if role in ("latitude", "magnitude")
        ):
            return None
        has_spaced_cells = any(" " in cell for column in columns for cell in column)
        return cls(ends[:-1], starts[max(needed, default=0)] + 1, has_spaced_cells)

    def cut(self, line: str) -> list[str] | None:
        """None for a line that needs no cutting, or that does not line up with the others."""
        if len(line.rstrip()) < self.least_length or line.lstrip().startswith("#"):
            return None
        if not self.has_spaced_cells and len(line.split()) == self.width:
            return None
        for end in self.ends:
            if end < len(line) and line[end] != " " and line[end - 1] != " ":
                word = line[:end].rpartition(" ")[2] + line[end:].partition(" ")[0]
                if line[end] != "-" and not _is_run_together(word.replace("-", "")):
                    return None
        return [line[start:end].strip() for start, end in pairwise([0, *self.ends, None])]
