"""Stored events as the library's catalogues."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from sqlalchemy import (
    ARRAY,
    BigInteger,
    ColumnElement,
    Dialect,
    Select,
    Text,
    TypeDecorator,
    and_,
    any_,
    bindparam,
    case,
    cast,
    func,
    or_,
    select,
    true,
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
_SEPARATOR = "\x1f"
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


class _Joined(TypeDecorator[Iterable[str]]):
    """One string is sent many times faster than an array, and no id holds a control character."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Iterable[str] | None, dialect: Dialect) -> str:
        return _SEPARATOR.join(value or ())


def ids_parameter(name: str = "ids") -> ColumnElement[Any]:
    """An array in the query, whose value is given as any collection of ids."""
    return func.string_to_array(bindparam(name, type_=_Joined), _SEPARATOR, type_=ARRAY(Text))


def catalog_query(*conditions: ColumnElement[bool]) -> Select[*tuple[Any, ...]]:
    """Its parameters are the `region`, and the ids that count `despite_deletion`."""
    counts = or_(COUNTS, EventRow.id == any_(ids_parameter("despite_deletion")))
    return _AS_CATALOG.where(EventRow.region_id == bindparam("region"), counts, *conditions)


def load_catalog(session: Session, region_id: str, *conditions: ColumnElement[bool]) -> Catalog:
    return fetch_catalog(session, catalog_query(*conditions), region=region_id, despite_deletion=())


def fetch_catalog(session: Session, query: Select[*tuple[Any, ...]], **values: Any) -> Catalog:
    catalog = Catalog.join(map(unchecked, session.connection().execute(query, values).partitions(20_000)))
    # The last column was filled with each event's other magnitudes.
    details = [Details(magnitudes=others) if others else NO_DETAILS for others in catalog.details]
    return replace(catalog, details=np.array(details, dtype=object))


class Reach(NamedTuple):
    """Events by their time, place and size. As plain values, they can name a query that is built once."""

    start_us: int | None = None
    end_us: int | None = None
    box: Box | None = None
    # The least magnitude as a source gives it, and as an analyst does.
    least: tuple[float, float] | None = None

    def from_magnitude(self, region: Region, magnitude: float) -> Self:
        """Only the events that could be this large on the region's scale."""
        least = magnitude - ROUNDING
        return self._replace(least=(region.magnitude.least_given(least), least))

    @property
    def condition(self) -> ColumnElement[bool]:
        parts = []
        if self.least:
            given, corrected = self.least
            parts.append(or_(EventRow.largest_magnitude >= given, EventRow.corrected_magnitude >= corrected))
        if self.start_us is not None:
            parts.append(EventRow.time >= from_us(self.start_us))
        if self.end_us is not None:
            parts.append(EventRow.time <= from_us(self.end_us))
        if self.box:
            parts.append(inside(self.box))
        return and_(true(), *parts)


def may_reach(region: Region, magnitude: float) -> ColumnElement[bool]:
    """True for every event that could be this large on the region's scale."""
    return Reach().from_magnitude(region, magnitude).condition


def possible_mainshocks(region: Region) -> Reach:
    return Reach().from_magnitude(region, region.least_mainshock_tenths / 10)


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
