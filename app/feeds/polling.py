"""One poll of a region: catch up, read the recent days again, and forecast."""

import logging
from datetime import timedelta

from sqlalchemy import and_, func, select
from sqlalchemy.orm import Session

from aftlight.coverage import EVER, Coverage
from aftlight.times import HOUR, from_us, to_us
from app.clock import real_time
from app.db.connect import try_lock
from app.db.tables import EventRow, SequenceRow
from app.events.merge import Merge
from app.feeds.http import FeedError, back_off_seconds
from app.feeds.revisions import follow_updates, sweep
from app.feeds.scope import read_back_start_us
from app.feeds.spans import Source, SpanRead
from app.forecasting.refresh import refresh
from app.regions import StoredRegion, get_region, lock_region
from app.service import Service

log = logging.getLogger(__name__)

# Every poll reads this many of the latest events again; every tenth reads more.
_EVENTS_EACH_POLL = 100
_THOROUGH_EVERY = 10


def poll_region(service: Service, region_id: str, *, only_if_due: bool = False) -> None:
    with try_lock(service.engine, f"poll {region_id}") as ours:
        if not ours:
            return
        with service.transaction() as session:
            settings = get_region(session, region_id).settings
        for feed in settings.feeds:
            if _poll_feed(Source(service, settings, feed), only_if_due):
                return
        # Nothing was read, but time has passed.
        with service.transaction() as session:
            refresh(session, lock_region(session, region_id), service.clock())


def _poll_feed(source: Source, only_if_due: bool) -> bool:
    """Whether the feed is healthy."""
    with source.service.transaction() as session:
        state, coverage = source.state(session), get_region(session, source.region.id).coverage
    if only_if_due and state.next_poll_at and state.next_poll_at > real_time():
        return state.failures == 0
    try:
        _catch_up(source, coverage)
        recent_start_us = _read_recent(source, coverage, thorough=state.polls % _THOROUGH_EVERY == 0)
    except FeedError as error:
        _record_failure(source, error)
        return False
    provider = source.reader.provider
    try:
        if provider.updated_after and state.last_success:
            follow_updates(source, to_us(state.last_success), recent_start_us)
        if state.polls % _THOROUGH_EVERY == _THOROUGH_EVERY // 2 and provider.history_us is None:
            sweep(source)
    except FeedError as error:
        _record_failure(source, error, recent_was_read=True)
    return True


def _record_failure(source: Source, error: FeedError, *, recent_was_read: bool = False) -> None:
    log.warning("feed %s failed: %s", source.name, error, extra={"region": source.region.id})
    with source.service.transaction() as session:
        state = source.state(session)
        state.failures += not recent_was_read
        state.last_error, state.last_error_at = str(error), source.now
        wait = back_off_seconds(source.feed, state.failures, error)
        state.next_poll_at = real_time() + timedelta(seconds=wait)


def _catch_up(source: Source, coverage: Coverage) -> None:
    now_us = to_us(source.now)
    start_us = read_back_start_us(source.region, now_us)
    for gap in coverage.gaps(min(start_us, coverage.end_us or start_us), source.settled_us):
        if gap[0] < source.recent_us or gap[0] != coverage.end_us:
            for _ in source.fill(gap, recompute=True):
                pass


def _read_recent(source: Source, coverage: Coverage, *, thorough: bool) -> int:
    """Returns the time from which it read."""
    now_us, start_us = to_us(source.now), source.recent_us
    read_through_us = coverage.end_us or start_us
    with source.service.transaction() as session:
        due = session.scalar(
            select(func.count()).where(
                SequenceRow.region_id == source.region.id,
                SequenceRow.time >= from_us(start_us),
                SequenceRow.due_at <= from_us(source.settled_us),
            )
        )
        latest = source.event_times(session, now_us, _EVENTS_EACH_POLL)
    # A forecast is issued only on a whole re-read of its sequence.
    if not (thorough or due) and len(latest) == _EVENTS_EACH_POLL:
        start_us = max(start_us, min(latest[-1], read_through_us))
    answer = source.read(start_us, now_us)
    with source.service.transaction() as session:
        region = lock_region(session, source.region.id)
        merge = source.plan(session, answer)
        doubt = _doubt(session, source, region, answer, merge)
        changed = merge.write(session)
        if doubt is None:
            if region.row.stale:
                region.recompute_from(from_us(read_through_us))
            source.vouch(region, start_us, now_us)
            state = source.state(session)
            state.polls += 1
            state.failures, state.last_success = 0, source.now
            state.skipped_rows = len(answer.reading.skipped)
            state.next_poll_at = real_time() + timedelta(seconds=source.feed.poll_seconds * 0.5)
        refresh(session, region, source.service.clock(), changed)
    if doubt is not None:
        raise FeedError(doubt)
    return start_us


def _doubt(
    session: Session, source: Source, region: StoredRegion, answer: SpanRead, merge: Merge
) -> str | None:
    """Why a well-formed answer still proves no quiet, if it doesn't."""
    newest_us = int(answer.reading.catalog.time_us[-1])
    silence_hours = (to_us(source.now) - newest_us) / HOUR
    if source.feed.max_silence_hours and silence_hours > source.feed.max_silence_hours:
        if source.feed == source.region.feeds[0] and not source.event_times(
            session, newest_us, 1, after=True
        ):
            # The quiet since its last event was never real, so forecasts made on it are withdrawn.
            region.set_coverage(region.coverage.within(EVER[0], newest_us))
            region.recompute_from(from_us(newest_us))
        return f"the feed is behind: its newest earthquake is {silence_hours:.0f} h old"
    same_event = and_(EventRow.region_id == SequenceRow.region_id, EventRow.id == SequenceRow.mainshock_id)
    mainshocks = (
        select(SequenceRow.mainshock_id)
        .join(EventRow, same_event)
        .where(
            ~EventRow.deleted,
            SequenceRow.region_id == region.id,
            SequenceRow.state != "retracted",
            SequenceRow.time >= from_us(max(answer.start_us, source.recent_us)),
        )
    )
    accounted = merge.seen | {after.id for _, after in merge.revised}
    missing = next((name for name in session.scalars(mainshocks) if name not in accounted), None)
    return f"the answer lacks the mainshock {missing}" if missing else None
