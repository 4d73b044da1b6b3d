"""Reading one span from a feed into the database."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from aftlight.coverage import EVER, Span
from aftlight.formats.collect import Reading
from aftlight.region import Feed, Region
from aftlight.times import DAY, YEAR, from_us, hours_to_us, to_us
from app.db.tables import EventRow, FeedRow
from app.events.load import TIME_US, inside
from app.events.merge import Merge, plan_merge
from app.feeds.reader import FeedReader
from app.feeds.scope import Scope, source_name
from app.feeds.trust import EmptyAnswerError, expected_in, really_deleted
from app.regions import StoredRegion, lock_region
from app.service import Service

_ANCHORS = 5


@dataclass(frozen=True)
class SpanRead:
    """A feed's whole answer for a span."""

    start_us: int
    end_us: int
    reading: Reading


class Source:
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
        """Sequences that began since then are still being forecast."""
        return to_us(self.now) - hours_to_us(self.region.intervals_hours[-1]) - DAY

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
        """The nearest stored events before or after a time that this feed should know."""
        query = (
            select(TIME_US)
            .where(EventRow.region_id == self.region.id, ~EventRow.deleted, inside(self.scope.box))
            .where(EventRow.magnitude >= self.scope.min_magnitude)
            .where(EventRow.time > from_us(time_us) if after else EventRow.time < from_us(time_us))
            .order_by(EventRow.time if after else EventRow.time.desc())
            .limit(count)
        )
        return list(session.connection().scalars(query))

    def read(self, start_us: int, end_us: int) -> SpanRead:
        """Widened to take in some known events, so that a healthy answer is never empty."""
        with self.service.transaction() as session:
            start_us = min([start_us, *self.event_times(session, start_us, _ANCHORS)])
            if end_us < to_us(self.now):
                end_us = max([end_us, *self.event_times(session, end_us, _ANCHORS, after=True)])
        start_us = max(start_us, self.earliest_us)
        return SpanRead(start_us, end_us, self.reader.read(start_us, end_us))

    def plan(self, session: Session, answer: SpanRead) -> Merge:
        """Raises FeedError, before anything is written, if the answer cannot be trusted."""
        reading, span = answer.reading, (answer.start_us, answer.end_us)
        merge = plan_merge(
            session,
            self.region,
            self.name,
            reading.catalog,
            deleted_ids=reading.deleted_ids,
            span=span,
            expected=expected_in(self.scope, *span),
        )
        merge.delete(really_deleted(merge, reading))
        return merge

    def vouch(self, region: StoredRegion, start_us: int, end_us: int) -> None:
        """Record a span as read in full, unless this is a fallback that misses more than the first feed."""
        first = self.region.feeds[0].completeness
        limit = self.region.era_at(end_us).completeness if first is None else first
        if self.feed.completeness is None or self.feed.completeness <= limit:
            region.set_coverage(
                region.coverage.plus(max(start_us, self.earliest_us), min(end_us, self.settled_us))
            )

    def fill(self, gap: Span, *, recompute: bool) -> Iterator[int]:
        """Read a gap a year at a time, oldest first, keeping each step. Yields the time reached."""
        unproven_us, end_us = max(gap[0], self.earliest_us), gap[1]
        for start_us in range(unproven_us, end_us, YEAR):
            stop_us = min(start_us + YEAR, end_us)
            answer = self.read(start_us, stop_us)
            try:
                with self.service.transaction() as session:
                    region = lock_region(session, self.region.id)
                    self.plan(session, answer).write(session)
                    self.vouch(region, unproven_us, stop_us)
                    if recompute:
                        region.recompute_from(from_us(answer.start_us))
                unproven_us = stop_us
            except EmptyAnswerError:
                # Years before a feed's first event count as read once it shows that it is alive.
                if stop_us == end_us or self._has_own_events(answer):
                    raise
            yield stop_us

    def _has_own_events(self, answer: SpanRead) -> bool:
        query = select(EventRow.id).where(
            EventRow.region_id == self.region.id,
            EventRow.source == self.name,
            EventRow.time.between(from_us(answer.start_us), from_us(answer.end_us)),
        )
        with self.service.transaction() as session:
            return session.scalar(query.limit(1)) is not None
