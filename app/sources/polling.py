"""One poll of a region: catch up, read the recent days again, and forecast."""

import logging
from datetime import timedelta
from functools import partial

from sqlalchemy import func, select

from aftlight.coverage import Coverage
from aftlight.times import from_us, to_us
from app.agencies.http import FeedError, back_off_seconds
from app.agencies.scope import read_back_start_us
from app.clock import real_time
from app.db.connect import try_lock
from app.db.tables import SequenceRow
from app.journey import take_in
from app.regions.stored import get_region
from app.running.service import Service
from app.sources.feed_source import FeedSource
from app.sources.revisions import follow_updates, sweep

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
            if _poll_feed(FeedSource(service, settings, feed), only_if_due):
                return
        # Nothing was read, but time has passed.
        with service.transaction() as session:
            take_in(session, region_id, service.clock)


def _poll_feed(source: FeedSource, only_if_due: bool) -> bool:
    """Whether the feed is healthy."""
    with source.service.transaction() as session:
        state, coverage = source.state(session), get_region(session, source.region.id).row.read_spans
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


def _record_failure(source: FeedSource, error: FeedError, *, recent_was_read: bool = False) -> None:
    log.warning("feed %s failed: %s", source.name, error, extra={"region": source.region.id})
    with source.service.transaction() as session:
        state = source.state(session)
        state.failures += not recent_was_read
        state.last_error, state.last_error_at = str(error), source.now
        wait = back_off_seconds(source.feed, state.failures, error)
        state.next_poll_at = real_time() + timedelta(seconds=wait)


def _catch_up(source: FeedSource, coverage: Coverage) -> None:
    now_us = to_us(source.now)
    start_us = read_back_start_us(source.region, now_us)
    for gap in coverage.gaps(min(start_us, coverage.end_us or start_us), source.settled_us):
        if gap[0] < source.recent_us or gap[0] != coverage.end_us:
            for _ in source.fill(gap, recompute=True):
                pass


def _read_recent(source: FeedSource, coverage: Coverage, *, thorough: bool) -> int:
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
    with source.service.transaction() as session:
        read = partial(source.read, start_us, now_us, "latest")
        receipt = take_in(session, source.region.id, source.service.clock, read)
        if receipt.fault is None:
            state = source.state(session)
            state.polls += 1
            state.failures, state.last_success = 0, source.now
            state.skipped_rows = len(receipt.report.reading.skipped)
            state.next_poll_at = real_time() + timedelta(seconds=source.feed.poll_seconds * 0.5)
    if receipt.fault is not None:
        raise FeedError(receipt.fault)
    return start_us
