"""The live poll of a region: its newest earthquakes first, and then a check of the recent large ones."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta

from sqlalchemy import bindparam, exists, select
from sqlalchemy.orm import Session

from aftlight.basics.times import DAY, HOUR, from_us, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.live.objections import CHECKED_WITHIN_US
from aftlight.models.sequences.records import UNDECIDED
from app.forecasting.regions.stored import get_region
from app.foundation.clock import real_time
from app.foundation.db.faults import CANNOT_STORE, DATABASE_FAULTS, in_words, is_disconnection
from app.foundation.db.locks import try_lock
from app.foundation.db.tables import FeedRow, RegionRow, SequenceRow
from app.foundation.running.service import Service
from app.ingest.agencies.http import FeedError, ServerError, TooLargeError, TooSlowError, back_off_seconds
from app.ingest.agencies.scope import read_back_start_us
from app.ingest.coverage.feed_record import delay_us, is_oddly_quiet
from app.ingest.coverage.views import spans_read_as_well
from app.ingest.events.reports import FeedReport, Report
from app.journey import store_only, take_in
from app.operations.sources.feed_source import BRIEF_SECONDS, FeedSource
from app.operations.sources.history import tend_history
from app.operations.sources.revisions import check_recent

log = logging.getLogger(__name__)

# Every poll reads this many of the latest events again.
_EVENTS_EACH_POLL = 100
_SHORTEST_READ_US = 3 * HOUR
_LONG_READ_SECONDS = 15
_DUE = select(SequenceRow.magnitude, SequenceRow.wants_evidence).where(
    SequenceRow.region_id == bindparam("region"),
    SequenceRow.state.in_(UNDECIDED),
    SequenceRow.wants_evidence
    | ((SequenceRow.due_at <= bindparam("now")) & (SequenceRow.time >= bindparam("recent"))),
)
_ANY_WANTS_EVIDENCE = select(
    exists().where(
        SequenceRow.region_id == bindparam("region"),
        SequenceRow.recheck_at <= bindparam("now"),
        SequenceRow.wants_evidence,
    )
)


def poll_region(service: Service, region_id: str) -> None:
    """A live poll, and then the slower work that a worker does beside it."""
    poll_live(service, region_id)
    tend_history(service, region_id)


def poll_live(service: Service, region_id: str, *, only_if_due: bool = False) -> None:
    with try_lock(service.engine, f"poll {region_id}") as ours:
        if not ours:
            return
        with service.transaction() as session:
            region = get_region(session, region_id)
        if region.row.status == "archived":
            return
        feeds = region.settings.feeds if region.row.status == "active" else ()
        news = [each for each in feeds if each.is_quick_news]
        whole = (FeedSource(service, region.settings, each) for each in feeds if each not in news)
        is_read = any(_poll_feed(each, only_if_due) for each in whole)
        # The quick news is always read. It comes last, or after a pause it would find the region stale.
        for feed in news:
            _poll_feed(FeedSource(service, region.settings, feed), only_if_due)
        if not is_read:
            # Nothing may have been read, but time has passed.
            with service.transaction() as session:
                take_in(session, region_id, service.clock)


def _poll_feed(source: FeedSource, only_if_due: bool) -> bool:
    """Whether this feed is enough, so that the next one need not be asked."""
    try:
        return _read_live(source, only_if_due)
    except FeedError as error:
        _record_failure(source, error)
    except DATABASE_FAULTS as error:
        if not is_disconnection(error):
            # The feed is not at fault, so it is asked again as soon as ever.
            with suppress(*DATABASE_FAULTS), source.service.transaction() as session:
                _count_failure(source, session, f"{CANNOT_STORE}: {in_words(error)}")
        raise
    except Exception as error:
        log.exception("feed %s could not be taken in", source.name, extra={"region": source.region.id})
        words = f"an internal error ({type(error).__name__}); the worker's log has the cause"
        _record_failure(source, FeedError(words))
    return False


def _count_failure(source: FeedSource, session: Session, words: str) -> FeedRow:
    state = source.state(session)
    state.failures += 1
    state.last_error, state.last_error_at = words, source.now
    return state


def _record_failure(source: FeedSource, error: FeedError) -> None:
    log.warning("feed %s failed: %s", source.name, error, extra={"region": source.region.id})
    with source.service.transaction() as session:
        state = _count_failure(source, session, str(error))
        wait = timedelta(seconds=back_off_seconds(source.feed, state.failures, error))
        state.next_poll_at = real_time() + wait


def _read_live(source: FeedSource, only_if_due: bool) -> bool:
    with source.service.transaction() as session:
        state = source.state(session)
        if only_if_due and state.next_poll_at and state.next_poll_at > real_time():
            return state.failures == 0
        row = get_region(session, source.region.id).row
        latest = source.event_times(session, source.now_us, _EVENTS_EACH_POLL)
        values = {"region": row.id, "now": source.now, "recent": from_us(source.recent_us)}
        due = session.execute(_DUE, values).all()
    start_us = source.recent_us
    if source.feed.is_quick_news:
        return _take_latest(source, source.read(start_us, source.now_us, "latest"))
    # After a pause, all the recent days are read at once. A separate check of them would come too late to
    # keep each green from being withheld and restored.
    has_paused = source.now_us - to_us(state.last_success or source.now) > CHECKED_WITHIN_US // 2
    read_us = spans_read_as_well(row, source.region, source.feed).end_us
    if len(latest) == _EVENTS_EACH_POLL and state.last_success and read_us and not has_paused:
        unsettled_us = min(to_us(state.last_success), read_us) - delay_us(source.feed, state)
        start_us = max(start_us, min(latest[-1], unsettled_us))
    if read_us is None and source.takes_queries:
        _store_earlier_mainshocks(source)
    smaller = Catalog.of([])
    if any(each.wants_evidence for each in due) or is_oddly_quiet(state, row, source.feed, source.now_us):
        # Asked first, so that the catalogue is never older than the evidence for it.
        heard_us = to_us(state.heard_through) if state.heard_through else 0
        since_us = min(heard_us, source.now_us - _SHORTEST_READ_US)
        smaller = source.smaller_events(max(source.now_us - 2 * DAY, since_us))
    report = replace(_read_until_any(source, start_us, has_failed=state.failures > 0), smaller=smaller)
    is_enough = _take_latest(source, report)
    if report.offered[0] <= source.recent_us:
        return is_enough
    return _check(source, [each.magnitude for each in due])


def _is_enough(source: FeedSource, session: Session, row: RegionRow) -> bool:
    state = source.state(session)
    is_doubtful = state.failures or is_oddly_quiet(state, row, source.feed, source.now_us)
    return not (is_doubtful or session.scalar(_ANY_WANTS_EVIDENCE, {"region": row.id, "now": source.now}))


def _check(source: FeedSource, due_magnitudes: Sequence[float]) -> bool:
    """Returns whether this feed is enough, now that its recent days have been checked."""
    try:
        checked = check_recent(source, due_magnitudes)
    except FeedError as error:
        source.note_failure("checking the recent days", error)
        with source.service.transaction() as session:
            return _is_enough(source, session, get_region(session, source.region.id).row)
    with source.service.transaction() as session:
        receipt = take_in(session, source.region.id, source.service.clock, lambda: checked)
        return _is_enough(source, session, receipt.region.row)


def _store_earlier_mainshocks(source: FeedSource) -> None:
    """Until history is in, these keep an old earthquake's aftershock from passing for a mainshock."""
    region = source.region
    start_us = max(source.now_us - region.longest_window_us, region.eras[0].start_us)
    least = region.magnitude.least_given(region.least_mainshock_tenths / 10 - 0.05)
    with suppress(TooSlowError, TooLargeError, ServerError):
        if start_us < source.now_us:
            found = source.read(
                start_us, source.now_us, "again", from_magnitude=least, patience_seconds=BRIEF_SECONDS
            )
            if not found.ahead_of_time:
                report = Report(source=source.name, reading=found.reading)
                with source.service.transaction() as session:
                    receipt = store_only(session, region.id, source.service.clock, report)
                    receipt.region.row.ask_recompute(from_us(start_us))


