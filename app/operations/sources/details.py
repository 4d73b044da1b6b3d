"""Adding other magnitudes to a listed event, by a bulky request of its own, only where they can matter."""

import logging
import math
import time
from collections.abc import Collection
from dataclasses import replace
from datetime import timedelta

import numpy as np
from sqlalchemy import any_, func, select
from sqlalchemy.dialects.postgresql import insert

from aftlight.basics.geo import distance_km, km_outside
from aftlight.basics.times import from_us, hours_to_us, to_us
from aftlight.catalogs.catalog import DELETED, Catalog, Event, is_earthquake, unchecked
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS, STRONG_SPAN_TENTHS
from aftlight.regions.earthquakes import KEPT_DEEPER_KM, region_tenths
from aftlight.regions.region import Region
from app.foundation.db.evidence_tables import DetailRow
from app.foundation.db.tables import EventRow
from app.foundation.running.service import Service
from app.ingest.agencies.http import FeedError
from app.ingest.agencies.reader import FeedReader
from app.ingest.events.load import ids_parameter, load_catalog, possible_mainshocks

log = logging.getLogger(__name__)

# How far, in tenths, the region's own magnitude may lie above the listed one.
_MARGIN_TENTHS = 5
_NEAR_KM = 100
# A feed names an event as updated for this long, and it is fetched again once in that time.
UPDATES_OVERLAP = timedelta(minutes=10)
_DAILY_MEGABYTES = 150
_SECONDS_EACH_READ = 10


def _bearing(listed: Catalog, stored: Catalog, region: Region, now_us: int) -> list[int]:
    """The rows that may open a sequence whose window has not ended, or count in one. Largest first."""
    threshold, both = region.least_mainshock_tenths, Catalog.join([listed, stored])
    sizes = region_tenths(both, region)
    may_open = (sizes >= threshold - _MARGIN_TENTHS) & ~(
        both.depth_km > (region.max_depth_km or np.inf) + KEPT_DEEPER_KM
    )
    bears, shadowed = np.zeros((2, len(both)), dtype=bool)
    for row in sorted(np.flatnonzero(may_open).tolist(), key=lambda row: -sizes[row]):
        magnitude, delay_us = max(int(sizes[row]), threshold) / 10, both.time_us - both.time_us[row]
        place, window_us = (both.latitude[row], both.longitude[row]), region.duration_us(magnitude)
        if shadowed[row] or both.time_us[row] + window_us < now_us or not is_earthquake(both.event_type[row]):
            continue
        km = distance_km(*place, both.latitude, both.longitude)
        within = (delay_us >= 0) & (delay_us <= window_us) & (km <= region.radius_km(magnitude))
        # One that lies in a clearly larger earthquake's window opens nothing.
        shadowed |= within & (sizes < sizes[row] - _MARGIN_TENTHS)
        if km_outside(region.polygon, *place) <= _NEAR_KM:
            is_early = delay_us <= hours_to_us(region.intervals_hours[-1])
            counted_from = sizes[row] - np.where(is_early, FEATURE_SPAN_TENTHS, STRONG_SPAN_TENTHS)
            bears |= within & (sizes >= counted_from - _MARGIN_TENTHS)
    return sorted(np.flatnonzero(bears[: len(listed)]).tolist(), key=lambda row: -sizes[row])


def _listed_as(event: Event) -> str:
    return " ".join(map(str, event[:6]))


def _fetch(reader: FeedReader, region_id: str, event: Event) -> DetailRow:
    before = reader.bytes_read
    reading = reader.detail(event.id)
    found = next((each for each in reading.catalog if each.id == event.id), event)
    document = {
        "origin": [None if isinstance(each, float) and math.isnan(each) else each for each in found[:6]],
        "magnitudes": dict(found.details.magnitudes),
        "is_withdrawn": event.id in reading.deleted_ids,
    }
    return DetailRow(
        region_id=region_id,
        event_id=event.id,
        listed_as=_listed_as(event),
        fetched_at=reader.now,
        size_bytes=reader.bytes_read - before,
        document=document,
    )


def add_details(
    service: Service,
    region: Region,
    reader: FeedReader,
    listed: Catalog,
    updated: Collection[str],
    *,
    is_urgent: bool,
) -> Catalog:
    """`updated` has the ids that the feed says have changed. A failure leaves an event as it was listed."""
    if not len(listed):
        return listed
    now, earliest = reader.now, from_us(int(listed.time_us[0]) - region.longest_window_us)
    events = list(listed)
    listings = {(each.id, _listed_as(each)) for each in events}
    with service.transaction() as session:
        query = select(DetailRow).filter_by(region_id=region.id)
        rows = session.scalars(
            query.where(DetailRow.event_id == any_(ids_parameter())), {"ids": listed.id.tolist()}
        )
        kept = {row.event_id: row for row in rows if (row.event_id, row.listed_as) in listings}
        today = DetailRow.region_id == region.id, DetailRow.fetched_at > now - timedelta(days=1)
        spent = session.scalar(select(func.sum(DetailRow.size_bytes)).where(*today)) or 0
        strong = load_catalog(
            session, region.id, possible_mainshocks(region).condition, EventRow.time >= earliest
        )
    # History leaves half of the day's allowance for the earthquakes that are happening now.
    allowance = _DAILY_MEGABYTES * 10**6 / (1 if is_urgent else 2) - int(spent)
    deadline = time.monotonic() + (_SECONDS_EACH_READ if is_urgent else math.inf)
    for event in (events[row] for row in _bearing(listed, strong, region, to_us(now))):
        known = kept.get(event.id)
        if known and not (event.id in updated and now - known.fetched_at >= UPDATES_OVERLAP):
            continue
        may_open = event.magnitude >= region.least_mainshock_tenths / 10 and is_urgent
        if time.monotonic() > deadline or (allowance <= 0 and not may_open):
            break
        try:
            kept[event.id] = row = _fetch(reader, region.id, event)
        except FeedError as error:
            log.warning("no details of %s: %s", event.id, error, extra={"region": region.id})
            break
        allowance -= row.size_bytes
        values = {column.name: getattr(row, column.name) for column in DetailRow.__table__.columns}
        statement = insert(DetailRow).values(values)
        with service.transaction() as session:
            session.execute(statement.on_conflict_do_update(constraint="pk_event_details", set_=values))
    detailed = (_detailed(each, kept[each.id]) if each.id in kept else each for each in events)
    return unchecked(detailed).in_time_order()


def _detailed(event: Event, row: DetailRow) -> Event:
    """The list's type stands, since it is the more exact. Only the details show a rejected origin."""
    event_type = DELETED if row.document.get("is_withdrawn") else event.event_type
    origin = [math.nan if each is None else each for each in row.document["origin"]]
    details = replace(event.details, magnitudes=row.document["magnitudes"])
    return Event._make([*origin, event.id, event_type, details])
