"""The stored evidence that a region's network was recording, in the form that the forecasting path takes."""

from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import ColumnElement, LargeBinary, Select, Text, and_, bindparam, func, or_, select, union_all
from sqlalchemy.orm import Session

from aftlight.basics.coverage import EVER, Coverage, Span
from aftlight.basics.geo import Box
from aftlight.basics.times import MINUTE, SECOND, from_us, hours_to_us, to_us
from aftlight.catalogs.catalog import Catalog, is_earthquake, unlabelled
from aftlight.models.sequences.evidence import WIDE_MARGIN_EVENTS, Doubt, DoubtCode, Evidence, is_national
from aftlight.models.sequences.mainshocks import KEPT_OUTSIDE_KM
from aftlight.models.sequences.recording import RATE_EVENTS, RATE_SPAN_US
from aftlight.regions.region import Region
from app.foundation.db.evidence_tables import DoubtRow, SmallEventRow
from app.foundation.db.tables import EventRow, RegionRow
from app.ingest.agencies.scope import read_back_start_us, recent_start_us, source_name, speaks_for_network
from app.ingest.events.load import TIME_US, inside
from app.ingest.events.reports import PUSH

_PATIENCE_US = 30 * MINUTE
_REGION = bindparam("region", type_=Text)
_NOW, _START, _END = (bindparam(name, type_=EventRow.time.type) for name in ("now", "start", "end"))
_FIRST_TIME = select(func.min(EventRow.time)).where(EventRow.region_id == _REGION)
_OPEN_DOUBTS = select(DoubtRow).filter_by(region_id=_REGION, waived=False).order_by(DoubtRow.id)
_SMALLER = (
    select(SmallEventRow.time, SmallEventRow.latitude, SmallEventRow.longitude)
    .where(SmallEventRow.region_id == _REGION, SmallEventRow.time.between(_START, _NOW))
    .order_by(SmallEventRow.time)
)


def _from_witnesses(feeds: tuple[str, ...], speaking: tuple[str, ...], is_live: bool) -> ColumnElement[bool]:
    """Where there are feeds, an event that was pushed or uploaded says nothing of whether they work."""
    is_upload = EventRow.source.startswith("upload:")
    return or_(
        EventRow.source.in_(speaking),
        EventRow.other_sources.op("&&")(list(speaking)),
        and_(
            EventRow.source.not_in((*feeds, PUSH) if feeds else ()),
            or_(~is_upload, EventRow.time < bindparam("live_from") if is_live else is_upload),
        ),
    )


def _points(time_us: ArrayLike, latitude: ArrayLike, longitude: ArrayLike) -> Catalog:
    north, east = np.array(latitude, np.float64), np.array(longitude, np.float64)
    return unlabelled(np.array(time_us, np.int64), north, east, *np.zeros((2, len(north))))


@lru_cache
def _shown_query(
    box: Box, feeds: tuple[str, ...], speaking: tuple[str, ...], is_live: bool, more: int
) -> Select[str, bytes]:
    """It takes longer to build than to run."""
    query = select(TIME_US.label("time_us"), EventRow.latitude, EventRow.longitude, EventRow.event_type)
    query = query.where(EventRow.region_id == _REGION, ~EventRow.deleted, EventRow.time <= _NOW)
    query = query.where(inside(box), _from_witnesses(feeds, speaking, is_live))
    rows = union_all(
        query.where(EventRow.time < _START).order_by(EventRow.time.desc()).limit(more),
        query.where(EventRow.time.between(_START, _END)),
        query.where(EventRow.time > _END).order_by(EventRow.time).limit(more),
    ).subquery()
    # Packed into one value, tens of thousands of rows arrive ten times sooner.
    place = func.float8send(rows.c.latitude).concat(func.float8send(rows.c.longitude))
    packed = func.string_agg(func.int8send(rows.c.time_us).concat(place), b"", type_=LargeBinary)
    return select(rows.c.event_type, packed).group_by(rows.c.event_type)


