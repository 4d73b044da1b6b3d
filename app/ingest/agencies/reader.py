"""Reading all of a span of time from a feed, whatever caps it has."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

from aftlight.basics.coverage import Span
from aftlight.basics.times import SECOND, to_us
from aftlight.catalogs.formats.collect import Reading
from aftlight.regions.region import Feed
from app.foundation.settings import Settings
from app.ingest.agencies.answers import EMPTY, RefusalError, body_of, join_readings, parse_answer
from app.ingest.agencies.files import Copies, FileReader, kept_copies
from app.ingest.agencies.http import Answer, FeedError, RateLimit, TooLargeError, fetch
from app.ingest.agencies.providers import PROVIDERS, Files, Provider, Request, query_time
from app.ingest.agencies.scope import Scope

_SHORTEST_SPLIT_US = 4 * SECOND
_MOST_REQUESTS = 2000
# For a file that another can stand in for.
_BRIEF_SECONDS = 5

Fetch = Callable[[str, Mapping[str, str], Mapping[str, str], RateLimit | None, Settings, float], Answer]


@dataclass
class FeedReader:
    """For one read. With `patience_seconds`, each request gets less time than the settings allow."""

    feed: Feed
    scope: Scope
    settings: Settings
    now: datetime
    patience_seconds: float = math.inf
    updated_after_us: int | None = None
    fetch: Fetch = fetch
    copies: Copies = kept_copies
    bytes_read: int = 0
    # The last refusal that was taken to mean "no data".
    refusal: RefusalError | None = None
    # Files hold whole days, so they may list more or less than was asked for.
    listed_span: Span | None = None
    # Why a better file was passed over.
    passed_over: FeedError | None = None
    _requests: int = 0
    _answered: set[Scope] = field(default_factory=set)

    @property
    def provider(self) -> Provider:
        return PROVIDERS[self.feed.provider]

    @property
    def scopes(self) -> list[Scope]:
        return [replace(self.scope, box=box) for box in self.provider.boxes(self.scope.box)]

    def read(self, start_us: int, end_us: int) -> Reading:
        """All of the span, or FeedError."""
        if isinstance(self.provider, Files):
            return self._read_files(self.provider, start_us, end_us)
        parts = [part for scope in self.scopes for part in self._split(scope, start_us, end_us)]
        return join_readings(parts)

    def glance(self, start_us: int, end_us: int) -> Reading:
        """Whatever one request for each box gives, with no check that it is all."""
        if isinstance(self.provider, Files):
            return self.read(start_us, end_us)
        return join_readings([self._ask_span(scope, start_us, end_us) for scope in self.scopes])

    def detail(self, event_id: str) -> Reading:
        return self.ask(self.provider.detail_request(self.feed, event_id))

    def _read_files(self, provider: Files, start_us: int, end_us: int) -> Reading:
        def get(url: str, headers: Mapping[str, str], is_brief: bool) -> Answer:
            return self._get((url, {}), headers, _BRIEF_SECONDS if is_brief else math.inf)

        files = FileReader(get, self.copies, self.now)
        reading = files.read(provider.files(self.feed, start_us, end_us, to_us(self.now)), self.scope)
        self.listed_span, self.passed_over = files.span or (start_us, start_us - 1), files.passed_over
        return reading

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
            reading = self.ask(self.provider.request(self.feed, scope, start_us, end_us))
        except RefusalError as error:
            # Where the same query has been answered for other times, it cannot be the query that is wrong.
            if not (error.says_no_data or scope in self._answered):
                raise
            self.refusal = error
            return EMPTY
        self._answered.add(scope)
        return reading

    def ask(self, request: Request) -> Reading:
        if self.updated_after_us is not None:
            request[1]["updatedafter"] = query_time(self.updated_after_us)
        return parse_answer(body_of(self._get(request, {})), self.now)

    def _get(self, request: Request, headers: Mapping[str, str], most_seconds: float = math.inf) -> Answer:
        self._requests += 1
        if self._requests > _MOST_REQUESTS:
            raise FeedError(f"the span was not read in {_MOST_REQUESTS} requests")
        seconds = min(self.patience_seconds, most_seconds)
        answer = self.fetch(*request, headers, self.provider.rate_limit, self.settings, seconds)
        self.bytes_read += len(answer.body)
        return answer
