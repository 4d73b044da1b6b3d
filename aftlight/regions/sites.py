"""A user's list of places, such as schools, dams or bridges."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from aftlight.basics.geo import wrap_longitude
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.decode import decode_text, from_start, opened, unpack
from aftlight.catalogs.formats.headings import NAMES, read_heading
from aftlight.errors import InputError

_LONGEST_NAME = 200
_HEADING_WITHIN_LINES = 20
_LONGEST_HEADING = 10_000
_LARGEST_BYTES = 64 * 2**20
_NAME_HEADINGS = ("name", "site", "place", "town", "nome", "nombre", "όνομα", "名前", "名称")
_RANGES = {"latitude": (-90, 90), "longitude": (-180, 360)}
_HEMISPHERES = {"latitude": "s", "longitude": "w"}


class Site(NamedTuple):
    name: str
    latitude: float
    longitude: float


def _degrees(cell: object, role: str) -> float:
    low, high = _RANGES[role]
    try:
        degrees = values.number(cell, role)
    except ValueError:
        degrees = values.coordinate(str(cell), role)
    if math.isnan(degrees):
        raise ValueError(f"it has no {role}")
    if not low <= degrees <= high:
        raise ValueError(f"the {role} {degrees:g} is not from {low} to {high}")
    return degrees


def _site(cells: Sequence[object], where: str) -> Site:
    try:
        if isinstance(cells, str) or len(cells) != len(Site._fields):
            raise ValueError("it must have a name, a latitude and a longitude")
        name = " ".join(values.text(cells[0]).split())
        if not 0 < len(name) <= _LONGEST_NAME:
            raise ValueError(f"its name must have 1 to {_LONGEST_NAME} characters")
        return Site(name, _degrees(cells[1], "latitude"), wrap_longitude(_degrees(cells[2], "longitude")))
    except (ValueError, TypeError) as error:
        raise InputError(f"{where}: {error}") from None


def checked_sites(rows: Iterable[Sequence[object]]) -> list[Site]:
    """Take rows of name, latitude and longitude. A bad one raises InputError, with its number from 1."""
    return [_site(cells, f"row {number}") for number, cells in enumerate(rows, 1)]


def _columns(headings: Sequence[str]) -> list[int] | None:
    """The positions of the name, the latitude and the longitude."""
    found = [read_heading(each) for each in headings]
    plain = [each.strip().casefold() for each in headings]
    positions = [plain.index(each) for each in _NAME_HEADINGS if each in plain][:1]
    for role in _RANGES:
        matching = [at for name in NAMES[role] for at, heading in enumerate(found) if heading.name == name]
        if matching and found[matching[0]].unit == _HEMISPHERES[role]:
            raise InputError(
                f"its heading: give the {role} in degrees north and east, with a minus if needed"
            )
        positions += matching[:1]
    return positions if len(positions) == len(Site._fields) else None


def _heading(lines: Sequence[str]) -> tuple[int, str, list[str], list[int]]:
    """Give its line number, the delimiter, the headings and their positions. A title may come first."""
    for number, line in enumerate(lines[:_HEADING_WITHIN_LINES], 1):
        for delimiter in ",;\t":
            headings = next(
                csv.reader([line[:_LONGEST_HEADING]], delimiter=delimiter, skipinitialspace=True), []
            )
            if columns := _columns(headings):
                return number, delimiter, headings, columns
    raise InputError("it has no heading that names the columns name, latitude and longitude")


def read_sites(data: bytes) -> list[Site]:
    """Read a CSV file with the columns name, latitude and longitude, in any order and among any others."""
    lines = io.StringIO(decode_text(unpack(data, _LARGEST_BYTES))).readlines()
    before, delimiter, headings, columns = _heading(lines)
    reader = csv.reader(lines[before:], delimiter=delimiter, skipinitialspace=True, strict=True)
    sites: list[Site] = []
    try:
        for cells in (each for each in reader if "".join(each).strip()):
            where = f"row {len(sites) + 1}, on line {before + reader.line_num}"
            if len(cells) <= max(columns) or "".join(cells[len(headings) :]).strip():
                raise InputError(f"{where}: it has {len(cells)} cells, and the heading has {len(headings)}")
            sites.append(_site([cells[at] for at in columns], where))
    except csv.Error as error:
        raise InputError(f"line {before + reader.line_num}: {error}") from None
    if not sites:
        raise InputError("it has a heading, but no places")
    return sites


def read_sites_file(path: Path | str) -> list[Site]:
    with opened(path) as file:
        return read_sites(from_start(file))
