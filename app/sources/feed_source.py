"""One feed of a region: asking it for spans of time."""

from collections.abc import Iterator
from dataclasses import replace

from sqlalchemy import select
from sqlalchemy.orm import Session

from aftlight.coverage import EVER, Span
from aftlight.region import Feed, Region
from aftlight.times import YEAR, from_us, to_us
from app.agencies.reader import FeedReader
from app.agencies.scope import Scope, recent_start_us, source_name
from app.db.tables import EventRow, FeedRow
from app.events.deletions import EmptyAnswerError
from app.events.load import times_near
from app.events.reports import FeedReport, Purpose
from app.journey import store_only
from app.running.service import Service

_ANCHORS = 5


class FeedSource:
    """One feed of one region, at one time."""

    def __init__(self, service: Service, region: Region, feed: Feed) -> None:
        self.service, self.region, self.feed = service, region, feed
        self.name = source_name(feed)
        self.scope = Scope.of(region, feed)
        self.now = service.clock()
        self.reader = FeedReader(feed, self.scope, service.settings, self.now)

    @property
    def settled_us(self) -> int:
        """The time up to which the agency will have published."""
        return to_us(self.now) - self.feed.latency_us

    @property
    def recent_us(self) -> int:
        return recent_start_us(self.region, to_us(self.now))

    @property
    def earliest_us(self) -> int:
        history_us = self.reader.provider.history_us
        return EVER[0] if history_us is None else to_us(self.now) - history_us

    def state(self, session: Session) -> FeedRow:
        state = session.get(FeedRow, (self.region.id, self.name))
        if state is None:
            session.add(state := FeedRow(region_id=self.region.id, source=self.name))
            session.flush()
        return state

    def event_times(self, session: Session, time_us: int, count: int, *, after: bool = False) -> list[int]:
        return times_near(session, self.region.id, self.scope, time_us, count, after=after)

    def read(self, start_us: int, end_us: int, purpose: Purpose) -> FeedReport:
        """Widened to take in some known events, so that a healthy answer is never empty."""
        offered = max(start_us, self.earliest_us), end_us
        with self.service.transaction() as session:
            start_us = min([start_us, *self.event_times(session, start_us, _ANCHORS)])
            if end_us < to_us(self.now):
                end_us = max([end_us, *self.event_times(session, end_us, _ANCHORS, after=True)])
        span = max(start_us, self.earliest_us), end_us
        return FeedReport(
            source=self.name,
            reading=self.reader.read(*span),
            feed=self.feed,
            scope=self.scope,
            span=span,
            asked_us=to_us(self.now),
            purpose=purpose,
            offered=offered,
        )

    def fill(self, gap: Span, *, recompute: bool) -> Iterator[int]:
        """Read a gap a year at a time, oldest first, keeping each step. Yields the time reached."""
        unproven_us, end_us = max(gap[0], self.earliest_us), gap[1]
        for start_us in range(unproven_us, end_us, YEAR):
            stop_us = min(start_us + YEAR, end_us)
            answer = replace(self.read(start_us, stop_us, "gap"), offered=(unproven_us, stop_us))
            try:
                with self.service.transaction() as session:
                    region = store_only(session, self.region.id, self.service.clock, answer).region
                    if recompute:
                        region.row.ask_recompute(from_us(answer.span[0]))
                unproven_us = stop_us
            except EmptyAnswerError:
                # Years before a feed's first event count as read once it shows that it is alive.
                if stop_us == end_us or self._has_own_events(answer):
                    raise
            yield stop_us

    def _has_own_events(self, answer: FeedReport) -> bool:
        query = select(EventRow.id).where(
            EventRow.region_id == self.region.id,
            EventRow.source == self.name,
            EventRow.time.between(from_us(answer.span[0]), from_us(answer.span[1])),
        )
        with self.service.transaction() as session:
            return session.scalar(query.limit(1)) is not None
