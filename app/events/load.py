"""Stored events as the library's catalogues."""

import math
from collections.abc import Iterable

from sqlalchemy import ColumnElement, and_, case, func, or_, select
from sqlalchemy.orm import Session

from aftlight.catalog import NO_DETAILS, Catalog, Details, Event
from aftlight.geo import Box
from aftlight.region import Region
from aftlight.times import to_us
from app.db.tables import EventRow

_ROUNDING = 0.051
_AS_GIVEN = EventRow.corrected_magnitude.is_(None)
# An analyst's ruling overrides the feed's.
COUNTS = func.coalesce(EventRow.ruling == "kept", ~EventRow.deleted)


def load_catalog(session: Session, region_id: str, *conditions: ColumnElement[bool]) -> Catalog:
    query = select(
        EventRow.time,
        EventRow.latitude,
        EventRow.longitude,
        func.coalesce(EventRow.depth_km, math.nan),
        func.coalesce(EventRow.corrected_magnitude, EventRow.magnitude),
        # A correction is on the region's scale already, so no preference or conversion may touch it.
        case((_AS_GIVEN, EventRow.magnitude_type), else_="corrected"),
        EventRow.id,
        EventRow.event_type,
        case((_AS_GIVEN, EventRow.magnitudes)),
    ).where(EventRow.region_id == region_id, COUNTS, *conditions)
    return Catalog.join(
        Catalog.of(
            Event._make((to_us(time), *values, Details(magnitudes=others) if others else NO_DETAILS))
            for time, *values, others in rows
        )
        for rows in session.connection().execute(query).partitions(20_000)
    )


def may_reach(region: Region, magnitude: float) -> ColumnElement[bool]:
    """True for every event that could be this large on the region's scale."""
    least = magnitude - _ROUNDING
    return or_(
        EventRow.largest_magnitude >= region.magnitude.least_given(least),
        EventRow.corrected_magnitude >= least,
    )


def inside(box: Box) -> ColumnElement[bool]:
    latitudes = EventRow.latitude.between(box.south, box.north)
    if box.circles_globe:
        return latitudes
    turns: Iterable[int] = (0, 360) if box.east >= 180 else (0,)
    spans = [EventRow.longitude.between(box.west - turn, box.east - turn) for turn in turns]
    return and_(latitudes, or_(*spans))
