"""Dates and times as catalogues spell them."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cached_property

import numpy as np

from aftlight.arrays import Floats, Ints
from aftlight.errors import InputError
from aftlight.formats.options import DateOrder, ReadOptions, parse_zone
from aftlight.times import DAY, HOUR, MINUTE, SECOND, to_us

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MOMENT = re.compile(
    r"(?P<date>.+?)(?:t|[\s,_.-]+|\s+at\s+)(?P<hour>\d{1,2}):(?P<minute>\d{1,2})"
    r"(?::(?P<second>\d{1,2}(?:[.,]\d*)?))?\s*(?P<half>[ap]m)?\s*(?P<zone>[a-z]{1,4}|(?:utc|gmt)?[+-][\d:]+)?"
)
_PLAIN_TIMES = re.compile(r"(?:\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,6})?Z?\n)++", re.ASCII)
_YEAR_LAST = re.compile(r"(?<![\d/.:-])(\d{1,2})[/-](\d{1,2})[/-]\d{4}(?!\d)")


def month_number(word: str) -> int:
    word = word.strip().lower()
    if word.isdigit():
        return int(word)
    if word[:3] not in _MONTHS:
        raise ValueError(f"{word[:20]!r} is not a month")
    return _MONTHS.index(word[:3]) + 1


class TimeReader:
    """Reads one file's times. `lines` lets it settle day against month from the whole file."""

    def __init__(
        self, options: ReadOptions, zone: tzinfo = UTC, lines: Callable[[], Iterable[str]] = tuple
    ) -> None:
        self._zone = parse_zone(options.time_zone) if options.time_zone else zone
        self._given_order = options.date_order
        self._lines = lines

    def parse(self, cell: str) -> int:
        cell = cell.strip()
        # Python would also take a bare date, which would silently become midnight.
        if 15 <= len(cell) <= 60 and cell[13] != ".":
            try:
                moment = datetime.fromisoformat(cell)
            except ValueError:
                pass
            else:
                return to_us(moment) if moment.tzinfo else self._localise(moment, self._zone)
        return self._parse_spelt(cell)

    def parse_block(self, cells: Sequence[str]) -> Ints:
        """Quick where all are plain ISO times in UTC."""
        joined = "\n".join(cells) + "\n"
        if self._zone is UTC and _PLAIN_TIMES.fullmatch(joined):
            with suppress(ValueError):
                return np.array(joined.replace("Z", "").split(), dtype="datetime64[us]").astype(np.int64)
        return np.array(list(map(self.parse, cells)), dtype=np.int64)

    def block_from_parts(self, dates: Floats, clocks: Floats) -> Ints:
        """Rows of year, month and day, and of hour, minute and second. ValueError unless all are plain."""
        plain_dates = (dates >= 1).all() and (dates <= [9000, 12, 31]).all() and not (dates % 1).any()
        if self._zone is not UTC or not plain_dates or not ((clocks >= 0) & (clocks <= [24, 60, 60])).all():
            raise ValueError("not plain UTC times")
        year, month, day = dates.astype(np.int64).T
        months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (day - 1)
        if (days.astype("datetime64[M]") != months).any():
            raise ValueError("a day is past its month's end")
        return np.asarray(
            days.astype(np.int64) * DAY + np.rint(clocks @ [HOUR, MINUTE, SECOND]).astype(np.int64)
        )

    def from_parts(
        self, year: float, month: float, day: float, hour: float, minute: float, second: float
    ) -> int:
        return self._combine((year, month, day), hour, minute, second, self._zone)

    def _combine(
        self, date: tuple[float, float, float], hour: float, minute: float, second: float, zone: tzinfo
    ) -> int:
        # Some agencies write minute 60 or second 64.29, so the parts are added as durations.
        if not (0 <= hour <= 24 and 0 <= minute < 100 and 0 <= second < 100):
            raise ValueError(f"{hour:g}:{minute:g}:{second:g} is not a time of day")
        year, month, day = date
        try:
            if month % 1 or day % 1:
                raise ValueError
            midnight = datetime(int(year), int(month), int(day))  # noqa: DTZ001
            return self._localise(midnight + timedelta(0, hour * 3600 + minute * 60 + second), zone)
        except InputError:
            raise
        except (ValueError, OverflowError):
            raise ValueError(f"year {year:g}, month {month:g}, day {day:g} is not a date") from None

    @staticmethod
    def _localise(moment: datetime, zone: tzinfo) -> int:
        local = moment.replace(tzinfo=zone)
        if not isinstance(zone, timezone) and local.utcoffset() != local.replace(fold=1).utcoffset():
            raise InputError(
                f"{moment} is repeated or skipped by a clock change in {zone}; write its offset after it"
            )
        return to_us(local)

    def _parse_spelt(self, cell: str) -> int:
        found = _MOMENT.fullmatch(cell.lower().removeprefix("'")) if len(cell) <= 80 else None
        if not found:
            raise ValueError(f"time {cell[:40]!r} is not a date with a time of day" if cell else "no time")
        hour = int(found["hour"])
        if found["half"]:
            hour = hour % 12 + (12 if found["half"] == "pm" else 0)
        try:
            zone = parse_zone(found["zone"].upper()) if found["zone"] else self._zone
        except InputError as error:
            raise ValueError(str(error)) from None
        second = float((found["second"] or "0").replace(",", "."))
        return self._combine(self._date(found["date"]), hour, int(found["minute"]), second, zone)

    def _date(self, text: str) -> tuple[int, int, int]:
        parts = re.findall(r"\d+|[a-z]+", re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", "", text))
        if len(parts) == 1 and len(text) == 8 and text.isdigit():
            parts = [text[:4], text[4:6], text[6:]]
        years = [len(part) == 4 and part.isdigit() for part in parts]
        if len(parts) != 3 or not (years[0] or years[2]):
            raise ValueError(f"{text!r} is not a date with a four-digit year")
        if years[0]:
            year, month, day = parts
        elif parts[0].isalpha():
            month, day, year = parts
        elif parts[1].isalpha() or (self._given_order or ("dmy" if "." in text else self._order)) == "dmy":
            day, month, year = parts
        else:
            month, day, year = parts
        if not day.isdigit():
            raise ValueError(f"{text!r} is not a date")
        return int(year), month_number(month), int(day)

    @cached_property
    def _order(self) -> DateOrder:
        dates = [found for line in self._lines() for found in _YEAR_LAST.finditer(line)]
        day_first, month_first = (any(int(found[part]) > 12 for found in dates) for part in (1, 2))
        if day_first == month_first:
            example = f" such as {dates[0][0]}" if dates else ""
            raise InputError(
                f"dates{example} may have the day or the month first; give --date-order dmy or mdy"
            )
        return "dmy" if day_first else "mdy"
