"""A table's times, from one column or from several."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.columns import CLOCK_PARTS, DATE_PARTS, Header
from aftlight.catalogs.formats.dates import counted_unit, month_number
from aftlight.catalogs.formats.headings import LOCAL
from aftlight.catalogs.formats.options import ZONE_HOURS, parse_zone
from aftlight.errors import InputError

Columns = Mapping[str, Sequence[str]]

_ZONE_WORDS = {"UTC", LOCAL.upper(), *ZONE_HOURS}
_DIGITS = re.compile(r"(\d{1,6})([.,]\d*)?")
_COMPACT_MOMENT = re.compile(r"(1[6-9]|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-5]\d([0-6]\d(\.\d*)?)?)?")
_CLOCK = re.compile(r"(?!\d+\.\d+\.\d{4})\d\d?(?:[:時时h]|[ .] ?\d\d?[ .] ?\d\d?(?:\.\d+)?$)|$")
_ENDS_AT_MINUTE = re.compile(r"(?:^|[^:+\d-])\d\d?: ?\d\d?$")


def _most(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    return sum(bool(test(cell)) for cell in cells) > len(cells) / 2


def _zone_in_heading(header: Header, collector: Collector) -> tzinfo | None:
    units = (header.units[role] for role in ("time", "hour", "date") if role in header.positions)
    stated = next((unit for unit in units if unit.upper() in _ZONE_WORDS or re.search("[-+/]", unit)), None)
    if stated == LOCAL and not collector.options.time_zone:
        raise InputError(
            "the times are headed as local, or stand beside others in UTC; say which zone with --time-zone"
        )
    return None if stated in (None, LOCAL) else parse_zone(str(stated))


def _unit_counted(cells: Sequence[str]) -> str | None:
    if not _most(cells, values.is_number) or _most(cells, _COMPACT_MOMENT.fullmatch):
        return None
    return counted_unit([values.number(cell, "time") for cell in cells if values.is_number(cell)])


def _date_part(cell: str, role: str) -> float:
    return month_number(cell) if role == "month" and cell.strip().isalpha() else values.number(cell, role)


class TimeColumns:
    """Settles from a sample of rows how the times are laid out. `header` then has only the roles in use."""

    def __init__(
        self,
        header: Header,
        sample: Columns,
        collector: Collector,
        lines: Callable[[], Iterable[str]],
        zone: tzinfo | None,
    ) -> None:
        has = header.positions.keys()
        times = [cell.strip() for cell in sample.get("time", ()) if cell.strip()]
        dates = [cell.strip() for cell in sample.get("date", ()) if cell.strip()]
        has_day, has_clock = has >= {*DATE_PARTS}, has >= {"hour", "minute"}
        compact = [found[1] for cell in times if (found := _DIGITS.fullmatch(cell))]
        # A spreadsheet drops the leading zeros of hhmmss, so the longest clock shows the pattern.
        self._clock_digits = 0
        if len(compact) > len(times) / 2 and ("date" in has or has_day):
            self._clock_digits = 6 if max(map(len, compact)) > 4 else 4
        is_clock = bool(self._clock_digits) or _most(times, _CLOCK.match)
        if "time" in has and not is_clock:
            roles: tuple[str, ...] = ("time",)
        elif is_clock and not ("date" in has or has_day):
            heading = header.heading(header.positions["time"])
            raise InputError(f"{heading!r} holds no dates; name their column with --column date=HEADING")
        else:
            date_roles = DATE_PARTS if has_day and (has_clock or "date" not in has) else ("date",)
            roles = (*date_roles, *(("time",) if is_clock else CLOCK_PARTS if has_clock else ()))
        is_bare = (re.fullmatch(r"\S{8,10}", cell) and len(re.sub(r"\D", "", cell)) <= 8 for cell in dates)
        if roles == ("date",) and dates and all(is_bare):
            raise InputError("the dates have no time of day; name its column with --column time=HEADING")
        self._counted_unit = _unit_counted(times or dates) if len(roles) == 1 else None
        lacks_seconds = self._clock_digits == 4 or ("hour" in roles and "second" not in has)
        ends_at_minute = (times or dates) and all(map(_ENDS_AT_MINUTE.search, times or dates))
        if "hour" not in roles and (lacks_seconds or ends_at_minute):
            roles, lacks_seconds = (*roles, "second"), "second" not in has
        if lacks_seconds:
            collector.notes.append(
                "it gives no seconds, so times are to the minute; if a column has them, give --column "
                "second=HEADING"
            )
        of_time = {"time", "date", *DATE_PARTS, *CLOCK_PARTS}
        kept = {role: at for role, at in header.positions.items() if role in roles or role not in of_time}
        self.header = replace(header, positions=kept)
        headed = _zone_in_heading(self.header, collector)
        self.reader = collector.time_reader(headed or zone, lines, headed=headed is not None)

    def read(self, columns: Columns) -> Ints:
        zeros = ["0"] * len(columns["latitude"])

        def parts(roles: Sequence[str]) -> list[tuple[float, ...]]:
            numbers = [values.numbers(columns.get(role, zeros), role, _date_part).tolist() for role in roles]
            return list(zip(*numbers, strict=True))

        if self._counted_unit:
            counts = values.numbers(columns.get("time") or columns["date"], "time")
            return np.array([self.reader.from_count(each, self._counted_unit) for each in counts.tolist()])
        if "year" in columns and "hour" in columns:
            return np.array([self.reader.from_parts(*row) for row in parts(DATE_PARTS + CLOCK_PARTS)])
        dates, clocks = columns.get("date"), columns.get("time")
        if "year" in columns:
            dates = ["{:.0f}-{:.0f}-{:.0f}".format(*row) for row in parts(DATE_PARTS)]
        if "hour" in columns:
            clocks = ["{:.0f}:{:.0f}:{:f}".format(*row) for row in parts(CLOCK_PARTS)]
        moments = list(map(self._joined, dates, clocks)) if dates and clocks else dates or clocks or ()
        if "second" in columns and "hour" not in columns:
            pairs = zip(moments, columns["second"], strict=True)
            moments = [f"{moment.strip()}:{second.strip()}" for moment, second in pairs]
        return self.reader.parse_block(moments)

    def _joined(self, date: str, clock: str) -> str:
        clock = clock.strip()
        if self._clock_digits and (found := _DIGITS.fullmatch(clock.replace(" ", "0"))):
            fraction = (found[2] or "") if self._clock_digits == 6 else ""
            clock = ":".join(re.findall("..?", found[1].zfill(self._clock_digits))) + fraction
        # A spreadsheet's date cell comes with a midnight of its own.
        date = re.sub(r"[T ]00:00:00(\.0+)?$|(?<=^\d{8})\.0$", "", date.strip())
        return f"{date} {clock}" if _CLOCK.match(clock) else clock
