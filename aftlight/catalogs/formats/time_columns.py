"""A table's times, from one column or from several."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.columns import CLOCK_PARTS, DATE_PARTS, Header
from aftlight.catalogs.formats.dates import counted_unit, month_number
from aftlight.catalogs.formats.headings import LOCAL, date_pattern, is_zone
from aftlight.catalogs.formats.local_dates import LOCAL_CLOCK, LocalDates, local_clock_column
from aftlight.catalogs.formats.options import parse_zone
from aftlight.errors import InputError

Columns = Mapping[str, Sequence[str]]

_DIGITS = re.compile(r"(\d{1,6})([.,]\d*)?")
_COMPACT_MOMENT = re.compile(r"(1[6-9]|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d[0-5]\d([0-6]\d(\.\d*)?)?)?")
_CLOCK = re.compile(r"(?!\d+\.\d+\.\d{4})\d\d?(?:[:時时h]|[ .] ?\d\d?[ .] ?\d\d?(?:\.\d+)?$)|$")
_ENDS_AT_MINUTE = re.compile(r"(?:^|[^:+\d-])\d\d?: ?\d\d?$")

# As in "0526 41.3", where the seconds have a field of their own.
_SECONDS_APART = re.compile(r"^(\d\d?)(\d\d) +(?=\d\d?(\.\d*)?$)")
_SHORT_DATE = re.compile(r"(\d\d?)[-/. ](\d\d?|[^\W\d]{3})[-/. ](\d\d?)|(\d\d?)(\d\d)(\d\d)")
_SPREADSHEET_DATE = re.compile(r"\s*\d\d?-[^\W\d]{3}-\d\d\s*")
_COMPACT_YEAR_LAST = re.compile(r"(\d\d?)(\d\d)((?:19|20)\d\d)")
# Where the caller gives no present time, two-digit years end here, as they do in POSIX.
_LAST_SHORT_YEAR = 2068


def _most(cells: Sequence[str], test: Callable[[str], object]) -> bool:
    return sum(bool(test(cell)) for cell in cells) > len(cells) / 2


def _is_clock(cell: str) -> bool:
    return bool(_CLOCK.match(cell) or _SECONDS_APART.match(cell))


def _zone_in_heading(header: Header, collector: Collector) -> tzinfo | None:
    units = (header.units[role] for role in ("time", "hour", "date") if role in header.positions)
    stated = next((unit for unit in units if is_zone(unit)), None)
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
        rows: Sequence[Sequence[str]] = (),
    ) -> None:
        """`sample` has the cells of each role. Whole `rows` can also show a local clock with no role."""
        has = header.positions.keys()
        times = [cell.strip() for cell in sample.get("time", ()) if cell.strip()]
        dates = [cell.strip() for cell in sample.get("date", ()) if cell.strip()]
        has_day, has_clock = has >= {*DATE_PARTS}, has >= {"hour", "minute"}
        compact = [found[1] for cell in times if (found := _DIGITS.fullmatch(cell))]
        # A spreadsheet drops the leading zeros of hhmmss, so the longest clock shows the pattern.
        self._clock_digits = 0
        if len(compact) > len(times) / 2 and ("date" in has or has_day):
            self._clock_digits = 6 if max(map(len, compact)) > 4 else 4
        # Where they are kept, a clock of four digits has lost its seconds instead.
        self._keeps_zeros = any(len(each) == 6 and each.startswith("0") for each in compact)
        is_clock = bool(self._clock_digits) or _most(times, _is_clock)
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
        self._settle_years(sample, collector)
        self._local_dates: LocalDates | None = None
        if len(roles) > 1 and headed and ("time" in roles or "hour" in roles):
            self._settle_date_zone(rows, collector)

    def _settle_years(self, sample: Columns, collector: Collector) -> None:
        """The heading's pattern counts only where the values cannot show their own."""
        positions = self.header.positions
        self._pattern = date_pattern(self.header.names[positions["date"]]) if "date" in positions else ""
        if not self._pattern and "date" in positions and _most(sample["date"], _SPREADSHEET_DATE.fullmatch):
            self._pattern = "dmy"
        latest = collector.options.latest
        self._last_year = latest.year if latest else _LAST_SHORT_YEAR
        if self._pattern:
            self._has_short_years = _most(sample["date"], lambda cell: _SHORT_DATE.fullmatch(cell.strip()))
        else:
            years = sample["year"] if "year" in positions else ()
            self._has_short_years = _most(years, re.compile(r"\s*\d\d?\s*").fullmatch)
        if self._has_short_years:
            order = f", and the dates to be in the order {self._pattern}" * bool(self._pattern)
            collector.notes.append(
                f"its years have two digits, so they were taken to be from {self._last_year - 99} "
                f"to {self._last_year}{order}"
            )

    def _settle_date_zone(self, rows: Sequence[Sequence[str]], collector: Collector) -> None:
        may_differ = self.header.units.get("date") != "utc"
        if may_differ and "time" in self.header.positions and self.reader.zone is UTC:
            at = local_clock_column(self.header, rows)
            if at is not None:
                self.header = replace(self.header, positions={**self.header.positions, LOCAL_CLOCK: at})
        readable = []
        for row in rows:
            try:
                own = {role: [row[at]] for role, at in self.header.positions.items()}
                readable.append((int(self._as_written(own)[0]), row))
            except InputError:
                # It concerns the whole file, and is raised again with its line.
                break
            except (ValueError, IndexError):
                continue
        self._local_dates = LocalDates(self.header, readable, self.reader, collector)

    def _whole_year(self, year: float) -> float:
        is_short = self._has_short_years and 0 <= year < 100
        return self._last_year - (self._last_year - year) % 100 if is_short else year

    def _by_pattern(self, date: str) -> str:
        found = _SHORT_DATE.fullmatch(date) if self._has_short_years else None
        if not found and self._pattern.endswith("y"):
            found = _COMPACT_YEAR_LAST.fullmatch(date)
        if not found:
            return date
        parts = dict(zip(self._pattern, filter(None, found.groups()), strict=True))
        return f"{self._whole_year(int(parts['y']))}-{parts['m']}-{parts['d']}"

    def read(self, columns: Columns) -> Ints:
        times = self._as_written(columns)
        return self._local_dates.corrected(times, columns.get(LOCAL_CLOCK)) if self._local_dates else times

    def _as_written(self, columns: Columns) -> Ints:
        """With each date taken to be in the zone of its clock."""
        zeros = ["0"] * len(columns["latitude"])

        def parts(roles: Sequence[str]) -> list[tuple[float, ...]]:
            numbers = [values.numbers(columns.get(role, zeros), role, _date_part).tolist() for role in roles]
            if roles[0] == "year" and self._has_short_years:
                numbers[0] = list(map(self._whole_year, numbers[0]))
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
            clocks = [
                self._with_seconds(f"{hour:.0f}:{minute:.0f}", second)
                for hour, minute, second in parts(CLOCK_PARTS)
            ]
        moments = list(map(self._joined, dates, clocks)) if dates and clocks else dates or clocks or ()
        if "second" in columns and "hour" not in columns:
            seconds = values.numbers(columns["second"], "second").tolist()
            moments = list(map(self._with_seconds, moments, seconds))
        return self.reader.parse_block(moments)

    def _with_seconds(self, moment: str, second: float) -> str:
        if math.isnan(second):
            self.reader.lacked_seconds = True
            return moment
        return f"{moment.strip()}:{second:09.6f}"

    def _joined(self, date: str, clock: str) -> str:
        clock = _SECONDS_APART.sub(r"\1:\2:", clock.strip())
        if self._clock_digits and (found := _DIGITS.fullmatch(clock.replace(" ", "0"))):
            fraction = (found[2] or "") if self._clock_digits == 6 else ""
            lacks_seconds = self._keeps_zeros and len(found[0]) == 4
            self.reader.lacked_seconds |= lacks_seconds
            digits = found[1] if lacks_seconds else found[1].zfill(self._clock_digits)
            clock = ":".join(re.findall("..?", digits)) + fraction
        # A spreadsheet's date cell comes with a midnight of its own.
        date = re.sub(r"[T ]00:00:00(\.0+)?$|(?<=^\d{8})\.0$", "", date.strip())
        if self._pattern:
            date = self._by_pattern(date)
        return f"{date} {clock}" if _CLOCK.match(clock) else clock
