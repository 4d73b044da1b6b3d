"""A plain file of two columns of magnitudes, with or without headings."""

import csv
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.catalogs.formats.decode import decode_text, unpack
from aftlight.errors import read_bytes

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_LEAST, _LARGEST = -3, 10


class Pairs(NamedTuple):
    names: tuple[str, str] | None
    values: Floats
    # The numbers of the lines that do not hold two magnitudes.
    skipped: list[int]


def _cells(line: str, delimiter: str | None) -> list[str]:
    short = line.replace("\0", "")[:1000]
    cells = next(csv.reader([short], delimiter=delimiter)) if delimiter else line.split()
    cells = [each.strip().strip('"').strip().replace("−", "-") for each in cells]
    while len(cells) > 2 and not cells[-1]:
        cells.pop()
    return cells


def _magnitudes(cells: list[str]) -> list[float] | None:
    values = [float(each.replace(",", ".")) for each in cells if _NUMBER.fullmatch(each)]
    is_pair = len(values) == len(cells) == 2 and all(_LEAST <= each <= _LARGEST for each in values)
    return values if is_pair else None


def read_pairs(path: Path, encoding: str | None = None) -> Pairs | None:
    """Read two columns that are set apart by tabs, semicolons, commas or spaces. None for any other file."""
    data = unpack(read_bytes(path))
    if data.startswith(b"PK"):
        return None
    numbered = enumerate(unicodedata.normalize("NFKC", decode_text(data, encoding)).split("\n"), 1)
    filled = ((number, line) for number, line in numbered if line.strip(" \t,;"))
    lines = [(number, line) for number, line in filled if not line.lstrip().startswith(("#", "%", "sep="))]
    fits = {
        each: sum(_magnitudes(_cells(line, each)) is not None for _, line in lines[:50])
        for each in ("\t", ";", ",", None)
    }
    delimiter = max(fits, key=fits.__getitem__)
    if not fits[delimiter]:
        return None
    rows = [(number, cells := _cells(line, delimiter), _magnitudes(cells)) for number, line in lines]
    first = next(at for at, row in enumerate(rows) if row[2])
    headings = rows[first - 1][1] if first else []
    skipped = [number for number, _, values in rows if not values]
    names = None
    if len(headings) == 2 and all(each and not _NUMBER.fullmatch(each) for each in headings):
        names = headings[0], headings[1]
        skipped.remove(rows[first - 1][0])
    return Pairs(names, np.array([values for _, _, values in rows if values]), skipped)
