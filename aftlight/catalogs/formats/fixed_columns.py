"""Tables whose cells line up in columns. There a cell may be blank, hold spaces, or touch the next one."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise

from aftlight.catalogs.formats.columns import Header
from aftlight.catalogs.formats.headings import qualifies
from aftlight.catalogs.formats.values import is_number

Span = tuple[int, int]

# A minus after a decimal number begins the next one.
_WORD = re.compile(r"-?\d+\.\d+(?=(?:-\d+\.\d+)+(?!\S))|\S+")
# A unit in brackets belongs to the heading before it.
_HEADING = re.compile(r"[^\s(\[]+(?: ?[(\[][^()\[\]]{0,40}[)\]]\S*)+|\S+")
_COMMENT_MARK = re.compile(r"\s*[#%]+(?=\s)")
_RUN_TOGETHER = re.compile(r"-?\d+(?:\.\d+){2,}")
_DOTTED_DATE_OR_CLOCK = re.compile(r"\d{4}\.\d\d?\.\d\d?|\d\d?\.\d\d?\.(\d{4}|\d\d?(\.\d+)?)")
_MAY_BE_BLANK = ("second", "depth", "magnitude")
_LABELS = ("id", "type", "magnitude_type", "place", "status")


def word_spans(line: str) -> list[Span]:
    return [found.span() for found in _WORD.finditer(line)]


def heading_spans(line: str) -> list[Span]:
    mark = _COMMENT_MARK.match(line)
    spans: list[Span] = []
    for found in _HEADING.finditer(line, mark.end() if mark else 0):
        is_next = bool(spans) and spans[-1][1] + 1 == found.start()
        if is_next and qualifies(found[0], line[slice(*spans[-1])]):
            spans[-1] = spans[-1][0], found.end()
        else:
            spans.append(found.span())
    return spans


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


def _ends_under(
    headings: Sequence[Span], used: Collection[int], fields: Sequence[Span], rows: Sequence[str]
) -> list[int] | None:
    """Where each heading's column ends. A heading may stand over several fields, or over none."""
    ends = [0] * len(headings)
    owner = 0
    for field in fields:
        overlaps = [_overlap(field, heading) for heading in headings]
        above = [at for at, overlap in enumerate(overlaps) if overlap > 0]
        claims = [at for at in above if at in used]
        if len(claims) > 1:
            return None
        # Words that stand under no heading go on from the column before.
        if above or any(is_number(row[slice(*field)]) for row in rows):
            owner = claims[0] if claims else overlaps.index(max(overlaps))
        # The other words of a heading such as "Event ID" get columns with nothing in them.
        for at in above:
            ends[at] = ends[at] or field[at > owner]
        ends[owner] = field[1]
    for at, heading in enumerate(headings):
        ends[at] = ends[at] or heading[1]
    return ends if ends == sorted(ends) else None


def _ends_in_words(header: Header, fields: Sequence[Span], rows: Sequence[str]) -> bool:
    """Whether the fields that are left over can only be the words of a place."""
    last = len(header.names) - 1
    if header.positions.get("place") != last or len(fields) <= last:
        return False
    numbers = (fields[header.positions[role]] for role in ("latitude", "longitude", "magnitude"))
    cells = (row[slice(*field)] for field in numbers for row in rows)
    return all(is_number(cell) or not cell.strip() for cell in cells)


def _lines_up(cells: Sequence[str]) -> bool:
    """Whether they begin, end or have their decimal points in the same place."""
    filled = [cell for cell in cells if cell.strip()]
    starts = {len(cell) - len(cell.lstrip()) for cell in filled}
    ends = {len(cell.rstrip()) for cell in filled}
    points = {(cell.rstrip() + ".").index(".") for cell in filled}
    return min(len(starts), len(ends), len(points)) <= 1


def _suits(role: str, cells: Sequence[str]) -> bool:
    """Rows or headings that are out of line give a column another's values, or none."""
    if role in _LABELS:
        return True
    words = [cell.strip() for cell in cells]
    if role in ("latitude", "longitude"):
        # Only whole degrees may be followed by more.
        is_crowded = any(re.match(r"-?\d+\.\d+ +-?\d", each) for each in words)
    else:
        is_crowded = role not in ("time", "date") and any(map(_holds_two_numbers, words))
    is_filled = role in _MAY_BE_BLANK or sum(map(bool, words)) > len(words) / 2
    return is_filled and not is_crowded and _lines_up(cells)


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
        in_turn = [end for _, end in fields]
        if heading_line is None:
            return cls._checked(in_turn, rows, header)
        width = len(header.names)
        if len(fields) == width and all(len(word_spans(row)) == width for row in rows):
            return cls._checked(in_turn, rows, header)
        under = _ends_under(heading_spans(heading_line), header.positions.values(), fields, rows)
        found = cls._checked(under, rows, header)
        if found is None and (len(fields) == width or _ends_in_words(header, fields, rows)):
            # The headings are out of line, so each takes the next field.
            found = cls._checked([*in_turn[: width - 1], in_turn[-1]], rows, header)
        return found

    @classmethod
    def _checked(cls, ends: list[int] | None, rows: Sequence[str], header: Header) -> "FixedColumns | None":
        if not ends or len(ends) <= max(header.positions.values(), default=0):
            return None
        starts = [0, *ends[:-1]]
        needed = [at for role, at in header.positions.items() if role not in _LABELS]
        columns = [[row[start:end] for row in rows] for start, end in zip(starts, ends, strict=True)]
        if not all(_suits(role, columns[at]) for role, at in header.positions.items()):
            return None
        if "magnitude" in header.positions and not "".join(columns[header.positions["magnitude"]]).strip():
            return None
        has_spaced_cells = any(" " in cell.strip() for column in columns for cell in column)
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