def _read_latest(source: FeedSource, start_us: int, *, has_failed: bool) -> FeedReport:
    """If the span is too much for the feed, its newest part. What is left out is read with the history."""
    while (length_us := source.now_us - start_us) > _SHORTEST_READ_US:
        try:
            return source.read(start_us, source.now_us, "latest", patience_seconds=_LONG_READ_SECONDS)
        except (TooSlowError, ServerError) as error:
            if isinstance(error, ServerError) and not has_failed:
                raise
            start_us = source.now_us - max(length_us // 8, _SHORTEST_READ_US)
    return source.read(start_us, source.now_us, "latest")


def _read_until_any(source: FeedSource, start_us: int, *, has_failed: bool) -> FeedReport:
    report = _read_latest(source, start_us, has_failed=has_failed)
    if not source.takes_queries:
        return report
    # With no known earthquake to ask for, a quiet week is told from an empty service by looking further back.
    earliest_us = max(read_back_start_us(source.region, source.now_us), source.earliest_us)
    while not len(report.reading.catalog) and report.span == report.offered and report.span[0] > earliest_us:
        start_us = max(source.now_us - 4 * (source.now_us - report.span[0]), earliest_us)
        report = source.read(start_us, source.now_us, "latest")
    return report


def _take_latest(source: FeedSource, report: FeedReport) -> bool:
    """Returns whether this feed is enough."""
    with source.service.transaction() as session:
        receipt = take_in(session, source.region.id, source.service.clock, lambda: report)
        if (fault := receipt.fault) is None or fault.is_stall:
            # A stalled feed is asked as often as ever, since its next earthquake may be the one that matters.
            state = source.state(session)
            state.polls, state.last_success = state.polls + 1, source.now
            state.failures = state.failures + 1 if fault else 0
            state.skipped_rows = len(report.reading.skipped)
            state.next_poll_at = real_time() + timedelta(seconds=source.feed.poll_seconds * 0.5)
            if fault:
                state.last_error, state.last_error_at = fault.words, source.now
            return _is_enough(source, session, receipt.region.row)
    raise FeedError(fault.words)
