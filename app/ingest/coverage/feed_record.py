"""What each feed has shown of itself: how late it publishes, and when it last had an earthquake."""

import statistics

from sqlalchemy import bindparam, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from aftlight.basics.times import HOUR, MINUTE, SECOND, from_us, hours_to_us, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.models.sequences.evidence import Evidence
from aftlight.regions.region import Feed, Region
from app.foundation.db.tables import FeedRow, RegionRow
from app.ingest.coverage.evidence import unusual_silence_us
from app.ingest.events.merge import Merge
from app.ingest.events.reports import FeedReport

_DELAYS_KEPT = 100
_ENOUGH_DELAYS = 10
# A backlog that comes all at once must not hold up greens for as long again.
_LONGEST_MEASURED_DELAY_US = HOUR
_POLLED_WITHIN_US = 30 * MINUTE
_STATE = select(FeedRow).filter_by(region_id=bindparam("region_id"), source=bindparam("source"))
_NEW_STATE = insert(FeedRow).on_conflict_do_nothing()


def feed_state(session: Session, region_id: str, source: str) -> FeedRow:
    key = {"region_id": region_id, "source": source}
    # A session forgets a row that nobody holds, and would read it again for each step of a poll.
    state: FeedRow | None = session.info.get((FeedRow, region_id, source)) or session.scalar(_STATE, key)
    if state is None:
        session.execute(_NEW_STATE, key)
        state = session.scalars(_STATE, key).one()
    session.info[FeedRow, region_id, source] = state
    return state


def measured_delay_seconds(state: FeedRow) -> float | None:
    """The median time from an earthquake to its first appearance in the feed."""
    return round(statistics.median(state.delays_seconds), 1) if state.delays_seconds else None


def delay_us(feed: Feed, state: FeedRow) -> int:
    """How long a green waits: the feed's setting, or what has been measured if that is longer."""
    measured = (measured_delay_seconds(state) or 0) if len(state.delays_seconds) >= _ENOUGH_DELAYS else 0
    return max(feed.latency_us, min(round(measured * SECOND), _LONGEST_MEASURED_DELAY_US))


def note_answer(state: FeedRow, settings: Region, report: FeedReport, merge: Merge) -> None:
    before_us = to_us(state.last_success) if state.last_success else None
    if merge.new and before_us and report.asked_us - before_us <= _POLLED_WITHIN_US:
        # Each appeared at some time between the two polls, and not before it happened.
        appeared = ((max(before_us, each.time_us) + report.asked_us) / 2 - each.time_us for each in merge.new)
        delays = [round(max(each, 0) / SECOND) for each in appeared]
        state.delays_seconds = [*state.delays_seconds, *delays][-_DELAYS_KEPT:]
    events = Catalog.join([report.reading.catalog, report.smaller])
    heard_us = Evidence.of(events[events.time_us <= report.asked_us]).recording(settings).heard_through_us
    if heard_us is not None:
        state.heard_through = max(from_us(heard_us), state.heard_through or from_us(heard_us))


def _silence_us(state: FeedRow, row: RegionRow, now_us: int) -> int:
    """It is 0 for a feed that has never been heard."""
    heard = state.heard_through or row.heard_through
    return now_us - to_us(heard) if heard else 0


def is_oddly_quiet(state: FeedRow, row: RegionRow, feed: Feed, now_us: int) -> bool:
    """Whether it is time to look for smaller earthquakes, and to ask the fallback."""
    limit_us = unusual_silence_us(row)
    return bool(limit_us and _silence_us(state, row, now_us) > limit_us + delay_us(feed, state))


def stall(state: FeedRow, row: RegionRow, feed: Feed, now_us: int) -> str | None:
    """The fault in words, if this feed has been silent for longer than the region's network ever is."""
    limit_us = to_us(row.stalls_at) - to_us(row.heard_through) if row.stalls_at and row.heard_through else 0
    if feed.max_silence_hours:
        limit_us = hours_to_us(feed.max_silence_hours)
    silence_us = _silence_us(state, row, now_us)
    if not limit_us or silence_us <= limit_us + delay_us(feed, state):
        return None
    return (
        f"the feed is behind: its newest earthquake in the region is {silence_us / HOUR:.0f} h old, "
        f"and over {limit_us / HOUR:.0f} h is too long for it"
    )