def _shown(session: Session, row: RegionRow, settings: Region, span: Span, now: datetime) -> Catalog:
    """Those in a span, with enough before it to give the usual rate, and some after it."""
    feeds, live = tuple(map(source_name, settings.feeds)), row.read_spans.spans
    speaking = tuple(source_name(feed) for feed in settings.feeds if speaks_for_network(settings, feed))
    # Only some of those in the box lie in the polygon, or in a wide region near one mainshock.
    more = 6 * RATE_EVENTS if is_national(settings) or span[0] == span[1] else WIDE_MARGIN_EVENTS
    query = _shown_query(Box.around(settings.polygon, KEPT_OUTSIDE_KM), feeds, speaking, bool(live), more)
    values = {"region": row.id, "now": now, "start": from_us(span[0] - RATE_SPAN_US), "end": from_us(span[1])}
    values["live_from"] = from_us(live[0][0]) if live else None
    by_type = session.connection().execute(query, values)
    data = b"".join(packed for kind, packed in by_type if is_earthquake(kind))
    found = np.frombuffer(data, ">i8,>f8,>f8")
    found = found[np.argsort(found["f0"], kind="stable")]
    return _points(found["f0"], found["f1"], found["f2"])


def _as_doubt(row: DoubtRow) -> Doubt:
    doubt = Doubt(cast(DoubtCode, row.code), row.detail, to_us(row.start), to_us(row.end), row.event_id)
    if row.latitude is None or row.longitude is None:
        return doubt
    if row.magnitude is None:
        return replace(doubt, place=(row.latitude, row.longitude))
    return replace(doubt, origin=(row.latitude, row.longitude, row.magnitude))


def open_doubts(session: Session, region_id: str) -> list[DoubtRow]:
    return list(session.scalars(_OPEN_DOUBTS, {"region": region_id}))


def load_signs(session: Session, row: RegionRow, settings: Region, span: Span, now: datetime) -> Evidence:
    """Only what shows when the network was recording. A single moment stands for the region as a whole."""
    shown = _shown(session, row, settings, span, now)
    start = from_us(int(shown.time_us.min(initial=span[0])))
    small = session.connection().execute(_SMALLER, {"region": row.id, "start": start, "now": now}).all()
    small_times = [to_us(each.time) for each in small]
    override = settings.feeds[0].max_silence_hours if settings.feeds else None
    return Evidence(
        shown,
        _points(small_times, [each.latitude for each in small], [each.longitude for each in small]),
        Coverage.of(row.stated),
        longest_silence_us=hours_to_us(override) if override else None,
    )


def load_evidence(session: Session, row: RegionRow, settings: Region, span: Span, now: datetime) -> Evidence:
    """For sequences whose windows lie in a span."""
    checked_us = EVER[1]
    if settings.feeds:
        # Older days than these are read only once the agency has long finished with them.
        recent_us = recent_start_us(settings, to_us(now))
        checked_us = max(recent_us, to_us(row.checked_at)) if row.checked_at else recent_us
    return replace(
        load_signs(session, row, settings, span, now),
        doubts=tuple(map(_as_doubt, open_doubts(session, row.id))),
        delay_us=round(row.delay_seconds * SECOND) if settings.feeds else 0,
        checked_us=checked_us,
        patience_us=_PATIENCE_US,
        stale=row.stale and bool(row.coverage),
    )


def known_coverage(session: Session, row: RegionRow, read: Coverage) -> Coverage:
    """The spans that are known in full, given those that were read from feeds and pushes."""
    first = session.scalar(_FIRST_TIME, {"region": row.id})
    if first is None:
        return Coverage()
    live = read.spans
    # A file speaks only for the time before the feed took over, never for an outage.
    uploaded = Coverage.of(row.uploaded).within(EVER[0], live[0][0] if live else EVER[1])
    # A feed's silence before its first event proves nothing.
    return Coverage.of([*live, *uploaded.spans]).within(to_us(first), EVER[1])


def unread_spans(read: Coverage, settings: Region, now_us: int, earliest_us: int) -> list[Span]:
    """What the region's forecasts need, and has not been read, before the last live poll.

    `earliest_us` is how far back the feeds can be asked.
    """
    if not read.spans:
        return []
    # After a long downtime, the gap is closed all the way, so that old sequences can end.
    start_us = min(read_back_start_us(settings, now_us), read.spans[0][1])
    return read.gaps(max(start_us, earliest_us), read.spans[-1][1])


def unusual_silence_us(row: RegionRow) -> int | None:
    return to_us(row.quiet_at) - to_us(row.heard_through) if row.quiet_at and row.heard_through else None


def longest_wait_us(row: RegionRow) -> int:
    """How long a forecast that would be green may be kept waiting for its evidence."""
    return round(row.delay_seconds * SECOND) + max(_PATIENCE_US, unusual_silence_us(row) or 0)
