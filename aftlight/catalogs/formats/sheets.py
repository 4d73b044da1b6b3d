"""Finding the catalogue among the sheets of a workbook, or the tables of a web page."""

from collections.abc import Callable, Mapping
from functools import partial

from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.columns import Header, read_header
from aftlight.catalogs.formats.refusals import describe_header
from aftlight.catalogs.formats.rows import read_rows
from aftlight.catalogs.formats.table import Row, holds_figures, opening
from aftlight.catalogs.formats.zmap import read_zmap
from aftlight.errors import InputError

MOST_COLUMNS = 500
MOST_ROWS = 1_048_576


def read_sheets(
    sheets: Mapping[str, list[Row]],
    collector: Collector,
    kind: str = "a workbook",
    mend: Callable[[Header, list[Row]], None] | None = None,
) -> None:
    """`mend` may change the catalogue's cells, once their roles are known."""
    wanted = collector.options.sheet
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(f"--sheet: there is no {wanted!r} among {', '.join(sheets)}")
        sheets = {wanted: sheets[wanted]}
    tables, nearest = {}, Header([], {}, {})
    for title, rows in sheets.items():
        for index, (_, cells) in enumerate(rows[: len(opening("\t".join(cells) for _, cells in rows))]):
            if not (header := read_header(cells, collector.options.columns)).missing:
                # Columns that are all given by number need no headings, so this may be the first event.
                is_event = header.named == header.positions.keys() and holds_figures("\t".join(cells))
                if is_event:
                    header = header.numbered(len(cells))
                tables[title] = header, rows[index if is_event else index + 1 :]
                break
            nearest = min(nearest, header, key=lambda each: len(each.missing))
    if len(tables) > 1:
        raise InputError(f"sheets {', '.join(tables)} each hold a catalogue; choose one with --sheet")
    for header, rows in tables.values():
        padded = [(number, cells + [""] * (len(header.names) - len(cells))) for number, cells in rows]
        if mend:
            mend(header, padded)
        read_rows(header, padded, collector, partial(_lines, padded))
        return
    if len(sheets) != 1 or not read_zmap(_lines(*sheets.values()), collector):
        if nearest.positions:
            raise InputError(f"it is {kind} with {describe_header(nearest)}")
        raise InputError(
            f"it is {kind}, but no sheet or table has columns for time, latitude, longitude and magnitude; "
            "name them with --column"
        )


def _lines(rows: list[Row]) -> list[str]:
    lines = [""] * (rows[-1][0] if rows else 0)
    for number, cells in rows:
        lines[number - 1] = "\t".join(cells)
    return lines
