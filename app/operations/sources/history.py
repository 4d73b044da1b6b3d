"""The slower work beside a region's live polls: filling gaps, and reading the past again."""

import time
from collections.abc import Callable, Sequence
from datetime import timedelta
from functools import partial
from itertools import pairwise

from aftlight.basics.coverage import EVER, Coverage, Span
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
from app.ingest.agencies.scope import speaks_for_network
from app.ingest.coverage.evidence import open_doubts, unread_spans
from app.ingest.coverage.views import spans_read_as_well
from app.ingest.events.reports import FeedReport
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


def _read_gap(sources: Sequence[FeedSource], start_us: int, end_us: int) -> FeedReport:
    """From the first feed that lists any earthquake there. One feed's empty answer may be a fault."""
    outcomes: list[FeedReport | FeedError] = []
    for source in (each for each in sources if each.earliest_us <= start_us):
        try:
            report = source.read(start_us, end_us, "gap")
        except FeedError as error:
            outcomes.append(error)
            continue
        # The answer reaches beyond the gap, to some earthquakes that are known.
        times_us = report.reading.catalog.time_us
        if ((times_us > start_us) & (times_us < end_us)).any():
            return report
        outcomes.append(report)
    reports = (each for each in outcomes if isinstance(each, FeedReport))
    believed = next((each for each in reports if each.may_be_empty or len(each.reading.catalog)), outcomes[0])
    if isinstance(believed, FeedError):
        raise believed
    return believed


def earliest_of(sources: Sequence[FeedSource]) -> int:
    """How far back any of them can be asked."""
    return min(each.earliest_us for each in sources)


def fill_gaps(sources: Sequence[FeedSource], gaps: Sequence[Span], progress: Progress = silent) -> None:
    """From equally complete feeds. Each piece is kept as it is read, so a later call goes on from there."""
    service, region, now_us = sources[0].service, sources[0].region, sources[0].now_us
    left_us = whole_us = sum(end - start for start, end in gaps)
    forecast_at = time.monotonic() + _FORECAST_EVERY_SECONDS

    def read(start_us: int, end_us: int) -> None:
        nonlocal left_us, forecast_at
        report = _read_gap(sources, start_us, end_us)
        with service.transaction() as session:
            receipt = store_only(session, region.id, service.clock, report)
            receipt.region.row.note_history(from_us(start_us))
        if receipt.fault:
            raise FeedError(receipt.fault.words)
        left_us -= end_us - start_us
        progress("Reading the feed", 1 - left_us / whole_us)
        # On a slow feed, open sequences should not wait for the ten years before them.
        if time.monotonic() > forecast_at and end_us > now_us - region.longest_window_us:
            forecast_history(service, region.id)
            forecast_at = time.monotonic() + _FORECAST_EVERY_SECONDS

    # No piece may span the time at which one of the feeds begins.
    edges = [*sorted(each.earliest_us for each in sources), EVER[1]]
    parts = [part for span in pairwise(edges) for part in Coverage.of(gaps).within(*span).spans]
    try:
        read_in_pieces(parts, read, min(each.provider.piece_us for each in sources))
    finally:
        forecast_history(service, region.id, progress)


def _is_up(state: FeedRow) -> bool:
    """It answered its last poll. A stalled feed has its error and its success at one time."""
    return bool(state.last_success) and (not state.failures or state.last_success == state.last_error_at)


def tend_history(service: Service, region_id: str, *, only_if_due: bool = False) -> None:
    with try_lock(service.engine, f"history {region_id}") as ours:
        if not ours:
            return
        with service.transaction() as session:
            region = get_region(session, region_id)
            feeds = region.settings.feeds if region.row.status == "active" else ()
            sources = [FeedSource(service, region.settings, each) for each in feeds if not each.is_quick_news]
            states = {source: source.state(session) for source in sources}
            has_doubts = bool(sources and open_doubts(session, region_id))

        def is_due(source: FeedSource) -> bool:
            retry_at = states[source].history_retry_at
            return not (only_if_due and retry_at and retry_at > real_time())

        # A fallback that has never been needed has never been polled, and is worth asking.
        usable = [each for each in sources if _is_up(states[each]) or not states[each].failures]
        whole = [each for each in usable if speaks_for_network(region.settings, each.feed)]
        work = {}
        if (lead := next((each for each in whole if _is_up(states[each])), None)) and is_due(lead):
            work = _plan(lead, whole, states[lead], region.row, has_doubts=has_doubts)
            _carry_out(lead, work)
        if (thin := [each for each in usable if each not in whole]) and is_due(thin[0]):
            _carry_out(thin[0], {"reading history": partial(_fill_the_rest, thin)})
        if region.row.status != "archived" and (work or region.row.history_from):
            forecast_history(service, region_id)


def _fill_the_rest(thin: Sequence[FeedSource]) -> None:
    """What the complete feeds could not give is read from those that miss the smaller earthquakes."""
    first = thin[0]
    with first.service.transaction() as session:
        read = spans_read_as_well(get_region(session, first.region.id).row, first.region, first.feed)
    if gaps := unread_spans(read, first.region, first.now_us, earliest_of(thin)):
        fill_gaps(thin, gaps)


def _plan(
    source: FeedSource, whole: Sequence[FeedSource], state: FeedRow, row: RegionRow, *, has_doubts: bool
) -> _Work:
    """Most turns have nothing to do. `whole` has this feed and the others that are as complete."""
    gaps = unread_spans(row.read_spans, source.region, source.now_us, earliest_of(whole))
    thorough = state.polls >= state.thorough_at_poll + _THOROUGH_EVERY_POLLS
    work: _Work = {}
    if gaps or row.history_from:
        work["reading history"] = partial(fill_gaps, whole, gaps)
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
        spans += [next_slice(source)] if source.takes_queries and not gaps else []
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
