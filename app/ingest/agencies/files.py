"""Reading a feed that is a set of files. Each is kept for a while, since polls ask for the same ones."""

import html
import re
import threading
from collections import OrderedDict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from aftlight.basics.coverage import Span
from aftlight.basics.geo import distance_km
from aftlight.basics.times import MINUTE, to_us
from aftlight.catalogs.formats.collect import IN_THE_FUTURE, NO_MAGNITUDE, Reading, Skipped
from app.ingest.agencies.answers import EMPTY, RefusalError, body_of, join_readings, parse_answer
from app.ingest.agencies.http import Answer, FeedError, ServerError
from app.ingest.agencies.scope import Scope

# The reasons of rows that have no magnitude, before and after review. Such a row's `magnitude` is that of the
# largest earthquake whose waves could hide it. After review, one that nothing hides is too faint to measure.
NOT_YET_SIZED = "it has no magnitude yet"
NEVER_SIZED = "its magnitude could not be measured"
_MOST_KEPT = 32
_KEPT_FOR = timedelta(minutes=10)
# Aftlight's own choices: an earthquake's waves may hide another that is this near in time and place.
_HIDDEN_WITHIN_US = 3 * MINUTE
_HIDDEN_WITHIN_KM = 100
_VALIDATORS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}

# Takes an address, headers, and whether to wait only briefly.
Get = Callable[[str, Mapping[str, str], bool], Answer]


@dataclass(frozen=True)
class File:
    url: str
    # The times that it lists in full.
    span: Span
    # It may change at any moment, so it is asked for every time.
    is_growing: bool = False
    # Analysts have finished with it. It is a web page, with the rows in its first <pre>.
    is_reviewed: bool = False
    # Its day has only just begun.
    may_be_missing: bool = False


@dataclass(frozen=True)
class _Copy:
    asked_at: datetime
    content: Reading | FeedError
    validators: Mapping[str, str]


class Copies:
    """The files that were read most recently."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._by_url: OrderedDict[str, _Copy] = OrderedDict()

    def get(self, url: str) -> _Copy | None:
        with self._lock:
            if url in self._by_url:
                self._by_url.move_to_end(url)
            return self._by_url.get(url)

    def put(self, url: str, copy: _Copy) -> None:
        with self._lock:
            self._by_url[url] = copy
            if len(self._by_url) > _MOST_KEPT:
                self._by_url.popitem(last=False)

    def clear(self) -> None:
        with self._lock:
            self._by_url.clear()


kept_copies = Copies()


def _rows_of_page(page: bytes) -> bytes:
    try:
        text = page.decode()
    except UnicodeDecodeError:
        text = page.decode("cp932", errors="replace")
    if (found := re.search(r"<pre[^>]*>(.*?)</pre", text, re.IGNORECASE | re.DOTALL)) is None:
        raise FeedError("the page has no whole list of earthquakes", cause="format")
    return html.unescape(re.sub(r"<[^<>]*>", "", found[1])).encode() + b"\n"


def _largest_hiding(row: Skipped, reading: Reading) -> float | None:
    if row.place is None or row.time_us is None:
        return None
    near = reading.catalog[np.abs(reading.catalog.time_us - row.time_us) <= _HIDDEN_WITHIN_US]
    sizes = near.magnitude[distance_km(*row.place, near.latitude, near.longitude) <= _HIDDEN_WITHIN_KM]
    return float(sizes.max()) if len(sizes) else None


def _parse(file: File, body: bytes, now: datetime) -> Reading:
    reading = parse_answer(_rows_of_page(body) if file.is_reviewed else body, now)
    if file.is_reviewed and not len(reading.catalog):
        raise FeedError("the page lists no earthquakes", cause="empty")
    unsized = NEVER_SIZED if file.is_reviewed else NOT_YET_SIZED
    rows = (
        replace(row, reason=unsized, magnitude=_largest_hiding(row, reading))
        if row.reason == NO_MAGNITUDE
        else row
        for row in reading.skipped
    )
    return replace(reading, skipped=tuple(rows))


def _within(reading: Reading, scope: Scope, start_us: int) -> Reading:
    """What a query would have given."""

    def is_wanted(row: Skipped) -> bool:
        if row.reason == NEVER_SIZED and (row.magnitude is None or row.magnitude < scope.min_magnitude):
            return False
        return row.place is None or bool(scope.box.contains(*map(np.array, row.place)))

    events = reading.catalog
    wanted = (events.magnitude >= scope.min_magnitude) & (events.time_us >= start_us)
    wanted &= scope.box.contains(events.latitude, events.longitude)
    return replace(reading, catalog=events[wanted], skipped=tuple(filter(is_wanted, reading.skipped)))


@dataclass
class FileReader:
    """For one read."""

    get: Get
    copies: Copies
    now: datetime
    # What this read has found in full.
    span: Span | None = None
    # Why a reviewed file was passed over, unless it is only not yet published.
    passed_over: FeedError | None = None

    def read(self, choices: Sequence[Sequence[File]], scope: Scope) -> Reading:
        """The choices are in time order. Each has the files that can serve for it, the best first."""
        parts = []
        for files in choices:
            if (reading := self._best(files)) is not None:
                start_us, end_us = files[0].span
                parts.append(_within(reading, scope, start_us))
                self.span = self.span[0] if self.span else start_us, min(end_us, to_us(self.now))
        return join_readings(parts) if parts else EMPTY

    def _best(self, files: Sequence[File]) -> Reading | None:
        for file in files[:-1]:
            if isinstance(content := self._content(file, has_stand_in=True), Reading):
                return content
        file = files[-1]
        if isinstance(content := self._content(file, has_stand_in=False), Reading):
            return content
        if not _is_missing(content):
            raise content
        if file.may_be_missing:
            return None
        # As after a server's error, the days beside it can still be read.
        raise ServerError(f"the file {file.url.rpartition('/')[2]} is missing", cause="status", status=404)

    def _content(self, file: File, *, has_stand_in: bool) -> Reading | FeedError:
        kept = self.copies.get(file.url)
        if kept and not file.is_growing and timedelta(0) <= self.now - kept.asked_at < _KEPT_FOR:
            return kept.content
        try:
            if has_stand_in and self.passed_over:
                # A host that hangs must not hold up the poll once for each day.
                raise self.passed_over
            copy = self._ask(file, kept, has_stand_in)
        except FeedError as error:
            if not (has_stand_in or _is_missing(error)):
                raise
            if not _is_missing(error):
                self.passed_over = error
            is_still_good = kept and file.is_reviewed and isinstance(kept.content, Reading)
            copy = replace(kept, asked_at=self.now) if kept and is_still_good else _Copy(self.now, error, {})
        # Rows that lie in the future now must be judged again next time.
        if isinstance(copy.content, FeedError) or all(
            row.reason != IN_THE_FUTURE for row in copy.content.skipped
        ):
            self.copies.put(file.url, copy)
        return copy.content

    def _ask(self, file: File, kept: _Copy | None, is_brief: bool) -> _Copy:
        answer = self.get(file.url, kept.validators if kept else {}, is_brief)
        if kept and kept.validators and answer.status == 304:
            return replace(kept, asked_at=self.now)
        validators = {
            ask: answer.headers[name] for name, ask in _VALIDATORS.items() if name in answer.headers
        }
        return _Copy(self.now, _parse(file, body_of(answer), self.now), validators)


def _is_missing(error: FeedError) -> bool:
    return isinstance(error, RefusalError) and error.says_no_data
