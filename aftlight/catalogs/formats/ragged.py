"""Rows that have more or fewer cells than their header."""

import re
from collections.abc import Sequence

from aftlight.catalogs.formats.columns import Header
from aftlight.catalogs.formats.values import is_number

_LABELS = ("id", "type", "magnitude_type", "place", "status")
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d")


class RowFitter:
    """Mends a row only where no needed cell can have moved, which the columns of words bear witness to."""

    def __init__(self, header: Header, sample: Sequence[Sequence[str]], delimiter: str | None) -> None:
        self._width, self._delimiter = len(header.names), delimiter
        self._last_needed = max(at for role, at in header.positions.items() if role not in _LABELS)
        whole = [row for row in sample if len(row) == self._width]
        self._worded = {
            at
            for at, cells in enumerate(zip(*whole, strict=True))
            if at > self._last_needed and any(map(str.strip, cells)) and not any(map(is_number, cells))
        }
        self._free_text = header.positions.get("place", self._width - 1)
        if "place" in header.positions or (not whole and self._free_text > self._last_needed):
            self._worded.add(self._free_text)

    def fit(self, cells: list[str], *, may_be_cut: bool) -> list[str]:
        extra = len(cells) - self._width
        if extra == 0:
            return cells
        if extra > 0 and not "".join(cells[self._width :]).strip():
            return cells[: self._width]
        if extra > 0 and (mended := self._shortened(cells, extra)):
            return mended
        # Some programs drop empty cells at the end. A row that stops at a number may have been cut within it.
        stops_at_words = len(cells) in self._worded and not may_be_cut
        if extra < 0 and len(cells) > self._last_needed + (not stops_at_words):
            return cells + [""] * -extra
        raise ValueError(f"{len(cells)} columns where the header has {self._width}")

    def _shortened(self, cells: list[str], extra: int) -> list[str] | None:
        at = self._free_text if self._free_text in self._worded else self._width - 1
        spare = cells[at : at + extra + 1]
        has_shifted = any(is_number(cells[each]) for each in self._worded if each <= at)
        # A second date is a second row, whose line ending was lost.
        if has_shifted or any(map(_DATE.search, spare)):
            return None
        if at in self._worded:
            return [*cells[:at], (self._delimiter or " ").join(spare), *cells[at + extra + 1 :]]
        # A decimal comma, or a space within a cell, also makes a row too long.
        return cells[: self._width] if self._worded or self._delimiter not in (",", None) else None
