"""Noticing revisions and deletions that are older than what each poll reads again."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import pairwise

from sqlalchemy import bindparam, func, select

from aftlight.basics.coverage import Coverage, Span
from aftlight.basics.times import DAY, MINUTE, from_us, to_us
from app.foundation.db.tables import SequenceRow
from app.ingest.coverage.doubts import SETTLES_AFTER
from app.ingest.coverage.evidence import open_doubts
from app.ingest.events.merge import plan_merge
from app.ingest.events.reports import PUSH, CheckReport, Report
from app.journey import take_in
from app.operations.sources.details import UPDATES_OVERLAP
from app.operations.sources.feed_source import BRIEF_SECONDS, FeedSource

_EVENTS_EACH_SWEEP = 1000
_LEAST_SWEPT_US = 90 * DAY
_MOST_SPANS = 10
# Only a whole span shows a new id to be an old event's, so this much is read around each change.
_AROUND_US = 3 * MINUTE
_OLDEST_OPEN = select(func.min(SequenceRow.time)).where(
    SequenceRow.region_id == bindparam("region"), SequenceRow.until >= bindparam("at")
)


def read_again(source: FeedSource, start_us: int, end_us: int, patience_seconds: float = math.inf) -> None:
    report = source.read(start_us, min(end_us, source.now_us), "again", patience_seconds=patience_seconds)
    with source.service.transaction() as session:
        take_in(session, source.region.id, source.service.clock, lambda: report)


def _around(times_us: Iterable[int]) -> list[Span]:
    """A few spans that take in all of these times, divided at the longest gaps between them."""
    spans = Coverage.of((each - _AROUND_US, each + _AROUND_US) for each in times_us).spans
    gaps = sorted(((a[1], b[0]) for a, b in pairwise(spans)), key=lambda gap: gap[0] - gap[1])
    return list(Coverage.of([*spans, *gaps[_MOST_SPANS - 1 :]]).spans)


def check_recent(source: FeedSource, due_magnitudes: Sequence[float]) -> CheckReport:
    """Compare the recent large earthquakes with the store, and read again around any that differ.

    That is every possible mainshock and strong aftershock, and all that the forecasts now due will count.
    The caller takes in the report that the check was made.
    """
    least = min([source.region.least_mainshock_tenths / 10 - 1, *(each - 2 for each in due_magnitudes)])
    floor = source.region.magnitude.least_given(least - 0.1)
    report = source.read(
        source.recent_us, source.now_us, "again", from_magnitude=floor, patience_seconds=2 * BRIEF_SECONDS
    )
    with source.service.transaction() as session:
        merge = plan_merge(session, source.region, report)
        if unread := [row for row in report.reading.skipped if row.unreadable]:
            doubted = {each.event_id for each in open_doubts(session, source.region.id)} - {""}
            unread = [row for row in unread if row.event_id not in doubted]
    times = [each.time_us for each in (*merge.changed, *merge.vanished)]
    times += [row.time_us or 0 for row in unread]
    spans = [report.span] if 0 in times else _around(times)
    for span in spans[::-1]:
        read_again(source, *span, patience_seconds=2 * BRIEF_SECONDS)
    return CheckReport(source=source.name, feed=source.feed, asked_us=report.asked_us)


def _oldest_open_us(source: FeedSource) -> int:
    with source.service.transaction() as session:
        oldest = session.scalar(_OLDEST_OPEN, {"region": source.region.id, "at": from_us(source.recent_us)})
    return min(to_us(oldest or source.now), source.recent_us - _LEAST_SWEPT_US)


def follow_updates(source: FeedSource, since: datetime | None) -> None:
    """Ask what has changed since the last time, and read around it."""
    if since:
        # Services cache answers, and their clocks differ from ours.
        reader = source.reader(updated_after_us=to_us(since - UPDATES_OVERLAP))
        updates = reader.read(_oldest_open_us(source), source.now_us)
        source.updated = set(updates.catalog.id)
        with source.service.transaction() as session:
            merge = plan_merge(session, source.region, Report(source=source.name, reading=updates))
        for span in _around(each.time_us for each in merge.changed):
            read_again(source, *span)
    with source.service.transaction() as session:
        source.state(session).updates_through = source.now


def ask_about_doubts(source: FeedSource, *, thorough: bool) -> None:
    """Read the span of each doubt again when an answer could settle it."""
    with source.service.transaction() as session:
        doubts = [each for each in open_doubts(session, source.region.id) if each.source != PUSH]
    floor_us = _oldest_open_us(source) if doubts and thorough else 0
    spans = [
        (to_us(each.start) - _AROUND_US, to_us(each.end) + _AROUND_US)
        for each in doubts
        if (each.code == "lost_event" and source.now - each.seen_at >= SETTLES_AFTER[each.code])
        or (thorough and each.code == "unreadable_row" and to_us(each.end) >= floor_us)
    ]
    for span in Coverage.of(spans).spans[-_MOST_SPANS:]:
        read_again(source, *span)


def next_slice(source: FeedSource) -> Span:
    """Work back through the open windows, a slice each time. Some deletions show in no other way."""
    floor_us = _oldest_open_us(source)
    most = _EVENTS_EACH_SWEEP // (10 if source.feed.format == "xml" else 1)
    with source.service.transaction() as session:
        state = source.state(session)
        cursor_us = to_us(state.sweep_before) if state.sweep_before else floor_us
        end_us = cursor_us if cursor_us > floor_us else source.recent_us
        times = source.event_times(session, end_us, most)
        start_us = max(times[-1], floor_us) if len(times) == most else floor_us
        state.sweep_before = None if start_us == floor_us else from_us(start_us)
    return start_us, end_us
