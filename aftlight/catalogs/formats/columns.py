"""Giving a table's columns their roles, from their headings and, where those leave doubt, their values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.headings import (
    KNOWN_NAMES,
    LOCAL,
    NAMES,
    PLACE_ROLES,
    RARE_SCALES,
    SCALES,
    Heading,
    in_view_of_other_coordinate,
    place_unit,
    read_heading,
    stated_zone,
)
from aftlight.catalogs.formats.headings import ROLES as ROLES
from aftlight.errors import InputError

DATE_PARTS, CLOCK_PARTS = ("year", "month", "day"), ("hour", "minute", "second")
_ROLE_ALIASES = {"mag": "magnitude", "lat": "latitude", "lon": "longitude", "magtype": "magnitude_type"}
# Beside a column of minutes, these words for the time mean the hour.
_HOUR_WORDS = {read_heading(word).name for word in ("hora", "ora", "saat", "jam", "ώρα", "h", "heure")}
# By role, the groups of names that may head its column, the best first.
_NAME_GROUPS = {role: [{name} for name in NAMES[role]] for role in ROLES}
_NAME_GROUPS["magnitude"].append(set(SCALES))
_ANY_NAME = {role: set().union(*groups) for role, groups in _NAME_GROUPS.items()}
_MINUTE_WORDS = {*NAMES["minute"], "mm"}
_MUST_BE_CLEAR = ("time", "latitude", "longitude", "depth", "magnitude")


@dataclass(frozen=True)
class Header:
    names: Sequence[str]
    positions: Mapping[str, int]
    units: Mapping[str, str]
    # The roles that the user gave, which no value overrules.
    named: frozenset[str] = frozenset()
    # True where the file has no headings, and the user has given the columns by number.
    is_numbered: bool = False

    @property
    def missing(self) -> list[str]:
        has = self.positions.keys()
        absent = [role for role in ("latitude", "longitude", "magnitude") if role not in has]
        dated = "time" in has or "date" in has or has >= {"year", "month", "day", "hour", "minute"}
        return absent if dated else ["time", *absent]

    def heading(self, at: int) -> str:
        return values.text(self.names[at]).lstrip("#%").strip()[:40] or f"column {at + 1}"

    @property
    def unused(self) -> list[int]:
        used = set(self.positions.values())
        return [at for at, name in enumerate(self.names) if at not in used and name.strip()]

    def numbered(self, width: int) -> "Header":
        """For a file with no headings, whose first row was read in their place."""
        names = [f"column {at + 1}" for at in range(width)]
        return replace(self, names=names, units=dict.fromkeys(self.units, ""), is_numbered=True)

    def having(self, names: Sequence[str]) -> list[int]:
        return [at for at, name in enumerate(self.names) if read_heading(name).name in names]


def _named_positions(cells: Sequence[str], named: Mapping[str, str]) -> dict[str, int] | None:
    headings = [cell.strip().lstrip("#").strip().casefold() for cell in cells]
    positions = {}
    for role, heading in named.items():
        role, heading = _ROLE_ALIASES.get(role.lower(), role.lower()), str(heading).strip().casefold()
        if role not in ROLES:
            raise InputError(f"--column: {role!r} is not one of {', '.join(ROLES)}")
        if heading.isdecimal() and len(heading) < 5 and 1 <= int(heading) <= len(cells):
            positions[role] = int(heading) - 1
        elif heading in headings:
            positions[role] = headings.index(heading)
        else:
            return None
    return positions


def _by_neighbours(cells: Sequence[str]) -> list[Heading]:
    """In "YYYY MM DD HH mm", only its place tells the month from the minute."""
    headings = list(map(read_heading, cells))
    found = list(headings)
    has_minutes = any(each.name in _MINUTE_WORDS for each in headings)
    for at, (name, unit, _) in enumerate(headings):
        before = found[at - 1].name if at else ""
        if name in _HOUR_WORDS and has_minutes:
            found[at] = Heading("hour", unit)
        elif name == "mm" and before in (*NAMES["hour"], *NAMES["year"], *NAMES["day"]):
            found[at] = Heading("minute" if before in NAMES["hour"] else "month", unit)
        elif name not in KNOWN_NAMES and name.endswith(("s", "o")):
            found[at] = in_view_of_other_coordinate(cells[at], headings) or found[at]
    return found


def _unit(role: str, cell: str, heading: Heading) -> str:
    """A column that the user names may have a heading that is not known, but still states its unit."""
    if heading.name in SCALES:
        return heading.name
    if role == "magnitude":
        return heading.unit if heading.unit in (*SCALES, *RARE_SCALES) else ""
    if heading.name in KNOWN_NAMES:
        return heading.unit
    return place_unit(role, cell) if role in PLACE_ROLES else stated_zone(cell)


def _candidates(role: str, headings: list[Heading], free: list[int], clock_zone: str | None) -> list[int]:
    names = {headings[at].name for at in free}
    groups = (group for group in _NAME_GROUPS[role] if not names.isdisjoint(group))
    every = [[at for at in free if headings[at].name in group] for group in groups]
    if role in ("time", "date", "hour"):
        # A date must be in its clock's zone. Otherwise UTC is best, then any zone that is stated.
        def rank(at: int) -> tuple[bool, ...]:
            unit = headings[at].unit
            return unit == clock_zone, unit == "utc", unit not in ("", LOCAL), unit != LOCAL

        best = max((rank(at) for found in every for at in found), default=None)
        every = [kept for found in every if (kept := [at for at in found if rank(at) == best])]
    if role in PLACE_ROLES and every:
        bare = [at for at in every[0] if not headings[at].is_qualified]
        return bare or [at for at in every[0] if headings[at].unit == "km"] or every[0]
    if role == "magnitude" and every:
        return [at for at in every[0] if not headings[at].unit] or every[0]
    return every[0] if every else []


def read_header(cells: Sequence[str], named: Mapping[str, str]) -> Header:
    """`named` gives a role's column by its heading or number, overriding what the headings suggest."""
    positions = _named_positions(cells, named)
    if positions is None:
        return Header(cells, {}, {})
    given, headings = frozenset(positions), _by_neighbours(cells)
    # Every early row is tried as a header, in several code pages, and most have no known heading at all.
    known = [at for at, heading in enumerate(headings) if heading.name in KNOWN_NAMES]
    if not known and not given:
        return Header(cells, {}, {})
    names = {headings[at].name for at in known}
    rivals: dict[str, list[int]] = {}
    for role in ROLES:
        if role in given or names.isdisjoint(_ANY_NAME[role]):
            continue
        partner = positions.get({"date": "time", "time": "date"}.get(role, ""))
        free = [at for at in known if at not in positions.values()]
        if found := _candidates(role, headings, free, None if partner is None else headings[partner].unit):
            rivals[role], positions[role] = found, found[0]
    units = {role: _unit(role, cells[at], headings[at]) for role, at in positions.items()}
    has_utc_time = any(each.name in NAMES["time"] and each.unit == "utc" for each in headings)
    if not units.get("time", "-") and has_utc_time:
        # A plain time beside one in UTC is a local time.
        units["time"] = LOCAL
    header = Header(cells, positions, units, given)
    for role in _MUST_BE_CLEAR:
        if len(rivals.get(role, ())) > 1 and not header.missing:
            choices = " and ".join(f"{cells[at].strip()!r} (column {at + 1})" for at in rivals[role])
            raise InputError(
                f"{choices} could each be the {role}; choose with --column {role}=NAME, or its number"
            )
    return header


