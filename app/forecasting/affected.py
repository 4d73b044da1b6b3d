"""Which sequences need working out again, and which events that takes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
from sqlalchemy import ColumnElement, and_, any_, false, or_, select
from sqlalchemy.orm import Session

from aftlight.arrays import Floats
from aftlight.coverage import EVER, Coverage, Span
from aftlight.geo import Box, distance_km
from aftlight.region import Region
from aftlight.sequences.following import TWIN_WITHIN_KM, TWIN_WITHIN_US, follow_mainshocks
from aftlight.sequences.mainshocks import KEPT_SMALLER_TENTHS
from aftlight.sequences.observed import HISTORY_US, NEARBY_RADII
from aftlight.sequences.records import Review
from aftlight.times import from_us, hours_to_us, to_us
from app.db.admin_tables import ReviewRow
from app.db.alert_tables import ChangeRow
from app.db.tables import EventRow, SequenceRow
from app.events.load import ids_array, inside, load_catalog, may_reach
from app.events.stored_event import StoredEvent
from app.regions.stored import StoredRegion

_MOST_BOXES = 40
_RADIUS_SLACK_KM = 0.01


@dataclass(frozen=True)
class Footprint:
    """The space and time whose events bear on one sequence."""

    start_us: int
    end_us: int
    latitude: float
    longitude: float
    radius_km: float
    magnitude: float
    last_interval_us: int

    @classmethod
    def of(
        cls, region: Region, time_us: int, latitude: float, longitude: float, magnitude: float
    ) -> "Footprint":
        # A mainshock may now be below the threshold, which is the least that the laws were checked for.
        size = max(magnitude, region.least_mainshock_tenths / 10)
        radius_km = region.radius_km(size) + _RADIUS_SLACK_KM
        return cls(
            time_us,
            time_us + region.duration_us(size),
            latitude,
            longitude,
            radius_km,
            magnitude,
            hours_to_us(region.intervals_hours[-1]),
        )

    @property
    def history(self) -> "Footprint":
        """The wider space and earlier time in which the calibrated probability and ETAS look."""
        return replace(
            self,
            start_us=self.start_us - HISTORY_US,
            end_us=self.start_us + self.last_interval_us,
            radius_km=self.radius_km * NEARBY_RADII,
        )

    @property
    def twins(self) -> "Footprint":
        """A second report of the mainshock may lie a little before it, or outside a small circle."""
        first_us, last_us = self.start_us - TWIN_WITHIN_US, self.start_us + TWIN_WITHIN_US
        return replace(self, start_us=first_us, end_us=last_us, radius_km=TWIN_WITHIN_KM)

    @property
    def condition(self) -> ColumnElement[bool]:
        box = Box.around([(self.longitude, self.latitude)], self.radius_km)
        return and_(EventRow.time.between(from_us(self.start_us), from_us(self.end_us)), inside(box))

    def holds(self, time_us: Floats | int, latitude: Floats | float, longitude: Floats | float) -> bool:
        """Whether any of these events lies in it."""
        during = np.asarray((time_us >= self.start_us) & (time_us <= self.end_us))
        near = distance_km(
            self.latitude, self.longitude, np.asarray(latitude)[during], np.asarray(longitude)[during]
        )
        return bool((near <= self.radius_km).any())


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
) -> dict[str, Footprint | None]:
    """Sequence ids, each with its footprint, or None where it no longer has a mainshock."""
    settings, since, period = region.settings, region.row.recompute_from, focus.period
    affected: dict[str, Footprint | None] = {}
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
    query = select(
        SequenceRow.id,
        SequenceRow.time,
        SequenceRow.latitude,
        SequenceRow.longitude,
        SequenceRow.magnitude,
        or_(is_due, is_asked),
    ).where(
        SequenceRow.region_id == region.id,
        SequenceRow.state != "retracted",
        or_(is_due, is_asked, may_be_touched),
    )
    for sequence_id, time, latitude, longitude, magnitude, certain in session.execute(query):
        footprint = Footprint.of(settings, to_us(time), latitude, longitude, magnitude)
        counted = corrected | (points[3] >= settings.magnitude.least_given(magnitude - 2.1))
        if certain or footprint.holds(*points[:3]) or footprint.history.holds(*points[:3, counted]):
            affected[sequence_id] = footprint
    least = settings.magnitude.least_given((settings.least_mainshock_tenths - KEPT_SMALLER_TENTHS - 1) / 10)
    strong_change = any(event.largest_magnitude >= least for event in changed)
    # A twin that the feed has settled by keeping it may open a sequence of its own.
    has_twins = and_(SequenceRow.recheck_at <= now, SequenceRow.document.contains('"possible_twin: '))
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


def announced_mainshocks(session: Session, region_id: str, now: datetime) -> set[str]:
    """The event ids of those that subscribers have heard of, or that the pages show as open."""
    was_told = select(ChangeRow.id).where(ChangeRow.subject == SequenceRow.id).exists()
    query = select(SequenceRow.mainshock_id).where(
        SequenceRow.region_id == region_id, SequenceRow.state != "retracted"
    )
    return set(session.scalars(query.where(or_(SequenceRow.until > now, was_told))))


def load_reviews(session: Session, region_id: str) -> dict[str, Review]:
    rows = session.scalars(select(ReviewRow).join(SequenceRow).where(SequenceRow.region_id == region_id))
    return {row.sequence_id: Review.model_validate(row.document) for row in rows}


def possible_mainshocks(region: Region, announced: Collection[str]) -> ColumnElement[bool]:
    return or_(
        may_reach(region, region.least_mainshock_tenths / 10), EventRow.id == any_(ids_array(announced))
    )


def _follow_mainshocks(
    session: Session, region: Region, now: datetime, affected: dict[str, Footprint | None], period: Span
) -> None:
    """Add the sequences that have appeared, gone or changed parent."""
    announced = announced_mainshocks(session, region.id, now)
    strong = load_catalog(session, region.id, possible_mainshocks(region, announced))
    earthquakes, mainshocks = follow_mainshocks(
        strong, region, to_us(now), announced, load_reviews(session, region.id)
    )
    query = select(SequenceRow.id, SequenceRow.parent_id).where(
        SequenceRow.region_id == region.id, SequenceRow.state != "retracted"
    )
    parents = {sequence_id: parent_id for sequence_id, parent_id in session.execute(query)}  # noqa: C416
    for mainshock in mainshocks:
        row, is_news = mainshock.row, parents.pop(mainshock.sequence_id, "") != mainshock.parent_id
        if mainshock.sequence_id in affected or (
            is_news and period[0] <= earthquakes.time_us[row] <= period[1]
        ):
            affected[mainshock.sequence_id] = Footprint.of(
                region,
                int(earthquakes.time_us[row]),
                float(earthquakes.latitude[row]),
                float(earthquakes.longitude[row]),
                earthquakes.magnitude(row),
            )
    affected |= dict.fromkeys(parents)


def needed_events(
    region: Region, footprints: Collection[Footprint], announced: Collection[str]
) -> ColumnElement[bool]:
    """Every possible mainshock, since each may shadow a later one, and all events in the footprints."""
    start_us = min(each.start_us for each in footprints)
    end_us = max(max(each.end_us, each.history.end_us) for each in footprints)
    during = EventRow.time.between(from_us(start_us), from_us(end_us))
    before = and_(
        EventRow.time.between(from_us(start_us - HISTORY_US), from_us(start_us)),
        may_reach(region, min(each.magnitude for each in footprints) - 2),
    )
    needed = or_(during, before)
    if len(footprints) <= _MOST_BOXES:
        histories = [
            and_(may_reach(region, each.magnitude - 2), each.history.condition) for each in footprints
        ]
        # The spans come first, so that most rows are ruled out before any box is tried.
        needed = and_(needed, or_(*histories, *(each.condition for each in footprints)))
    return or_(possible_mainshocks(region, announced), needed)
