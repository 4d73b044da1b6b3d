"""Which sequences need working out again."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from sqlalchemy import and_, false, or_, select
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Session

from aftlight.basics.coverage import EVER, Coverage, Span
from aftlight.basics.times import from_us, to_us
from aftlight.models.outlooks.surroundings import LEAST_OLD_SIZE
from aftlight.models.sequences.following import follow_mainshocks
from aftlight.models.sequences.large import follow_large
from aftlight.models.sequences.mainshocks import KEPT_SMALLER_TENTHS, Mainshock
from aftlight.regions.earthquakes import Earthquakes
from aftlight.regions.region import Region
from app.forecasting.footprints import Footprint
from app.forecasting.known import Known
from app.forecasting.regions.stored import StoredRegion
from app.foundation.db.tables import EventRow, SequenceRow
from app.ingest.events.stored_event import StoredEvent

# Sequence ids, each with its footprint, or None where it no longer has a mainshock.
Affected = dict[str, Footprint | None]


@dataclass(frozen=True)
class Focus:
    """Sequences to work out again although no report has touched them."""

    # All that began in this period of history. New ones are then looked for only there.
    period: Span | None = None
    # One that an analyst has acted on, with the events concerned and the reason.
    sequence_id: str | None = None
    events: Sequence[StoredEvent] = ()
    reason: str | None = None


def find_affected(
    session: Session,
    region: StoredRegion,
    coverage: Coverage,
    changed: Sequence[StoredEvent],
    now: datetime,
    focus: Focus,
) -> Affected:
    settings, since, period = region.settings, region.row.recompute_from, focus.period
    affected: Affected = {}
    times = [event.time_us for event in changed]
    points = np.array([(*event[1:4], event.largest_magnitude) for event in changed]).reshape(-1, 4).T
    corrected = focus.sequence_id is not None or _touches_correction(session, region.id, changed)
    # Only the span still being read can bring a forecast due; a filled gap sets `since` instead.
    latest_start, latest_end = coverage.spans[-1] if coverage.spans else (0, 0)
    is_due = and_(
        SequenceRow.due_at <= min(from_us(latest_end), now), SequenceRow.time >= from_us(latest_start)
    )
    is_due = or_(is_due, SequenceRow.recheck_at <= now)
    is_asked = SequenceRow.until >= since if since else false()
    if period:
        is_asked = or_(is_asked, SequenceRow.time.between(from_us(period[0]), from_us(period[1])))
    may_be_touched = SequenceRow.until >= from_us(min(times)) if times else false()
    is_certain = or_(is_due, is_asked)
    origin = SequenceRow.time, SequenceRow.latitude, SequenceRow.longitude, SequenceRow.magnitude
    query = select(SequenceRow.id, *origin, is_certain).where(
        SequenceRow.region_id == region.id, SequenceRow.state != "retracted", or_(is_certain, may_be_touched)
    )
    for sequence_id, time, latitude, longitude, magnitude, certain in session.execute(query):
        footprint = Footprint.of(settings, to_us(time), latitude, longitude, magnitude)
        counted = corrected | (
            points[3] >= settings.magnitude.least_given(magnitude + (LEAST_OLD_SIZE - 1) / 10)
        )
        is_touched = footprint.holds(*points[:3]) or footprint.history.holds(*points[:3, counted])
        if certain or is_touched or footprint.has_neighbour(*points):
            affected[sequence_id] = footprint
    least = settings.magnitude.least_given((settings.least_mainshock_tenths - KEPT_SMALLER_TENTHS - 1) / 10)
    strong_change = any(event.largest_magnitude >= least for event in changed)
    # A twin that the feed has settled by keeping it may open a sequence of its own.
    cautions = SequenceRow.document.cast(JSONB)["cautions"]
    has_twins = and_(SequenceRow.recheck_at <= now, cautions.contains([{"code": "possible_twin"}]))
    twins = select(SequenceRow.id).where(SequenceRow.region_id == region.id, has_twins).limit(1)
    if since or corrected or strong_change or (affected and session.scalar(twins)):
        _follow_mainshocks(session, settings, now, affected, EVER)
    elif period:
        _follow_mainshocks(session, settings, now, affected, period)
    if focus.sequence_id:
        affected.setdefault(focus.sequence_id, None)
    return affected


def _touches_correction(session: Session, region_id: str, changed: Sequence[StoredEvent]) -> bool:
    """A corrected event may be a mainshock, however small its source says it is."""
    query = select(EventRow.id).where(
        EventRow.region_id == region_id, EventRow.corrected_magnitude.is_not(None)
    )
    return bool(changed) and not {event.id for event in changed}.isdisjoint(session.scalars(query))


def _follow_mainshocks(
    session: Session, region: Region, now: datetime, affected: Affected, period: Span
) -> None:
    """Add the sequences that have appeared or gone, or whose place among the others has changed."""
    known = Known.of(session, region, now)
    now_us = to_us(now)

    def find(earthquakes: Earthquakes) -> list[Mainshock]:
        return follow_large(earthquakes, region, now_us, known.announced, known.announced_outside)

    catalog = known.load(session)
    earthquakes, mainshocks = follow_mainshocks(catalog, region, now_us, known.announced, known.reviews, find)
    query = select(SequenceRow.id, SequenceRow.parent_id, SequenceRow.lead_id, SequenceRow.beyond_method)
    query = query.where(SequenceRow.region_id == region.id, SequenceRow.state != "retracted")
    stored = {name: tuple(ties) for name, *ties in session.execute(query)}
    for mainshock in mainshocks:
        row = mainshock.row
        ties = mainshock.parent_id, mainshock.lead_id, mainshock.beyond_method
        is_news = stored.pop(mainshock.sequence_id, None) != ties
        time_us = int(earthquakes.time_us[row])
        if mainshock.sequence_id in affected or (is_news and period[0] <= time_us <= period[1]):
            place = float(earthquakes.latitude[row]), float(earthquakes.longitude[row])
            magnitude = earthquakes.magnitude(row)
            affected[mainshock.sequence_id] = Footprint.of(region, time_us, *place, magnitude)
    affected |= dict.fromkeys(stored)
