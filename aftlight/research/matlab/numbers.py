"""Rows of numbers, as MATLAB's `load` and `save` treat them."""

import math
from collections.abc import Iterable
from pathlib import Path

from aftlight.catalogs.formats.decode import decode_text, unpack
from aftlight.errors import InputError, read_bytes


def read_lines(path: Path) -> list[str]:
    return decode_text(unpack(read_bytes(path))).split("\n")


def numbered_rows(path: Path) -> list[tuple[int, list[float]]]:
    rows = []
    for number, line in enumerate(read_lines(path), 1):
        try:
            row = [float(cell) for cell in line.partition("%")[0].replace(",", " ").replace(";", " ").split()]
        except ValueError as error:
            raise InputError(f"{path}: line {number} is not a row of numbers") from error
        if row:
            rows.append((number, row))
    return rows


def read_numbers(path: Path) -> list[list[float]]:
    return [row for _, row in numbered_rows(path)]


def format_row(values: Iterable[float | None]) -> str:
    cells = ("NaN" if value is None or math.isnan(value) else f"{value:.12g}" for value in values)
    return " ".join(cells) + "\n"