def with_units_row(header: Header, cells: Sequence[str]) -> Header | None:
    """Some tables give the units in a row of their own, under the headings. None if this is no such row."""
    if len(cells) != len(header.names) or any(re.match(r"\W*\d", cell) for cell in cells):
        return None
    units = {}
    for role, at in header.positions.items():
        stated = place_unit(role, cells[at]) if role in PLACE_ROLES else stated_zone(cells[at])
        if stated and role != "magnitude":
            units[role] = stated
    return replace(header, units={**header.units, **units}) if units else None


def with_types_told_apart(header: Header, sample: Sequence[Sequence[str]]) -> Header:
    """A column headed "type" may hold types of magnitude or types of event."""
    given = header.positions
    settled = {role: at for role, at in given.items() if role in header.named or "type" not in role}
    found: dict[str, int] = {}
    in_order = [given.get("magnitude_type"), given.get("type")]
    for at in (*in_order, *header.having(NAMES["type"])):
        if at is None or at in (*settled.values(), *found.values()):
            continue
        cells = [row[at] for row in sample if at < len(row) and row[at].strip()]
        holds_scales = at == in_order[0] or sum(map(values.is_scale, cells)) > len(cells) / 2
        found.setdefault("magnitude_type" if holds_scales else "type", at)
    return replace(header, positions={**found, **settled})
