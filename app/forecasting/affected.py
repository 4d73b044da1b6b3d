"""Which sequences need working out again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sqlalchemy import and_, bindparam, or_, select
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Session

from aftlight.basics.coverage import EVER, Coverage, Span
from aftlight.basics.times import from_us, to_us
from aftlight.models.outlooks.surroundings import LEAST_OLD_SIZE
from aftlight.models.sequences.following import follow_mainshocks
from aftlight.models.sequences.large import follow_large
from aftlight.models.sequences.mainshocks import KEPT_SMALLER_TENTHS, Mainshock
from aftlight.regions.earthquakes import Earthquakes
from app.forecasting.footprints import Footprint
from app.forecasting.known import Known
from app.forecasting.regions.stored import StoredRegion
from app.foundation.db.tables import EventRow, SequenceRow
from app.ingest.events.stored_event import StoredEvent

# Sequence ids, each with its footprint, or None where it no longer has a mainshock.
Affected = dict[str, Footprint | None]

_IN_REGION = SequenceRow.region_id == bindparam("region")
_STANDS = and_(_IN_REGION, SequenceRow.state != "retracted")
_NEEDS_RECHECK = SequenceRow.recheck_at <= bindparam("now")
# A time that is given as None matches no sequence.
_IS_CERTAIN = or_(
    and_(SequenceRow.due_at <= bindparam("read_until"), SequenceRow.time >= bindparam("read_from")),
    _NEEDS_RECHECK,
    SequenceRow.until >= bindparam("since"),
    SequenceRow.time.between(bindparam("period_start"), bindparam("period_end")),
)
_ORIGIN = SequenceRow.time, SequenceRow.latitude, SequenceRow.longitude, SequenceRow.magnitude
_CANDIDATES = select(SequenceRow.id, *_ORIGIN, _IS_CERTAIN).where(
    _STANDS, or_(_IS_CERTAIN, SequenceRow.until >= bindparam("first_change"))
)
_HAS_TWIN = SequenceRow.document.cast(JSONB)["cautions"].contains([{"code": "possible_twin"}])
_ANY_TWINS_DUE = select(SequenceRow.id).where(_IN_REGION, _NEEDS_RECHECK, _HAS_TWIN).limit(1)
_CORRECTED = select(EventRow.id).where(
    EventRow.region_id == bindparam("region"), EventRow.corrected_magnitude.is_not(None)
)
_TIES = select(SequenceRow.id, SequenceRow.parent_id, SequenceRow.lead_id, SequenceRow.beyond_method).where(
    _STANDS
)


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
    known: Known,
    coverage: Coverage,
    changed: Sequence[StoredEvent],
    focus: Focus,
) -> Affected:
    settings, since, period = region.settings, region.row.recompute_from, focus.period
    affected: Affected = {}
    times = [event.time_us for event in changed]
    points = np.array([(*event[1:4], event.largest_magnitude) for event in changed]).reshape(-1, 4).T
    corrected = focus.sequence_id is not None or _touches_correction(session, region.id, changed)
    # Only the span still being read can bring a forecast due; a filled gap sets `since` instead.
    latest_start, latest_end = coverage.spans[-1] if coverage.spans else (0, 0)
    values = {
        "region": region.id,
        "now": known.now,
        "read_from": from_us(latest_start),
        "read_until": min(from_us(latest_end), known.now),
        "since": since,
        "period_start": from_us(period[0]) if period else None,
        "period_end": from_us(period[1]) if period else None,
        "first_change": from_us(min(times)) if times else None,
    }
    for sequence_id, time, latitude, longitude, magnitude, certain in session.execute(_CANDIDATES, values):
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
    if since or corrected or strong_change or (affected and session.scalar(_ANY_TWINS_DUE, values)):
        _follow_mainshocks(session, known, affected, EVER)
    elif period:
        _follow_mainshocks(session, known, affected, period)
    if focus.sequence_id:
        affected.setdefault(focus.sequence_id, None)
    return affected


def _touches_correction(session: Session, region_id: str, changed: Sequence[StoredEvent]) -> bool:
    """A corrected event may be a mainshock, however small its source says it is."""
    changed_ids = {event.id for event in changed}
    return bool(changed) and not changed_ids.isdisjoint(session.scalars(_CORRECTED, {"region": region_id}))


def _follow_mainshocks(session: Session, known: Known, affected: Affected, period: Span) -> None:
    """Add the sequences that have appeared or gone, or whose place among the others has changed."""
    region = known.region
    now_us = to_us(known.now)

    def find(earthquakes: Earthquakes) -> list[Mainshock]:
        return follow_large(earthquakes, region, now_us, known.announced, known.announced_outside)

    catalog = known.load()
    earthquakes, mainshocks = follow_mainshocks(catalog, region, now_us, known.announced, known.reviews, find)
    stored = {name: tuple(ties) for name, *ties in session.execute(_TIES, {"region": region.id})}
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
