"""The slower work beside a region's live polls: filling gaps, and reading the past again."""

import time
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial

from aftlight.basics.coverage import Span
from aftlight.basics.progress import Progress, silent
from aftlight.basics.times import BEGINNING, from_us, to_us
from app.forecasting.affected import Focus
from app.forecasting.regions.stored import get_region, lock_region
from app.forecasting.turns import turns_of_history
from app.foundation.clock import real_time
from app.foundation.db.locks import try_lock
from app.foundation.db.tables import FeedRow, RegionRow
from app.foundation.running.service import Service
from app.ingest.agencies.http import FeedError, back_off_seconds
from app.ingest.coverage.evidence import open_doubts, speaks_for_network, unread_spans
from app.journey import store_only, take_in
from app.operations.sources.feed_source import FeedSource
from app.operations.sources.pieces import read_in_pieces
from app.operations.sources.revisions import ask_about_doubts, follow_updates, next_slice, read_again

_THOROUGH_EVERY_POLLS = 10
_FORECAST_EVERY_SECONDS = 20
# As for this many failures in a row, which is the longest wait.
_RETRY_AS_AFTER = 4
# Steps, by the names under which their failures are shown.
_Work = dict[str, Callable[[], None]]


def forecast_history(service: Service, region_id: str, progress: Progress = silent) -> None:
    """Work out every past sequence that new history or new settings bear on, the latest first.

    Each turn is a short transaction, so live forecasts go on between them.
    """
    with service.transaction() as session:
        region = get_region(session, region_id)
        if (asked := region.row.history_from) is None:
            return
        start_us = to_us(asked) - region.settings.longest_window_us
        turns = turns_of_history(session, region, start_us, to_us(service.clock()))
    for done, period in enumerate(turns):
        progress("Forecasting past sequences", done / len(turns))
        with service.transaction() as session:
            take_in(session, region_id, service.clock, focus=Focus(period=period))
    with service.transaction() as session:
        row = lock_region(session, region_id).row
        if row.history_asks == region.row.history_asks:
            row.history_from = None


def fill_gaps(source: FeedSource, gaps: Sequence[Span], progress: Progress = silent) -> None:
    """Each piece is kept as it is read, so a later call goes on from there."""
    gaps = [(max(start, source.earliest_us), end) for start, end in gaps if end > source.earliest_us]
    left_us = whole_us = sum(end - start for start, end in gaps)
    forecast_at = time.monotonic() + _FORECAST_EVERY_SECONDS

    def read(start_us: int, end_us: int) -> None:
        nonlocal left_us, forecast_at
        report = source.read(start_us, end_us, "gap")
        with source.service.transaction() as session:
            receipt = store_only(session, source.region.id, source.service.clock, report)
            receipt.region.row.note_history(from_us(start_us))
        if receipt.fault:
            raise FeedError(receipt.fault.words)
        left_us -= end_us - start_us
        progress("Reading the feed", 1 - left_us / whole_us)
        # On a slow feed, open sequences should not wait for the ten years before them.
        if time.monotonic() > forecast_at and end_us > source.now_us - source.region.longest_window_us:
            forecast_history(source.service, source.region.id)
            forecast_at = time.monotonic() + _FORECAST_EVERY_SECONDS

    try:
        read_in_pieces(gaps, read)
    finally:
        forecast_history(source.service, source.region.id, progress)


def tend_history(service: Service, region_id: str, *, only_if_due: bool = False) -> None:
    with try_lock(service.engine, f"history {region_id}") as ours:
        if not ours:
            return
        with service.transaction() as session:
            region = get_region(session, region_id)
            feeds = region.settings.feeds if region.row.status == "active" else ()
            sources = [FeedSource(service, region.settings, feed) for feed in feeds]
            states = [source.state(session) for source in sources]
            has_doubts = bool(sources and open_doubts(session, region_id))
        work = {}
        for source, state in zip(sources, states, strict=True):
            # It answered its last poll. A stalled feed has its error and its success at one time.
            is_up = state.last_success and (not state.failures or state.last_success == state.last_error_at)
            if is_up and speaks_for_network(region.settings, source.feed):
                if not (only_if_due and state.history_retry_at and state.history_retry_at > real_time()):
                    work = _plan(source, state, region.row, has_doubts=has_doubts)
                    _carry_out(source, work)
                break
        if region.row.status != "archived" and (work or region.row.history_from):
            forecast_history(service, region_id)


def _plan(source: FeedSource, state: FeedRow, row: RegionRow, *, has_doubts: bool) -> _Work:
    """Most turns have nothing to do."""
    gaps = unread_spans(row, source.region, source.now_us)
    thorough = state.polls >= state.thorough_at_poll + _THOROUGH_EVERY_POLLS
    work: _Work = {}
    if gaps or row.history_from:
        work["reading history"] = partial(fill_gaps, source, gaps)
    # What is read may raise doubts of its own.
    if gaps or has_doubts:
        work["reading again"] = partial(ask_about_doubts, source, thorough=thorough)
    has_polled_since = (state.updates_through or BEGINNING) < (state.last_success or BEGINNING)
    if source.provider.updated_after and has_polled_since:
        work["asking for updates"] = partial(follow_updates, source, state.updates_through)
    if thorough:
        with source.service.transaction() as session:
            source.state(session).thorough_at_poll = state.polls
        spans = [(source.recent_us, source.now_us)]
        spans += [next_slice(source)] if source.provider.history_us is None and not gaps else []
        work["reading the past again"] = partial(read_in_pieces, spans, partial(read_again, source))
    return work


def _carry_out(source: FeedSource, work: _Work) -> None:
    for name, step in work.items():
        try:
            step()
        except FeedError as error:
            source.note_failure(name, error)
            with source.service.transaction() as session:
                wait = timedelta(seconds=back_off_seconds(source.feed, _RETRY_AS_AFTER, error))
                source.state(session).history_retry_at = real_time() + wait
            if error.retry_after_seconds:
                return
