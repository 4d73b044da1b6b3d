"""Reading all of a span of time from a feed, whatever caps it has."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

import numpy as np

from aftlight.basics.times import SECOND
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.collect import NO_MAGNITUDE, NoReadableRowError, Reading
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.read import parse_catalog
from aftlight.errors import InputError
from aftlight.regions.region import Feed
from app.foundation.settings import Settings
from app.ingest.agencies.http import FeedError, TooLargeError, fetch
from app.ingest.agencies.providers import PROVIDERS, DailyFiles, Provider, Request, query_time
from app.ingest.agencies.scope import Scope

_EMPTY = Reading(Catalog.of([]), "")
_SHORTEST_SPLIT_US = 4 * SECOND
_MOST_REQUESTS = 2000
# Clocks may differ by this much. An event that is no further ahead is kept until its time comes.
_CLOCKS_AGREE_WITHIN = timedelta(minutes=5)
_OVER_CAP = re.compile(r"exceeds|too (many|large|much)|limit of", re.IGNORECASE)
_NO_DATA = re.compile(
    r"\bno (\w+ )?(data|event|earthquake|result|match|record|content)|not(hing)? found|^$", re.IGNORECASE
)


class RefusalError(FeedError):
    """HTTP 400 or 404, which some services also use to say that nothing matches."""

    def __init__(self, status: int, opening: str) -> None:
        super().__init__(f"HTTP {status}: {opening[:200]}")
        self.says_no_data = status == 404 or bool(_NO_DATA.search(opening))


def join_readings(parts: list[Reading]) -> Reading:
    """Neighbouring requests overlap, so an event may come twice; the later answer stands."""
    catalog = Catalog.join(part.catalog for part in parts)
    names = zip(catalog.id, catalog.time_us.tolist(), catalog.latitude.tolist(), strict=True)
    rows = {name or (time_us, latitude): row for row, (name, time_us, latitude) in enumerate(names)}
    skipped = {row.event_id or row: row for part in parts for row in part.skipped}
    return Reading(
        catalog[np.fromiter(rows.values(), dtype=np.int64)].in_time_order(),
        "",
        tuple(skipped.values()),
        deleted_ids=tuple(name for part in parts for name in part.deleted_ids),
    )


@dataclass
class FeedReader:
    """For one read. With `patience_seconds`, each request gets less time than the settings allow."""

    feed: Feed
    scope: Scope
    settings: Settings
    now: datetime
    patience_seconds: float = math.inf
    updated_after_us: int | None = None
    bytes_read: int = 0
    # The last refusal that was taken to mean "no data".
    refusal: RefusalError | None = None
    _requests: int = 0
    _answered: set[Scope] = field(default_factory=set)

    @property
    def provider(self) -> Provider:
        return PROVIDERS[self.feed.provider]

    @property
    def _scopes(self) -> list[Scope]:
        return [replace(self.scope, box=box) for box in self.provider.boxes(self.scope.box)]

    def read(self, start_us: int, end_us: int) -> Reading:
        """All of the span, or FeedError."""
        if isinstance(self.provider, DailyFiles):
            return join_readings(list(self._read_files(self.provider.files(self.feed, start_us, end_us))))
        parts = [part for scope in self._scopes for part in self._split(scope, start_us, end_us)]
        return join_readings(parts)

    def glance(self, start_us: int, end_us: int) -> Reading:
        """Whatever one request for each box gives, with no check that it is all."""
        if isinstance(self.provider, DailyFiles):
            return self.read(start_us, end_us)
        return join_readings([self._ask_span(scope, start_us, end_us) for scope in self._scopes])

    def detail(self, event_id: str) -> Reading:
        return self._ask(self.provider.detail_request(self.feed, event_id))

    def _read_files(self, requests: list[Request]) -> Iterator[Reading]:
        found_any = False
        for request in requests:
            try:
                reading = self._ask(request)
            except RefusalError as error:
                # The oldest may have been cleared away, but a later one missing is a hole.
                if found_any or not error.says_no_data:
                    raise
                continue
            found_any = True
            # These files have every size, so a row without a magnitude is a tiny event and not a garbled one.
            rows = (
                replace(row, reason="too small to size") if row.reason == NO_MAGNITUDE else row
                for row in reading.skipped
            )
            yield replace(reading, skipped=tuple(rows))

    def _split(self, scope: Scope, start_us: int, end_us: int) -> Iterator[Reading]:
        try:
            reading = self._ask_span(scope, start_us, end_us)
        except TooLargeError:
            if end_us - start_us <= _SHORTEST_SPLIT_US:
                raise
        else:
            yield reading
            if not self._is_cut(scope, reading, start_us, end_us):
                return
            if end_us - start_us <= _SHORTEST_SPLIT_US:
                raise FeedError("the feed cuts off its answer even for a span of seconds")
        middle_us = (start_us + end_us) // 2
        yield from self._split(scope, start_us, middle_us)
        yield from self._split(scope, middle_us, end_us)

    def _is_cut(self, scope: Scope, reading: Reading, start_us: int, end_us: int) -> bool:
        """A cap may be silent, so ask whether there is more beyond each end of the answer."""
        times = reading.catalog.time_us
        if len(times) < 2:
            return False
        known = set(times.tolist())
        for edge in ((int(times[-1]), end_us), (start_us, int(times[0]))):
            try:
                beyond = self._ask_span(scope, *edge).catalog.time_us.tolist() if edge[0] < edge[1] else []
            except TooLargeError:
                return True
            if any(start_us <= each <= end_us and each not in known for each in beyond):
                return True
        return False

    def _ask_span(self, scope: Scope, start_us: int, end_us: int) -> Reading:
        try:
            reading = self._ask(self.provider.request(self.feed, scope, start_us, end_us))
        except RefusalError as error:
            # Where the same query has been answered for other times, it cannot be the query that is wrong.
            if not (error.says_no_data or scope in self._answered):
                raise
            self.refusal = error
            return _EMPTY
        self._answered.add(scope)
        return reading

    def _ask(self, request: Request) -> Reading:
        self._requests += 1
        if self._requests > _MOST_REQUESTS:
            raise FeedError(f"the span was not read in {_MOST_REQUESTS} requests")
        url, parameters = request
        if self.updated_after_us is not None:
            parameters["updatedafter"] = query_time(self.updated_after_us)
        status, body = fetch(url, parameters, self.provider.rate_limit, self.settings, self.patience_seconds)
        self.bytes_read += len(body)
        opening = " ".join(body[:400].decode(errors="replace").replace("\x00", "").split())
        if status == 413 or (status == 400 and _OVER_CAP.search(opening)):
            raise TooLargeError(f"HTTP {status}: too many events")
        if status in (400, 404):
            raise RefusalError(status, opening)
        if status not in (200, 204):
            raise FeedError(f"HTTP {status}: {opening[:200]}")
        if re.search("<!doctype html|<html", opening, re.IGNORECASE):
            raise FeedError("the answer is an HTML page, not earthquakes")
        return self._parse(body) if body.strip() else _EMPTY

    def _parse(self, body: bytes) -> Reading:
        try:
            reading = parse_catalog(body, ReadOptions.for_feed(self.now + _CLOCKS_AGREE_WITHIN))
        except NoReadableRowError as error:
            reading = replace(_EMPTY, skipped=error.rows)
        except InputError as error:
            raise FeedError(f"unreadable answer: {error}") from error
        if reading.missing_rows:
            # A cap may be the cause, so it is asked for in parts before it counts as a failure.
            raise TooLargeError(f"the answer is short: {'; '.join(reading.notes)}")
        is_text = not body.lstrip().startswith((b"{", b"[", b"<"))
        if is_text and any(row.unreadable and row.line == body.count(b"\n") + 1 for row in reading.skipped):
            raise FeedError("the answer is cut off in the middle of a row")
        return reading
