"""Writing catalogues."""

import csv
import math
from collections.abc import Iterable, Sequence
from typing import TextIO

from aftlight.catalog import Catalog
from aftlight.formats.values import FORMULA_STARTS
from aftlight.times import from_us, iso


def _cell(value: object) -> object:
    if isinstance(value, float) and math.isnan(value):
        return ""
    # A leading quote keeps a spreadsheet from running the text as a formula.
    if isinstance(value, str) and value.lstrip().lstrip("'").startswith(FORMULA_STARTS):
        return f"'{value}"
    return value


def write_table(output: TextIO, headings: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(headings)
    writer.writerows(map(_cell, row) for row in rows)


def write_csv(catalog: Catalog, output: TextIO) -> None:
    headings = ("time", "latitude", "longitude", "depth", "mag", "magType", "id", "type")
    write_table(output, headings, ((iso(from_us(event.time_us)), *event[1:8]) for event in catalog))
