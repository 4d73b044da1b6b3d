"""The one writer of a region's coverage: what has been read in full, and when its network was recording."""

from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from aftlight.basics.coverage import Coverage
from aftlight.basics.times import BEGINNING, HOUR, SECOND, from_us, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.regions.fit import floor_above_completeness
from aftlight.regions.region import Region
from app.foundation.db.evidence_tables import SmallEventRow
from app.foundation.db.tables import RegionRow, SequenceRow
from app.ingest.agencies.scope import Scope, recent_start_us, speaks_for_network
from app.ingest.coverage.doubts import Doubts
from app.ingest.coverage.evidence import load_signs
from app.ingest.coverage.feed_record import delay_us, feed_state, note_answer, stall
from app.ingest.events.merge import Merge
from app.ingest.events.reports import CheckReport, FeedReport, FileReport, PushReport, Report

_LONG_GAP_US = HOUR


class Fault(NamedTuple):
    """Why a well-formed answer does not show a healthy feed."""

    words: str
    # The answer was whole, but the feed has added nothing for too long.
    is_stall: bool = False


def judge_coverage(
    session: Session, row: RegionRow, settings: Region, report: Report, merge: Merge, now: datetime
) -> Fault | None:
    """Take in a report's evidence, once its events are stored."""
    fault, now_us = None, to_us(now)
    if held := [each.time_us for each in merge.changed if each.time_us > now_us]:
        row.held_from = min(from_us(min(held)), row.held_from or from_us(min(held)))
    match report:
        case FeedReport():
            fault = _judge_answer(session, row, settings, report, merge, now)
        case CheckReport():
            _note_check(session, row, settings, report)
        case PushReport():
            _judge_push(session, row, settings, report, now)
        case FileReport() if floor_above_completeness(report.catalog, settings) is None:
            # A file that lacks the small events would make every sequence look quiet.
            row.uploaded = _as_json(Coverage.of(row.uploaded).plus(*report.catalog.time_us[[0, -1]].tolist()))
    return fault


def judge_freshness(row: RegionRow, now: datetime) -> bool:
    """Whether the data are stale now or were until now."""
    was_stale = row.stale
    if row.is_stale(now) != was_stale:
        row.stale = not was_stale
        row.ask_recompute(min(row.read_through or BEGINNING, row.heard_through or now))
    return was_stale or row.stale


def stop_watching(row: RegionRow, now: datetime) -> None:
    """The data are stale from now, until more are read."""
    row.fresh_until = row.fresh_until and min(row.fresh_until, now - timedelta(microseconds=1))


def follow_settings(row: RegionRow, before: Region, after: Region) -> None:
    """What was read may not be all that is now needed, and how long it stays fresh may have changed."""
    needs_more = before.feeds and after.feeds and not Scope.of(before).holds(Scope.of(after))
    is_thin_now = before.feeds and after.feeds and not speaks_for_network(after, before.feeds[0])
    if is_thin_now or needs_more:
        row.thin_coverage = row.coverage if is_thin_now else []
    row.heard_through = row.quiet_at = row.stalls_at = None
    _store(row, after, Coverage() if needs_more or is_thin_now else row.read_spans)


def _as_json(coverage: Coverage) -> list[list[int]]:
    return [list(span) for span in coverage.spans]


def _store(row: RegionRow, settings: Region, coverage: Coverage) -> None:
    row.coverage, end_us = _as_json(coverage), coverage.end_us
    row.read_through = None if end_us is None else from_us(end_us)
    row.fresh_until = None if end_us is None else from_us(end_us + settings.stale_after_us)
    if row.fresh_until and row.stalls_at and settings.feeds:
        row.fresh_until = min(row.fresh_until, row.stalls_at + timedelta(seconds=row.delay_seconds))


def _listen(session: Session, row: RegionRow, settings: Region, now: datetime) -> None:
    """Find again when the network was last heard, and how long it may stay silent."""
    recording = load_signs(session, row, settings, (to_us(now), to_us(now)), now).recording(settings)
    heard_us, unusual_us = recording.heard_through_us, recording.unusual_silence_us
    row.heard_through = None if heard_us is None else from_us(heard_us)
    row.quiet_at = from_us(heard_us + unusual_us) if heard_us and unusual_us else None
    row.stalls_at = None if recording.stalls_at_us is None else from_us(recording.stalls_at_us)
    _store(row, settings, row.read_spans)


def _note_check(session: Session, row: RegionRow, settings: Region, report: CheckReport | FeedReport) -> None:
    if speaks_for_network(settings, report.feed):
        row.checked_at = max(from_us(report.asked_us), row.checked_at or BEGINNING)
        row.delay_seconds = delay_us(report.feed, feed_state(session, row.id, report.source)) / SECOND


