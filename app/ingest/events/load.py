"""Stored events as the library's catalogues."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from sqlalchemy import (
    ARRAY,
    BigInteger,
    ColumnElement,
    Select,
    Text,
    and_,
    any_,
    bindparam,
    case,
    cast,
    func,
    or_,
    select,
)
from sqlalchemy.orm import Session

from aftlight.basics.geo import Box
from aftlight.basics.times import from_us
from aftlight.catalogs.catalog import NO_DETAILS, Catalog, Details, unchecked
from aftlight.regions.region import Region
from app.foundation.db.tables import EventRow
from app.ingest.agencies.scope import Scope

# A magnitude this much below a tenth may still be rounded up to it.
ROUNDING = 0.051
# Many times quicker than making a datetime of every row.
TIME_US = cast(func.extract("epoch", EventRow.time) * 1_000_000, BigInteger)
_AS_GIVEN = EventRow.corrected_magnitude.is_(None)
# An analyst's ruling overrides the feed's.
COUNTS = func.coalesce(EventRow.ruling == "kept", ~EventRow.deleted)
_AS_CATALOG = select(
    TIME_US,
    EventRow.latitude,
    EventRow.longitude,
    func.coalesce(EventRow.depth_km, math.nan),
    func.coalesce(EventRow.corrected_magnitude, EventRow.magnitude),
    # A correction is on the region's scale already, so no preference or conversion may touch it.
    case((_AS_GIVEN, EventRow.magnitude_type), else_="corrected"),
    EventRow.id,
    EventRow.event_type,
    case((_AS_GIVEN, EventRow.magnitudes)),
)


def load_catalog(
    session: Session, region_id: str, *conditions: ColumnElement[bool], despite_deletion: Collection[str] = ()
) -> Catalog:
    counts = or_(COUNTS, EventRow.id == any_(ids_array(despite_deletion))) if despite_deletion else COUNTS
    query = _AS_CATALOG.where(EventRow.region_id == region_id, counts, *conditions)
    catalog = Catalog.join(map(unchecked, session.connection().execute(query).partitions(20_000)))
    # The last column was filled with each event's other magnitudes.
    details = [Details(magnitudes=others) if others else NO_DETAILS for others in catalog.details]
    return replace(catalog, details=np.array(details, dtype=object))


def may_reach(region: Region, magnitude: float) -> ColumnElement[bool]:
    """True for every event that could be this large on the region's scale."""
    least = magnitude - ROUNDING
    return or_(
        EventRow.largest_magnitude >= region.magnitude.least_given(least),
        EventRow.corrected_magnitude >= least,
    )


def inside(box: Box) -> ColumnElement[bool]:
    latitudes = EventRow.latitude.between(box.south, box.north)
    if box.circles_globe:
        return latitudes
    turns = [0, 360] if box.east >= 180 else [0]
    spans = [EventRow.longitude.between(box.west - turn, box.east - turn) for turn in turns]
    return and_(latitudes, or_(*spans))


@lru_cache
def _nearest_times(region_id: str, scope: Scope, count: int, after: bool) -> Select[int]:
    return (
        select(TIME_US)
        .where(EventRow.region_id == region_id, ~EventRow.deleted, inside(scope.box))
        .where(EventRow.magnitude >= scope.min_magnitude)
        .where(EventRow.time > bindparam("time") if after else EventRow.time < bindparam("time"))
        .order_by(EventRow.time if after else EventRow.time.desc())
        .limit(count)
    )


def times_near(
    session: Session, region_id: str, scope: Scope, time_us: int, count: int, *, after: bool = False
) -> list[int]:
    """Of the nearest stored events before or after a time, among those that a feed should know."""
    query = _nearest_times(region_id, scope, count, after)
    return list(session.connection().scalars(query, {"time": from_us(time_us)}))


def ids_array(ids: Iterable[str]) -> ColumnElement[Any]:
    # One string is sent many times faster than an array, and no id holds a control character.
    return func.string_to_array("\x1f".join(ids), "\x1f", type_=ARRAY(Text))
