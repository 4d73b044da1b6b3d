"""One feed of a region: asking it for spans of time."""

import logging
import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import Session

from aftlight.basics.coverage import Coverage, Span
from aftlight.basics.geo import Box
from aftlight.basics.times import to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.models.sequences.evidence import Evidence
from aftlight.regions.region import Feed, Region
from app.foundation.db.tables import FeedRow, RegionRow
from app.foundation.running.service import Service
from app.ingest.agencies.http import FeedError
from app.ingest.agencies.providers import PROVIDERS, Files
from app.ingest.agencies.reader import FeedReader
from app.ingest.agencies.scope import Scope, recent_start_us, source_name
from app.ingest.coverage.feed_record import feed_state
from app.ingest.events.load import times_near
from app.ingest.events.reports import FeedReport, Purpose
from app.operations.sources.details import add_details

log = logging.getLogger(__name__)

_ANCHORS = 5
_SMALLEST_ASKED = -1.0
# For requests that a live poll can do without.
BRIEF_SECONDS = 10
_TIME_AND_COVERAGE = select(func.now(), RegionRow.coverage).where(RegionRow.id == bindparam("region"))


class FeedSource:
    """One feed of one region, at one time."""

    def __init__(self, service: Service, region: Region, feed: Feed) -> None:
        self.service, self.region, self.feed = service, region, feed
        self.name, self.provider = source_name(feed), PROVIDERS[feed.provider]
        self.scope = Scope.of(region, feed)
        self.now = service.clock()
        self.now_us = to_us(self.now)
        self.recent_us = recent_start_us(region, self.now_us)
        self.earliest_us = self.provider.earliest_us(self.now_us)
        # Without queries, a long span costs as much for its few large earthquakes as for all of them.
        self.takes_queries = not isinstance(self.provider, Files)
        # The ids that the feed has named as changed.
        self.updated: Collection[str] = ()
        self._has_shown_events = False

    def state(self, session: Session) -> FeedRow:
        return feed_state(session, self.region.id, self.name)

    def note_failure(self, work: str, error: FeedError) -> None:
        """Of work that the newest earthquakes do not depend on, so the feed does not count as failing."""
        log.warning("feed %s: %s: %s", self.name, work, error, extra={"region": self.region.id})
        with self.service.transaction() as session:
            state = self.state(session)
            state.last_error, state.last_error_at = f"{work}: {error}", self.now

    def reader(self, scope: Scope | None = None, **options: Any) -> FeedReader:
        return FeedReader(
            self.feed, scope or self.scope, self.service.settings, self.service.clock(), **options
        )

    def event_times(self, session: Session, time_us: int, count: int, *, after: bool = False) -> list[int]:
        return times_near(session, self.region.id, self.scope, time_us, count, after=after)

    def _anchored(self, session: Session, read: Coverage, start_us: int, end_us: int) -> Span:
        """Widened to take in some known events, so that a healthy answer is never empty.

        It reaches only into time that has been read, so that it never takes in a span that is failing.
        """
        spans = read.spans
        floor_us = next((first for first, last in spans if first <= start_us <= last), start_us)
        ceiling_us = next((last for first, last in spans if first <= end_us <= last), end_us)
        before = self.event_times(session, start_us, _ANCHORS) if floor_us < start_us else []
        is_read_beyond = end_us < min(ceiling_us, self.now_us)
        after = self.event_times(session, end_us, _ANCHORS, after=True) if is_read_beyond else []
        return (
            min([start_us, *(each for each in before if each >= floor_us)]),
            max([end_us, *(each for each in after if each <= ceiling_us)]),
        )

    def read(
        self,
        start_us: int,
        end_us: int,
        purpose: Purpose,
        *,
        from_magnitude: float | None = None,
        patience_seconds: float = math.inf,
    ) -> FeedReport:
        """With `from_magnitude`, only the larger earthquakes are asked for, and the answer may be empty."""
        offered, scope = (max(start_us, self.earliest_us), end_us), self.scope
        with self.service.transaction() as session:
            asked_at, read = (
                session.connection().execute(_TIME_AND_COVERAGE, {"region": self.region.id}).one()
            )
            has_answered = purpose == "gap" and self.state(session).last_success
            start_us, end_us = offered
            if from_magnitude is None:
                start_us, end_us = self._anchored(session, Coverage.of(read), *offered)
        if from_magnitude is not None:
            scope = replace(scope, min_magnitude=max(round(from_magnitude, 2), scope.min_magnitude))
        span = max(start_us, self.earliest_us), end_us
        reader = self.reader(scope, patience_seconds=patience_seconds)
        reading = reader.read(*span)
        if reader.passed_over:
            self.note_failure("reading the reviewed list", reader.passed_over)
        self._has_shown_events |= bool(len(reading.catalog))
        is_partial = from_magnitude is not None or self.feed.is_quick_news
        may_be_empty = is_partial or (
            purpose == "gap" and span == offered and bool(has_answered or self._has_shown_events)
        )
        if self.provider.has_details and self.region.magnitude.prefer and self.feed.format != "xml":
            is_urgent = end_us >= self.now_us
            catalog = add_details(
                self.service, self.region, reader, reading.catalog, self.updated, is_urgent=is_urgent
            )
            reading = replace(reading, catalog=catalog)
        return FeedReport(
            source=self.name,
            reading=reading,
            feed=self.feed,
            scope=scope,
            span=reader.listed_span or span,
            asked_us=to_us(reader.now),
            asked_at_database=asked_at,
            purpose=purpose,
            offered=offered,
            may_be_empty=may_be_empty,
            refusal=str(reader.refusal or ""),
        )

    def smaller_events(self, start_us: int) -> Catalog:
        """Those below the scope, which show sooner that the network is recording. A failure gives none."""
        scope = Scope(Box.around(self.region.polygon, 0), _SMALLEST_ASKED)
        # Any text format will do, and QuakeML may be bulky.
        feed = self.feed.model_copy(update={"format": None})
        reader = replace(self.reader(scope, patience_seconds=BRIEF_SECONDS), feed=feed)
        try:
            found = reader.glance(start_us, self.now_us).catalog
        except FeedError:
            return Catalog.of([])
        smaller = found[(found.magnitude < self.scope.min_magnitude) & (found.time_us <= self.now_us)]
        return Evidence.of(smaller).shown
