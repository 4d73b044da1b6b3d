"""What a user can say about a file where its content leaves doubt."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

from aftlight.errors import InputError

JST = timezone(timedelta(hours=9))
DateOrder = Literal["dmy", "mdy"]
DepthUnit = Literal["km", "m"]


@dataclass(frozen=True)
class ReadOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    time_zone: str | None = None
    date_order: DateOrder | None = None
    depth_unit: DepthUnit | None = None
    swap_coordinates: bool = False
    encoding: str | None = None
    sheet: str | None = None
    # Events after this are set aside. The caller gives it, as the library has no clock.
    latest: datetime | None = None


def parse_zone(name: str) -> tzinfo:
    name = {"JST": "+09:00", "NZST": "+12:00", "NZDT": "+13:00"}.get(name.upper(), name)
    if name.upper() in ("UTC", "GMT", "Z", "UT"):
        return UTC
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name, re.IGNORECASE):
        span = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(span if offset[1] == "+" else -span)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError) as error:
        raise InputError(f"time zone {name!r} is not known; use one like Asia/Tokyo or +09:00") from error


def parse_columns(pairs: Iterable[str]) -> dict[str, str]:
    columns = {}
    for pair in pairs:
        role, _, heading = pair.partition("=")
        if not heading:
            raise InputError(f"--column: {pair!r} is not ROLE=HEADING, as in magnitude=ML")
        columns[role.strip()] = heading
    return columns
