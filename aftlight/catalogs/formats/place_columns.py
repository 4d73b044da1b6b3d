"""A table's latitudes, longitudes and depths, in the hemispheres and units that its headings give."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.columns import Header
from aftlight.catalogs.formats.headings import SOUTH, WEST
from aftlight.catalogs.formats.time_columns import Columns
from aftlight.errors import InputError

_KM_IN = {"miles": 1.609344, "feet": 0.0003048}
_NEGATIVE_UNITS = {"latitude": SOUTH, "longitude": WEST}
_SIDES = {"latitude": ("north", "south"), "longitude": ("east", "west")}
_LETTERS = {"latitude": {"N", "S"}, "longitude": {"E", "W", "O"}}
# Under another heading, such a letter may be a type of magnitude or a grade.
_HEMISPHERE_HEADING = re.compile(r"^$|^n\W?s$|^[ew]\W?[ewo]$|^[nsew]$|hem|dir|lat|lon|unnamed|column")
# The columns that may follow one of whole degrees, each with what its heading holds.
_ARC_PARTS = {
    "minutes": re.compile(r"min|['\u2032]|(?<![a-z])m$"),
    "seconds": re.compile(r"sec|seg|[\"″]|''"),
}


def _filled(rows: Sequence[Sequence[str]], at: int) -> list[str]:
    return [row[at].strip().upper() for row in rows if at < len(row) and row[at].strip()]


def _companions(header: Header, rows: Sequence[Sequence[str]], role: str) -> dict[str, int]:
    """The columns beside a coordinate that hold its minutes, its seconds or its hemisphere."""
    found = {}
    at = header.positions[role]
    free = set(range(len(header.names))) - set(header.positions.values())
    for part, heading in _ARC_PARTS.items():
        is_whole = all(re.fullmatch(r"-?\d+(\.0+)?", cell) for cell in _filled(rows, at))
        if not (is_whole and at + 1 in free and heading.search(header.names[at + 1].lower())):
            break
        at += 1
        found[f"{role}_{part}"] = at
    for beside in (at + 1, header.positions[role] - 1):
        is_headed_so = beside in free and _HEMISPHERE_HEADING.search(header.names[beside].strip().lower())
        letters = set(_filled(rows, beside)) if is_headed_so else set()
        if letters and letters <= _LETTERS[role]:
            return {**found, f"{role}_hemisphere": beside}
    return found


class PlaceColumns:
    """Settles from a sample of rows how places are laid out. `header` then has their further columns too."""

    def __init__(self, header: Header, rows: Sequence[Sequence[str]], collector: Collector) -> None:
        for role in _SIDES:
            header = replace(header, positions={**header.positions, **_companions(header, rows, role)})
        self.header = header
        self._signs_seen: dict[str, set[float]] = {role: set() for role in _SIDES}
        unit = "" if collector.options.depth_unit else header.units.get("depth", "")
        collector.depth_in_metres |= unit == "m"
        self._km_in_unit = _KM_IN.get(unit)
        if self._km_in_unit:
            collector.notes.append(f"its depths are in {unit}, as the heading says, and were converted to km")
        if "depth" not in header.positions:
            collector.notes.append(
                "it has no depth column, so every event passes the depth limit; "
                "if a column has depths, give --column depth=HEADING"
            )

    def degrees(self, columns: Columns, role: str) -> Floats:
        cells = columns[role]
        if further := [each for name, each in columns.items() if name.startswith(f"{role}_")]:
            whole = (re.sub(r"\.0+\s*$", "", cell) for cell in cells)
            cells = [" ".join(" ".join(parts).split()) for parts in zip(whole, *further, strict=True)]
        found = values.numbers(cells, role, values.coordinate)
        if self.header.units[role] != _NEGATIVE_UNITS[role]:
            return found
        # A value that names its own hemisphere is not ruled by the heading.
        is_bare = np.array([not values.names_hemisphere(cell) for cell in cells])
        self._refuse_both_signs(found[is_bare], role)
        found = np.where(is_bare, -np.abs(found), found)
        return np.where(found < -180, np.round(found + 360, 10), found) if role == "longitude" else found

    def _refuse_both_signs(self, found: Floats, role: str) -> None:
        """Under "Latitude S", a minus may repeat the heading or reverse it. Only one sign leaves no doubt."""
        signs = self._signs_seen[role] | set(np.sign(found[np.abs(found) > 0]).tolist())
        if len(signs) > 1:
            positive, negative = _SIDES[role]
            raise InputError(
                f"the heading {self.header.heading(self.header.positions[role])!r} says {negative}, but the "
                f"values have both signs; if only those with a minus are {negative}, change the heading to "
                f"{role!r}, and if those are {positive}, write {positive[0].upper()} in place of each minus"
            )
        self._signs_seen[role] = signs

    def depths(self, columns: Columns) -> Floats:
        """In km, or in metres where the collector has been told so."""
        if "depth" not in columns:
            return np.full(len(columns["latitude"]), np.nan)
        has_decimal_points = any("." in cell for cell in columns["latitude"])

        def depth(cell: str, name: str) -> float:
            if has_decimal_points and re.fullmatch(r"\s*\d{1,3},\d{3}(\.\d*)?\s*", cell):
                cell = cell.replace(",", "")
            # A letter or a star after the number marks a depth that was fixed.
            return values.number(re.sub(r"(?<=\d) ?(kms?\.?|км|千米|公里|[fg*])\s*$", "", cell.lower()), name)

        found = values.numbers(columns["depth"], "depth", depth)
        return np.round(found * self._km_in_unit, 9) if self._km_in_unit else found
