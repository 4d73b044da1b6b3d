"""Noticing revisions and deletions that are older than what each poll reads again."""

from sqlalchemy import func, select

from aftlight.coverage import Coverage
from aftlight.times import DAY, HOUR, from_us, to_us
from app.db.tables import SequenceRow
from app.events.merge import plan_merge
from app.journey import take_in
from app.sources.feed_source import FeedSource

_EVENTS_EACH_SWEEP = 1000
_LEAST_SWEPT_US = 90 * DAY
_MOST_SPANS = 10


def _read_again(source: FeedSource, start_us: int, end_us: int) -> None:
    with source.service.transaction() as session:
        take_in(
            session, source.region.id, source.service.clock, lambda: source.read(start_us, end_us, "again")
        )


def _oldest_open_us(source: FeedSource) -> int:
    query = select(func.min(SequenceRow.time)).where(
        SequenceRow.region_id == source.region.id, SequenceRow.until >= from_us(source.recent_us)
    )
    with source.service.transaction() as session:
        oldest = session.scalar(query)
    return min(to_us(oldest or source.now), source.recent_us - _LEAST_SWEPT_US)


def follow_updates(source: FeedSource, since_us: int, before_us: int) -> None:
    """Ask what has changed, then read around it: only a whole span shows a new id to be an old event's."""
    start_us = _oldest_open_us(source)
    # Services cache answers, and their clocks differ from ours.
    updates = source.reader.read(start_us, before_us, updated_after_us=since_us - HOUR // 6)
    with source.service.transaction() as session:
        merge = plan_merge(
            session, source.region, source.name, updates.catalog, deleted_ids=updates.deleted_ids
        )
    times = [event.time_us for event in merge.changed]
    spans = Coverage.of((time_us - HOUR, time_us + HOUR) for time_us in times).spans
    for start_us, end_us in spans if len(spans) <= _MOST_SPANS else [(spans[0][0], spans[-1][1])]:
        _read_again(source, start_us, end_us)


def sweep(source: FeedSource) -> None:
    """Work back through the open windows, a slice each time. Some deletions show in no other way."""
    floor_us = _oldest_open_us(source)
    is_bulky = (source.feed.format or source.reader.provider.parameters["format"]) == "xml"
    most = _EVENTS_EACH_SWEEP // (10 if is_bulky else 1)
    with source.service.transaction() as session:
        state = source.state(session)
        cursor_us = to_us(state.sweep_before) if state.sweep_before else floor_us
        end_us = cursor_us if cursor_us > floor_us else source.recent_us
        times = source.event_times(session, end_us, most)
        start_us = max(times[-1], floor_us) if len(times) == most else floor_us
        state.sweep_before = None if start_us == floor_us else from_us(start_us)
    _read_again(source, start_us, end_us)
