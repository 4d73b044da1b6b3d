"""What a user can say about a file where its content leaves doubt."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from aftlight.errors import InputError

JST = timezone(timedelta(hours=9))
# IST, CST, PST and others are missing on purpose, because each names several zones.
ZONE_HOURS = {
    "JST": 9, "KST": 9, "NZST": 12, "NZDT": 13, "WIB": 7, "WITA": 8, "WIT": 9, "BJT": 8, "HKT": 8, "PHT": 8,
    "SGT": 8, "NPT": 5.75, "PKT": 5, "IRST": 3.5, "MSK": 3, "TRT": 3, "TSI": 3, "CEST": 2, "EEST": 3,
    "AEST": 10, "AEDT": 11, "AWST": 8, "AKST": -9, "AKDT": -8, "PDT": -7, "MDT": -6, "EDT": -4,
}  # fmt: skip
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
    # Go on although many rows, or the largest events, cannot be read.
    accept_skipped: bool = False
    # A type of event, such as "other", that this file gives to its earthquakes.
    earthquake_type: str | None = None
    # A feed or a push is never handed to the readers of other packages.
    from_feed: bool = False

    def __post_init__(self) -> None:
        for name, allowed in (("date_order", get_args(DateOrder)), ("depth_unit", get_args(DepthUnit))):
            if (given := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"{name}: {given!r} is not {' or '.join(allowed)}")

    @classmethod
    def for_feed(cls, latest: datetime) -> "ReadOptions":
        """A feed's readable events are always taken. The service weighs its unreadable rows one by one."""
        return cls(latest=latest, accept_skipped=True, from_feed=True)


def parse_zone(name: str) -> tzinfo:
    """Take a zone's name, such as Asia/Tokyo, an offset, or an abbreviation that has one meaning."""
    if name.upper() in ("UTC", "GMT", "Z", "UT"):
        return UTC
    if name.upper() in ZONE_HOURS:
        return timezone(timedelta(hours=ZONE_HOURS[name.upper()]))
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([+-]) ?(0?\d|1[0-4])(?::?([0-5]\d))?", name, re.IGNORECASE):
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
