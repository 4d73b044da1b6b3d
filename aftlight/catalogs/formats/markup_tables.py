"""Excel 2003 XML and HTML tables. Agencies' export buttons often give either under the name .xls."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from html.parser import HTMLParser
from xml.parsers import expat

from aftlight.catalogs.formats.sheets import MOST_COLUMNS, MOST_ROWS
from aftlight.catalogs.formats.table import Row
from aftlight.catalogs.formats.xml_safety import refuse_entities, with_declaration_first
from aftlight.errors import InputError

# Excel gives a bare clock the day before its calendar begins.
_DAY_OF_A_CLOCK = re.compile(r"^1899-12-3[01]T")


def _count(text: str | None, default: int) -> int:
    return int(text) if text and text.isdecimal() and len(text) < 8 else default


@dataclass
class _Grid:
    """A table as it is built, a cell at a time."""

    rows: list[Row] = field(default_factory=list)
    _number: int = 0
    _cells: list[str] = field(default_factory=list)
    _text: list[str] | None = None
    _across: int = 1
    # For each column, the last row that a merged cell from above covers.
    _covered: dict[int, int] = field(default_factory=dict)

    def start_row(self, number: int = 0) -> None:
        self.end_row()
        self._number = max(number, self._number + 1)
        if self._number > MOST_ROWS:
            raise InputError(f"a table has more than {MOST_ROWS:,} rows; save it as CSV")

    def start_cell(self, column: int = 0, across: int = 1, down: int = 1) -> None:
        """`column` counts from 1, and 0 is the next one that is free."""
        self.end_cell()
        self._number = self._number or 1
        self._cells += [""] * (min(column, MOST_COLUMNS + 1) - 1 - len(self._cells))
        while not column and self._covered.get(len(self._cells), 0) >= self._number:
            self._cells.append("")
        self._across = min(across, MOST_COLUMNS)
        if down > 1:
            columns = range(len(self._cells), len(self._cells) + self._across)
            self._covered |= dict.fromkeys(columns, self._number + down - 1)
        self._text = []

    def write(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)

    def end_cell(self) -> None:
        if self._text is not None and len(self._cells) < MOST_COLUMNS:
            text = _DAY_OF_A_CLOCK.sub("", " ".join("".join(self._text).split()))
            self._cells += [text, *[""] * (self._across - 1)]
        self._text = None

    def end_row(self) -> None:
        self.end_cell()
        if any(self._cells):
            self.rows.append((self._number, self._cells))
        self._cells = []


class _XmlWorkbook:
    def __init__(self) -> None:
        self.sheets: dict[str, list[Row]] = {}
        self._grid = _Grid()
        self._is_comment = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        given = {key.rpartition(":")[2]: value for key, value in attributes.items()}
        if name == "Worksheet":
            self._grid = _Grid()
            title = given.get("Name", "")
            self.sheets[title if title and title not in self.sheets else str(len(self.sheets) + 1)] = (
                self._grid.rows
            )
        elif name == "Row":
            self._grid.start_row(_count(given.get("Index"), 0))
        elif name == "Cell":
            self._grid.start_cell(_count(given.get("Index"), 0), _count(given.get("MergeAcross"), 0) + 1)
        elif name in ("Comment", "PhoneticText"):
            self._is_comment = True

    def text(self, text: str) -> None:
        if not self._is_comment:
            self._grid.write(text)

    def end(self, name: str) -> None:
        name = name.rpartition(":")[2]
        if name == "Row":
            self._grid.end_row()
        elif name in ("Comment", "PhoneticText"):
            self._is_comment = False


def xml_sheets(pieces: Iterable[str]) -> dict[str, list[Row]]:
    workbook = _XmlWorkbook()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_entities
    parser.StartElementHandler = workbook.start
    parser.CharacterDataHandler = workbook.text
    parser.EndElementHandler = workbook.end
    try:
        for piece in with_declaration_first(iter(pieces)):
            parser.Parse(piece, False)
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(f"the XML is damaged or cut off: {error}") from error
    return workbook.sheets


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, list[Row]] = {}
        # One table may lie within another that only lays the page out.
        self.open_tables: list[_Grid] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table":
            self.open_tables.append(_Grid())
            self.tables[str(len(self.tables) + 1)] = self.open_tables[-1].rows
        elif self.open_tables and tag == "tr":
            self.open_tables[-1].start_row()
        elif self.open_tables and tag in ("td", "th"):
            given = dict(attrs)
            self.open_tables[-1].start_cell(
                0, _count(given.get("colspan"), 1), _count(given.get("rowspan"), 1)
            )
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_data(self, data: str) -> None:
        if self.open_tables and not self.cdata_elem:
            self.open_tables[-1].write(data)

    def handle_endtag(self, tag: str) -> None:
        if self.open_tables and tag == "table":
            self.open_tables.pop().end_row()
        elif self.open_tables and tag in ("td", "th"):
            self.open_tables[-1].end_cell()


def html_tables(page: str) -> dict[str, list[Row]]:
    """Each table's rows, under its number from 1."""
    parser = _Page()
    try:
        parser.feed(page)
    except AssertionError as error:
        # Python's parser raises this for a declaration that it does not know.
        raise InputError(f"the HTML is damaged: {error}") from error
    if parser.open_tables:
        raise InputError("the HTML is cut off: a table has no end")
    return parser.tables
