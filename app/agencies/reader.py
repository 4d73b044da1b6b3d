"""Reading all of a span of time from a feed, whatever caps it has."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from aftlight.catalog import Catalog
from aftlight.errors import InputError
from aftlight.formats.collect import Reading
from aftlight.formats.options import ReadOptions
from aftlight.formats.read import parse_catalog
from aftlight.region import Feed
from aftlight.times import DAY, SECOND
from app.agencies.http import FeedError, TooLargeError, TooSlowError, fetch
from app.agencies.providers import PROVIDERS, DailyFiles, Provider, Request, query_time
from app.agencies.scope import Scope
from app.settings import Settings

_EMPTY = Reading(Catalog.of([]), "")
_SHORTEST_SPLIT_US = 4 * SECOND
_SHORTEST_SLOW_SPLIT_US = 30 * DAY
_MOST_REQUESTS = 2000
_OVER_CAP = re.compile(r"exceeds|too (many|large|much)|limit of", re.IGNORECASE)


class NoSuchFileError(FeedError):
    """HTTP 404."""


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
    feed: Feed
    scope: Scope
    settings: Settings
    now: datetime
    _requests: int = 0
    _updated_after_us: int | None = None

    @property
    def provider(self) -> Provider:
        return PROVIDERS[self.feed.provider]

    def read(self, start_us: int, end_us: int, updated_after_us: int | None = None) -> Reading:
        """All of the span, or FeedError."""
        self._requests, self._updated_after_us = 0, updated_after_us
        if isinstance(self.provider, DailyFiles):
            return join_readings(list(self._read_files(self.provider.files(self.feed, start_us, end_us))))
        scopes = [replace(self.scope, box=box) for box in self.provider.boxes(self.scope.box)]
        return join_readings([part for scope in scopes for part in self._split(scope, start_us, end_us)])

    def _read_files(self, requests: list[Request]) -> Iterator[Reading]:
        found_any = False
        for request in requests:
            try:
                yield self._ask(request)
                found_any = True
            except NoSuchFileError:
                # The oldest may have been cleared away, but a later one missing is a hole.
                if found_any:
                    raise

    def _split(self, scope: Scope, start_us: int, end_us: int) -> Iterator[Reading]:
        try:
            reading = self._ask(self.provider.request(self.feed, scope, start_us, end_us))
        except (TooLargeError, TooSlowError) as error:
            shortest = _SHORTEST_SPLIT_US if isinstance(error, TooLargeError) else _SHORTEST_SLOW_SPLIT_US
            if end_us - start_us <= shortest:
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
            if edge[0] < edge[1]:
                beyond = self._ask_edge(scope, *edge)
                if beyond is None or any(start_us <= t <= end_us and t not in known for t in beyond):
                    return True
        return False

    def _ask_edge(self, scope: Scope, start_us: int, end_us: int) -> list[int] | None:
        try:
            reading = self._ask(self.provider.request(self.feed, scope, start_us, end_us))
        except TooLargeError:
            return None
        return [int(time_us) for time_us in reading.catalog.time_us]

    def _ask(self, request: Request) -> Reading:
        self._requests += 1
        if self._requests > _MOST_REQUESTS:
            raise FeedError(f"the span was not read in {_MOST_REQUESTS} requests")
        url, parameters = request
        if self._updated_after_us is not None:
            parameters["updatedafter"] = query_time(self._updated_after_us)
        answer = fetch(url, parameters, self.provider.rate_limit, self.settings)
        opening = " ".join(answer.body[:400].decode(errors="replace").replace("\x00", "").split())
        if answer.status == 413 or (answer.status == 400 and _OVER_CAP.search(opening)):
            raise TooLargeError(f"HTTP {answer.status}: too many events")
        if answer.status not in (200, 204):
            raise (NoSuchFileError if answer.status == 404 else FeedError)(
                f"HTTP {answer.status}: {opening[:200]}"
            )
        if not answer.body.strip():
            return _EMPTY
        if re.search("<!doctype html|<html", opening, re.IGNORECASE):
            raise FeedError("the answer is an HTML page, not earthquakes")
        try:
            reading = parse_catalog(answer.body, ReadOptions(latest=self.now))
        except InputError as error:
            raise FeedError(f"unreadable answer: {error}") from error
        last_line = answer.body.count(b"\n") + 1
        if reading.format != "JSON" and any(
            row.unreadable and row.line == last_line for row in reading.skipped
        ):
            raise FeedError("the answer is cut off in the middle of a row")
        return reading
