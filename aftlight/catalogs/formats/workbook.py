"""xlsx workbooks."""

import io
import warnings
from datetime import date, datetime, time
from functools import partial

import openpyxl
from openpyxl.utils.datetime import from_excel

from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.columns import Header
from aftlight.catalogs.formats.sheets import MOST_COLUMNS, MOST_ROWS, read_sheets
from aftlight.catalogs.formats.table import Row
from aftlight.catalogs.formats.unstyled import without_styles
from aftlight.catalogs.formats.values import is_number, number
from aftlight.errors import InputError

# Excel's counts of days from 1927 to 2119. Smaller numbers may be years.
_DAY_COUNTS = (10_000, 80_000)


def _cell_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)


def _sheets(data: bytes) -> tuple[dict[str, list[Row]], datetime]:
    """Give each sheet's rows, and the day from which the workbook counts its dates."""
    sheets = {}
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            # A sheet's stated size is often wrong, and would cut rows off.
            sheet.reset_dimensions()
            rows = enumerate(sheet.iter_rows(max_row=MOST_ROWS, values_only=True), 1)
            sheets[sheet.title] = [
                (line, list(map(_cell_text, cells[:MOST_COLUMNS])))
                for line, cells in rows
                if any(cell is not None for cell in cells)
            ]
    return sheets, book.epoch


def _sheets_despite_styles(data: bytes) -> tuple[dict[str, list[Row]], datetime]:
    """Excel passes over a faulty colour or margin, but openpyxl raises whatever its parsers do."""
    try:
        return _sheets(data)
    except MemoryError:
        raise
    except Exception:
        return _sheets(without_styles(data))


def _restore_dates(epoch: datetime, collector: Collector, header: Header, rows: list[Row]) -> None:
    """Only its style marks a number as a date, so without that the column's role has to."""
    if "year" in header.positions:
        return
    columns = [header.positions[role] for role in ("date", "time") if role in header.positions]
    for position, at in enumerate(columns):
        # The second of the two columns is a clock, which is a fraction of a day.
        least, most = (0, 1) if position else _DAY_COUNTS
        counts = [(cells, number(cells[at], "time")) for _, cells in rows if is_number(cells[at])]
        if len(counts) <= len(rows) / 2 or not all(least <= count < most for _, count in counts):
            continue
        for cells, count in counts:
            cells[at] = _cell_text(from_excel(count, epoch))
        collector.notes.append(
            f"{header.heading(at)!r} has no date format, so its numbers were read as Excel counts its days"
        )


def read_workbook(data: bytes, collector: Collector) -> None:
    try:
        sheets, epoch = _sheets_despite_styles(data)
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"the workbook is damaged: {error}") from error
    read_sheets(sheets, collector, mend=partial(_restore_dates, epoch, collector))
