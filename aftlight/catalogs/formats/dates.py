"""Dates and times as catalogues spell them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cached_property

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.times import DAY, HOUR, MINUTE, SECOND, YEAR, to_us
from aftlight.catalogs.formats.options import DateOrder, ReadOptions, parse_zone
from aftlight.errors import InputError

# The first letters of each month in English, Spanish, Italian, Turkish and Indonesian.
_MONTH_STARTS = (
    "jan ene gen oca, feb şub peb, mar, apr abr nis, may mag mei, jun giu haz, "
    "jul lug tem, aug ago ağu agu agt, sep set eyl, oct ott eki okt, nov kas nop, dec dic ara des"
)
_MONTHS = {start: month for month, each in enumerate(_MONTH_STARTS.split(","), 1) for start in each.split()}
_MOMENT = re.compile(
    r"(?P<date>.+?)(?:t|[\s,_.-]+|\s+at\s+)(?P<hour>\d{1,2}): ?(?P<minute>\d{1,2})"
    r"(?:: ?(?P<second>\d{1,2}(?:[.,]\d*)?))?\s*(?P<half>[ap]m)?"
    r"\s*\(?(?P<zone>[a-z]{1,4}|(?:utc|gmt)? ?[+-][\d:]+)?\)?"
)
# Other ways to write a time, each with its usual form.
_RESPELLINGS = [
    (re.compile(pattern), usual)
    for pattern, usual in (
        (
            r"^(\d{4}-?\d\d-?\d\d|\d{4}[/.]\d\d[/.]\d\d)[ t_.]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(?!\d)",
            r"\1 \2:\3:\4",
        ),
        (r"^(\d{8})[ t_]?(\d\d)(\d\d)(?![\d.:])", r"\1 \2:\3"),
        (r"(\d+)[年년] ?(\d+)[月월] ?(\d+)[日일]", r"\1-\2-\3 "),
        (r"(\d+)[時时시h] ?(\d+)[分분m] ?([\d.]+)[秒초s]?", r"\1:\2:\3"),
        (r"(\d+)[時时시h] ?(\d+)(?:[分분m]頃?|$)", r"\1:\2"),
        (r"^(\S{8,10}) +(\d\d?)[ .] ?(\d\d?)[ .] ?(\d\d?(?:\.\d+)?)(?![\d:])", r"\1 \2:\3:\4"),
        (r" de ", " "),
        # Seconds that are left blank, or filled with a sign for "not known".
        (r"(?<![:\d])(\d\d?:\d\d):(?:[ .]*|[-?*x_]{1,2}(?:\.[-?*x_]*)?)(?=z?$| [a-z])", r"\1"),
    )
]
_PLAIN_TIMES = re.compile(r"(?:\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d{1,6})?Z?\n)++", re.ASCII)
_COUNTED_UNITS = {"seconds": 1e6, "milliseconds": 1e3, "microseconds": 1, "nanoseconds": 1e-3}
_YEAR_LAST = re.compile(r"(?<![\d/.:-])(\d{1,2})[/-] ?(\d{1,2})[/-]\d{4}(?!\d)")


def month_number(word: str) -> int:
    word = word.strip().lower()
    if word.isdigit():
        return int(word)
    if word[:3] not in _MONTHS:
        raise ValueError(f"{word[:20]!r} is not a month")
    return _MONTHS[word[:3]]


def counted_unit(counts: Sequence[float]) -> str | None:
    """The unit that puts most of these times within three centuries of 1970. Small numbers are no times."""
    sizes = np.abs(np.array(counts, np.float64))
    if sizes.max(initial=0) < 1e8:
        return None
    return next((unit for unit, scale in _COUNTED_UNITS.items() if np.median(sizes) * scale < 1e16), None)


class TimeReader:
    """Reads one file's times. `lines` lets it settle day against month from the whole file."""

    def __init__(
        self,
        options: ReadOptions,
        zone: tzinfo | None = None,
        lines: Callable[[], Iterable[str]] = tuple,
        *,
        headed: bool = False,
    ) -> None:
        self._given_zone = parse_zone(options.time_zone) if options.time_zone else None
        if zone and (headed or not self._given_zone):
            self._zone, self._why = zone, "the heading says" if headed else "the format defines"
        else:
            self._zone, self._why = self._given_zone or UTC, "--time-zone says" if self._given_zone else ""
        self._given_order = options.date_order
        self._lines = lines
        self._saw_bare_time = self._saw_own_zone = False
        self._counted_unit = ""
        self.lacked_seconds = False
        # How the dates were taken, where they need not be in the zone of the clock.
        self.about_dates = ""

    @property
    def zone(self) -> tzinfo:
        return self._zone

    def describe(self) -> str:
        """Say which zone the times read so far were taken to be in."""
        if not self._saw_bare_time:
            if self._counted_unit:
                return f"times are {self._counted_unit} since 1970 UTC"
            return "times state their zone" if self._saw_own_zone else ""
        if self._why:
            return "; ".join(filter(None, (f"times are in {self._zone}, as {self._why}", self.about_dates)))
        some = "some " * self._saw_own_zone
        return f"{some}times state no zone, so UTC was assumed (if they are local, give --time-zone)"

    def from_count(self, count: float, unit: str) -> int:
        """A time given as seconds, or smaller units, since 1970."""
        if not abs(count) < 3000 * YEAR / _COUNTED_UNITS[unit]:
            raise ValueError(f"the time is not in {unit} since 1970")
        self._counted_unit = unit
        return round(count * _COUNTED_UNITS[unit])

    def parse(self, cell: str) -> int:
        cell = cell.strip()
        # Python would also take a bare date, which would silently become midnight.
        if 15 <= len(cell) <= 60 and cell[13] == ":":
            try:
                moment = datetime.fromisoformat(cell)
            except ValueError:
                pass
            else:
                if moment.tzinfo:
                    self._saw_own_zone = True
                    return to_us(moment)
                self._saw_bare_time = True
                return self._localise(moment, self._zone)
        return self._parse_spelt(cell)

    def parse_block(self, cells: Sequence[str]) -> Ints:
        """Quick where all are plain ISO times in UTC."""
        joined = "\n".join(cells) + "\n"
        if self._zone is UTC and _PLAIN_TIMES.fullmatch(joined):
            with suppress(ValueError):
                times = np.array(joined.replace("Z", "").split(), dtype="datetime64[us]")
                self._saw_own_zone |= "Z" in joined
                self._saw_bare_time |= joined.count("Z") < len(cells)
                return times.astype(np.int64)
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
        self._saw_bare_time = True
        clocks_us = np.rint(clocks @ [HOUR, MINUTE, SECOND]).astype(np.int64)
        return np.asarray(days.astype(np.int64) * DAY + clocks_us)

    def from_parts(
        self, year: float, month: float, day: float, hour: float, minute: float, second: float
    ) -> int:
        self._saw_bare_time = True
        if math.isnan(second):
            self.lacked_seconds = True
            second = 0
        return self._combine((year, month, day), hour, minute, second, self._zone)

    def _combine(
        self, date: tuple[float, float, float], hour: float, minute: float, second: float, zone: tzinfo
    ) -> int:
        # Some programs write minute 60, or second 64.29 or −0.2, so the parts are added as durations.
        if not (0 <= hour <= 24 and 0 <= minute < 100 and -60 < second < 100):
            raise ValueError(f"{hour:g}:{minute:g}:{second:g} is not a time of day")
        year, month, day = date
        try:
            if month % 1 or day % 1:
                raise ValueError
            midnight = datetime(int(year), int(month), int(day))  # noqa: DTZ001
            moment = midnight + timedelta(0, hour * 3600 + minute * 60 + second)
        except (ValueError, OverflowError):
            raise ValueError(f"year {year:g}, month {month:g}, day {day:g} is not a date") from None
        return self._localise(moment, zone)

    @staticmethod
    def _localise(moment: datetime, zone: tzinfo) -> int:
        local = moment.replace(tzinfo=zone)
        if not isinstance(zone, timezone) and local.utcoffset() != local.replace(fold=1).utcoffset():
            raise InputError(
                f"{moment} is repeated or skipped by a clock change in {zone}; write its offset after it"
            )
        return to_us(local)

    def _parse_spelt(self, cell: str) -> int:
        text = unicodedata.normalize("NFKC", cell[:81]).lower().removeprefix("'")
        for pattern, usual in _RESPELLINGS:
            text = pattern.sub(usual, text)
        found = _MOMENT.fullmatch(text) if len(cell) <= 80 else None
        if not found:
            raise ValueError(f"time {cell[:40]!r} is not a date with a time of day" if cell else "no time")
        hour = int(found["hour"])
        if found["half"]:
            hour = hour % 12 + (12 if found["half"] == "pm" else 0)
        date, minute = self._date(found["date"]), int(found["minute"])
        zone = self._zone_of((found["zone"] or "").upper(), date, hour)
        return self._combine(date, hour, minute, float((found["second"] or "0").replace(",", ".")), zone)

    def _zone_of(self, suffix: str, date: tuple[int, int, int], hour: int) -> tzinfo:
        if suffix:
            with suppress(InputError):
                zone = parse_zone(suffix)
                self._saw_own_zone = True
                return zone
            if not suffix.isalpha():
                raise ValueError(f"{suffix} is not an offset from UTC")
            if not self._given_zone:
                raise ValueError(
                    f"the suffix {suffix} does not say for certain which zone is meant; "
                    "give --time-zone, as in --time-zone Asia/Kolkata"
                )
        self._saw_bare_time = True
        # In the hour that a clock change repeats, the suffix tells the two apart.
        for fold in (0, 1) if suffix else ():
            moment = datetime(*date, hour % 24, fold=fold, tzinfo=self._zone)
            if moment.tzname() == suffix:
                return timezone(moment.utcoffset() or timedelta())
        return self._zone

    def _date(self, text: str) -> tuple[int, int, int]:
        parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", "", text))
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
        day_first = month_first = False
        example = ""
        for line in self._lines():
            for found in _YEAR_LAST.finditer(line):
                example = example or f" such as {found[0]}"
                day_first |= int(found[1]) > 12
                month_first |= int(found[2]) > 12
        if day_first == month_first:
            raise InputError(
                f"dates{example} may have the day or the month first; give --date-order dmy or mdy"
            )
        return "dmy" if day_first else "mdy"
