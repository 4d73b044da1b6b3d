"""Recognising a table's columns from their names."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from aftlight.errors import InputError

_SCALES = ("mw", "ml", "mb", "ms", "md", "mj", "mjma", "mlv")
# Within a role, earlier names win.
_NAMES = {
    "time": "origintime datetime timestamp timestring time eventtime ot origin",
    "date": "date origindate eventdate",
    "year": "year yr yyyy decimalyear decyear",
    "month": "month mo mon",
    "day": "day da dy dd",
    "hour": "hour ho hr hh",
    "minute": "minute mi min mn",
    "second": "second se sec ss seconds",
    "latitude": "latitude lat evla latitud latitudine",
    "longitude": "longitude lon long lng longtitude evlo longitud longitudine",
    "depth": "depth dep evdp focaldepth",
    "magnitude": "magnitude mag m magnitudo magnitud",
    "magnitude_type": "magtype magnitudetype",
    "id": "eventid publicid id evid unid",
    "type": "eventtype type et evtype",
    "place": "place eventlocationname locationname location",
    "status": "status",
}
ROLES = tuple(_NAMES)
_ROLE_ALIASES = {"mag": "magnitude", "lat": "latitude", "lon": "longitude", "magtype": "magnitude_type"}
_UNITS = "km|m|metres|meters|deg|degrees|n|e|s|w|utc|gmt|jst|nzst|nzdt|local|" + "|".join(_SCALES)


@dataclass(frozen=True)
class Header:
    names: Sequence[str]
    positions: Mapping[str, int]
    units: Mapping[str, str]

    @property
    def missing(self) -> list[str]:
        has = self.positions.keys()
        absent = [role for role in ("latitude", "longitude", "magnitude") if role not in has]
        dated = "time" in has or "date" in has or has >= {"year", "month", "day", "hour", "minute"}
        return absent if dated else ["time", *absent]


@lru_cache(maxsize=1024)
def _split_unit(cell: str) -> tuple[str, str]:
    """ "Depth (km)" and "depth_km" both become ("depth", "km")."""
    words = re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKC", cell).lower())
    if len(words) > 1 and re.fullmatch(_UNITS, words[-1]):
        return "".join(words[:-1]), words[-1]
    if len(words) > 1 and words[0] in ("utc", "local"):
        return "".join(words[1:]), words[0]
    joined = "".join(words)
    return ("depth", "km") if joined == "depthkm" else (joined, "")


def read_header(cells: Sequence[str], named: Mapping[str, str]) -> Header:
    """`named` gives a role's column by its heading, overriding what the headings suggest."""
    split = [_split_unit(cell) for cell in cells]
    keys = [key for key, _ in split]
    positions: dict[str, int] = {}
    headings = [cell.strip().lstrip("#").strip().casefold() for cell in cells]
    for role, heading in named.items():
        role = _ROLE_ALIASES.get(role.lower(), role.lower())
        if role not in ROLES:
            raise InputError(f"--column: {role!r} is not one of {', '.join(ROLES)}")
        if heading.strip().casefold() not in headings:
            return Header(cells, {}, {})
        positions[role] = headings.index(heading.strip().casefold())
    rivals: dict[str, list[int]] = {}
    for role, names in _NAMES.items():
        groups = [{name} for name in names.split()] + ([set(_SCALES)] if role == "magnitude" else [])
        for group in (group for group in groups if not group.isdisjoint(keys)):
            found = [at for at, key in enumerate(keys) if key in group and at not in positions.values()]
            if found and role not in positions:
                in_utc = [at for at in found if split[at][1] in ("utc", "gmt")]
                rivals[role] = in_utc or found
                positions[role] = rivals[role][0]
    units = {
        role: split[at][1] or (keys[at] if keys[at] in _SCALES else "") for role, at in positions.items()
    }
    header = Header(cells, positions, units)
    for role in ("time", "latitude", "longitude", "depth", "magnitude"):
        if len(rivals.get(role, ())) > 1 and not header.missing:
            choices = " and ".join(repr(cells[at].strip()) for at in rivals[role])
            raise InputError(f"{choices} could each be the {role}; choose with --column {role}=NAME")
    return header
