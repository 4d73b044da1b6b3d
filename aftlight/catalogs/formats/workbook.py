"""xlsx workbooks."""

import io
import warnings
from datetime import date, time
from functools import partial

import openpyxl

from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.columns import Header, read_header
from aftlight.catalogs.formats.refusals import describe_header
from aftlight.catalogs.formats.rows import read_rows
from aftlight.catalogs.formats.table import Row, opening
from aftlight.catalogs.formats.zmap import read_zmap
from aftlight.errors import InputError

_MOST_COLUMNS = 500
_MOST_ROWS = 1_048_576


def _cell_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)


def _sheets(data: bytes) -> dict[str, list[Row]]:
    sheets = {}
    try:
        with warnings.catch_warnings(action="ignore"):
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                # A sheet's stated size is often wrong, and would cut rows off.
                sheet.reset_dimensions()
                rows = enumerate(sheet.iter_rows(max_row=_MOST_ROWS, values_only=True), 1)
                sheets[sheet.title] = [
                    (number, list(map(_cell_text, cells[:_MOST_COLUMNS])))
                    for number, cells in rows
                    if any(cell is not None for cell in cells)
                ]
    except MemoryError:
        raise
    except Exception as error:
        # openpyxl raises whatever its parsers do.
        raise InputError(f"the workbook is damaged: {error}") from error
    return sheets


def read_workbook(data: bytes, collector: Collector) -> None:
    sheets, wanted = _sheets(data), collector.options.sheet
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(f"--sheet: there is no {wanted!r} among {', '.join(sheets)}")
        sheets = {wanted: sheets[wanted]}
    tables, nearest = {}, Header([], {}, {})
    for title, rows in sheets.items():
        for index, (_, cells) in enumerate(rows[: len(opening(["\t".join(cells) for _, cells in rows]))]):
            if not (header := read_header(cells, collector.options.columns)).missing:
                tables[title] = header, rows[index + 1 :]
                break
            nearest = min(nearest, header, key=lambda each: len(each.missing))
    if len(tables) > 1:
        raise InputError(f"sheets {', '.join(tables)} each hold a catalogue; choose one with --sheet")
    for header, rows in tables.values():
        padded = [(number, cells + [""] * (len(header.names) - len(cells))) for number, cells in rows]
        read_rows(header, padded, collector, partial(_lines, padded))
        return
    if len(sheets) != 1 or not read_zmap(_lines(*sheets.values()), collector):
        if nearest.positions:
            raise InputError(f"it is a workbook with {describe_header(nearest)}")
        raise InputError(
            "it is a workbook, but no sheet has columns for time, latitude, longitude and magnitude; "
            "name them with --column"
        )


def _lines(rows: list[Row]) -> list[str]:
    lines = [""] * (rows[-1][0] if rows else 0)
    for number, cells in rows:
        lines[number - 1] = "\t".join(cells)
    return lines