def _keep_smaller(session: Session, region_id: str, events: Catalog) -> bool:
    """Whether any of them is new."""
    rows = [
        {
            "region_id": region_id,
            "time": from_us(each.time_us),
            "latitude": each.latitude,
            "longitude": each.longitude,
        }
        for each in events
    ]
    statement = insert(SmallEventRow).on_conflict_do_nothing().returning(SmallEventRow.time)
    return bool(rows and session.execute(statement, rows).all())


def _judge_answer(
    session: Session, row: RegionRow, settings: Region, report: FeedReport, merge: Merge, now: datetime
) -> Fault | None:
    state, is_latest = feed_state(session, row.id, report.source), report.purpose == "latest"
    doubts = Doubts(session, row, settings, report.source, now)
    if ahead := report.ahead_of_time:
        return Fault(doubts.hear_wrong_clock(report, ahead))
    lacks_some = merge.vanished or merge.unlisted
    mainshock_ids = _recent_mainshocks(session, settings, report) if lacks_some else set()
    accounted = {*(each.id for each in merge.lost), *(each.event_id for each in report.reading.skipped)}
    for event in merge.vanished if is_latest else ():
        if event.id in mainshock_ids and accounted.isdisjoint(event.ids):
            return Fault(f"the answer lacks the mainshock {event.id}")
    if is_latest:
        note_answer(state, settings, report, merge)
    start_us, end_us = report.offered[0], min(report.offered[1], report.asked_us)
    if not speaks_for_network(settings, report.feed):
        if report.purpose != "again" and not report.feed.is_quick_news:
            row.thin_coverage = _as_json(Coverage.of(row.thin_coverage).plus(start_us, end_us))
        return None
    doubts.hear_answer(report, merge, delay_us(report.feed, state), mainshock_ids)
    if report.purpose != "again":
        if is_latest and row.read_spans.gaps(start_us, min(end_us, row.read_spans.end_us or end_us)):
            row.ask_recompute(from_us(start_us))
        _store(row, settings, row.read_spans.plus(start_us, end_us))
    if is_latest and report.offered[0] <= recent_start_us(settings, report.asked_us):
        _note_check(session, row, settings, report)
    if _keep_smaller(session, row.id, report.smaller) or merge.changed or row.heard_through is None:
        _listen(session, row, settings, now)
    words = stall(state, row, report.feed, report.asked_us) if is_latest else None
    return Fault(words, is_stall=True) if words else None


def _recent_mainshocks(session: Session, settings: Region, report: FeedReport) -> set[str]:
    query = select(SequenceRow.mainshock_id).where(
        SequenceRow.region_id == settings.id,
        SequenceRow.state != "retracted",
        SequenceRow.time >= from_us(recent_start_us(settings, report.asked_us)),
    )
    return set(session.scalars(query))


def _judge_push(
    session: Session, row: RegionRow, settings: Region, report: PushReport, now: datetime
) -> None:
    now_us, read, stated = to_us(now), row.read_spans, Coverage.of(row.stated)
    times = [each for each in report.reading.catalog.time_us.tolist() if each <= now_us]
    doubts = Doubts(session, row, settings, report.source, now)
    if not doubts.hear_push(report, read.end_us or recent_start_us(settings, now_us)):
        return
    if report.complete_through:
        end_us = min(to_us(report.complete_through), now_us)
        if report.complete_from:
            start_us = since_us = to_us(report.complete_from)
        else:
            start_us = read.end_us or min([*times, end_us])
            first_read_us = read.spans[0][0] if read.spans else start_us
            earliest_us = recent_start_us(settings, now_us) if settings.feeds else first_read_us
            # Without a start, "everything up to then" reaches back to the sender's last such word.
            since_us = min(start_us, stated.end_us or earliest_us)
        span = since_us, end_us
        closes_gap = doubts.hear_statement(span, names_its_start=report.complete_from is not None)
        if not report.complete_from and (closes_gap or (not times and end_us - start_us > _LONG_GAP_US)):
            doubts.raise_gap(span, is_stated=True)
        if report.complete_from or since_us < start_us:
            row.ask_recompute(from_us(since_us))
        row.stated = _as_json(stated.plus(*span))
        _store(row, settings, read.plus(start_us, end_us))
    elif times and not settings.feeds:
        # Red and yellow go on from the events alone. Only the sender's word makes a silence quiet.
        start_us = to_us(report.complete_from) if report.complete_from else read.end_us or times[0]
        next_us = next((each for each in times if each > start_us), start_us)
        if not report.complete_from and next_us - start_us > settings.stale_after_us:
            doubts.raise_gap((start_us, next_us), is_stated=False)
        if report.complete_from:
            doubts.hear_statement((start_us, times[-1]), names_its_start=True)
            row.ask_recompute(report.complete_from)
        _store(row, settings, read.plus(start_us, times[-1]))
    if settings.feeds and report.complete_through:
        _listen(session, row, settings, now)
