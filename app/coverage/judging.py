"""The one writer of a region's coverage: the spans in which its catalogue is known to be whole."""

from datetime import datetime

from sqlalchemy import and_, func, select
from sqlalchemy.orm import Session

from aftlight.coverage import EVER, Coverage
from aftlight.formats.fit import floor_above_completeness
from aftlight.region import Region
from aftlight.times import BEGINNING, HOUR, from_us, to_us
from app.agencies.scope import Scope, recent_start_us
from app.db.tables import EventRow, RegionRow, SequenceRow
from app.events.load import times_near
from app.events.merge import Merge
from app.events.reports import FeedReport, FileReport, PushReport, Report


def judge_coverage(
    session: Session, row: RegionRow, settings: Region, report: Report, merge: Merge, now: datetime
) -> str | None:
    """Take in a report's evidence. Returns why a well-formed answer proves no quiet, if it does not."""
    match report:
        case FeedReport(purpose="latest"):
            if fault := _feed_fault(session, row, settings, report, merge):
                return fault
            if row.stale:
                row.ask_recompute(row.read_through or from_us(report.span[0]))
            _accept_answer(row, settings, report)
        case FeedReport(purpose="gap"):
            _accept_answer(row, settings, report)
        case PushReport():
            _accept_push(row, settings, report, now)
        case FileReport():
            _accept_file(row, settings, report)
    return None


def judge_freshness(row: RegionRow, now: datetime) -> bool:
    """Whether the data are stale now or were until now."""
    was_stale = row.stale
    if row.is_stale(now) != was_stale:
        row.stale = not was_stale
        row.ask_recompute(row.read_through or BEGINNING)
    return was_stale or row.stale


def follow_settings(row: RegionRow, before: Region, after: Region) -> None:
    """What was read may not be all that is now needed, and how long it stays fresh may have changed."""
    needs_more = before.feeds and after.feeds and not Scope.of(before).holds(Scope.of(after))
    _store(row, after, Coverage() if needs_more else row.read_spans)


def known_coverage(session: Session, row: RegionRow) -> Coverage:
    """The coverage that forecasts may rely on."""
    first = session.scalar(select(func.min(EventRow.time)).where(EventRow.region_id == row.id))
    if first is None:
        return Coverage()
    live = row.read_spans.spans
    # A file speaks only for the time before the feed took over, never for an outage.
    uploaded = Coverage.of(row.uploaded).within(EVER[0], live[0][0] if live else EVER[1])
    # A feed's silence before its first event proves nothing.
    return Coverage.of([*live, *uploaded.spans]).within(to_us(first), EVER[1])


def _store(row: RegionRow, settings: Region, coverage: Coverage) -> None:
    row.coverage = [list(span) for span in coverage.spans]
    end_us = coverage.end_us
    row.read_through = None if end_us is None else from_us(end_us)
    row.fresh_until = None if end_us is None else from_us(end_us + settings.stale_after_us)


def _accept_answer(row: RegionRow, settings: Region, report: FeedReport) -> None:
    """The span counts as read, unless this is a fallback that misses more than the first feed."""
    (start_us, end_us), feed, first = report.offered, report.feed, settings.feeds[0].completeness
    limit = settings.era_at(end_us).completeness if first is None else first
    if feed.completeness is None or feed.completeness <= limit:
        _store(row, settings, row.read_spans.plus(start_us, min(end_us, report.asked_us - feed.latency_us)))


def _accept_push(row: RegionRow, settings: Region, report: PushReport, now: datetime) -> None:
    catalog, start, end = report.reading.catalog, report.complete_from, report.complete_through
    if end is None and len(catalog) and not settings.feeds:
        end = from_us(catalog.time_us[-1])
    # A row that could not be read may be the aftershock that matters.
    if end is None or any(each.unreadable for each in report.reading.skipped):
        return
    end_us, read = min(to_us(end), to_us(now)), row.read_spans
    first_us = int(catalog.time_us[0]) if len(catalog) else end_us
    _store(row, settings, read.plus(to_us(start) if start else read.end_us or first_us, end_us))
    if start:
        row.ask_recompute(start)


def _accept_file(row: RegionRow, settings: Region, report: FileReport) -> None:
    # A file that lacks the small events would make every sequence look quiet.
    if floor_above_completeness(report.catalog, settings) is None:
        first_us, last_us = report.catalog.time_us[[0, -1]].tolist()
        row.uploaded = [list(span) for span in Coverage.of(row.uploaded).plus(first_us, last_us).spans]


def _feed_fault(
    session: Session, row: RegionRow, settings: Region, report: FeedReport, merge: Merge
) -> str | None:
    newest_us = int(report.reading.catalog.time_us[-1])
    silence_hours = (report.asked_us - newest_us) / HOUR
    if report.feed.max_silence_hours and silence_hours > report.feed.max_silence_hours:
        later = times_near(session, row.id, report.scope, newest_us, 1, after=True)
        if report.feed == settings.feeds[0] and not later:
            # The quiet since its last event was never real, so forecasts made on it are withdrawn.
            _store(row, settings, row.read_spans.within(EVER[0], newest_us))
            row.ask_recompute(from_us(newest_us))
        return f"the feed is behind: its newest earthquake is {silence_hours:.0f} h old"
    same_event = and_(EventRow.region_id == SequenceRow.region_id, EventRow.id == SequenceRow.mainshock_id)
    mainshocks = (
        select(SequenceRow.mainshock_id)
        .join(EventRow, same_event)
        .where(
            ~EventRow.deleted,
            SequenceRow.region_id == row.id,
            SequenceRow.state != "retracted",
            SequenceRow.time >= from_us(max(report.span[0], recent_start_us(settings, report.asked_us))),
        )
    )
    missing = next((name for name in session.scalars(mainshocks) if name not in merge.seen), None)
    return f"the answer lacks the mainshock {missing}" if missing else None
