"""Stored events as the API lists them."""

from dataclasses import dataclass
from datetime import datetime

from pydantic import Field
from sqlalchemy import select, tuple_
from sqlalchemy.orm import Session

from aftlight.basics.geo import Box, distance_km
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.sequences.records import Quake
from aftlight.regions.region import Region
from app.foundation.db.tables import EventRow, SequenceRow
from app.ingest.events.load import COUNTS, inside, may_reach

_BATCH = 1001


class PublishedEvent(Quake):
    region: str
    given_magnitude: float = Field(description="As the source gave it; `magnitude` is on the region's scale.")
    corrected: bool = Field(description="An analyst has set `magnitude`.")
    magnitude_type: str
    magnitudes: dict[str, float] = Field(description="Every magnitude given, where there are several.")
    event_type: str
    place: str
    sources: list[str]
    aliases: list[str] = Field(description="Other ids that it has had. `id` never changes.")
    deleted: bool


@dataclass(frozen=True)
class EventFilter:
    sequence: SequenceRow | None = None
    start: datetime | None = None
    end: datetime | None = None
    min_magnitude: float | None = None
    include_deleted: bool = False


def published(row: EventRow, region: Region) -> PublishedEvent:
    magnitude = region.magnitude.apply(row.magnitude, row.magnitude_type, row.magnitudes or {})
    return PublishedEvent(
        id=row.id,
        region=row.region_id,
        time=row.time,
        magnitude=tenths(magnitude if row.corrected_magnitude is None else row.corrected_magnitude) / 10,
        corrected=row.corrected_magnitude is not None,
        latitude=row.latitude,
        longitude=row.longitude,
        depth_km=row.depth_km,
        given_magnitude=row.magnitude,
        magnitude_type=row.magnitude_type,
        magnitudes=row.magnitudes or {},
        event_type=row.event_type,
        place=row.place,
        sources=[row.source, *(row.other_sources or ())],
        aliases=row.aliases or [],
        deleted=row.deleted if row.ruling is None else row.ruling == "withheld",
    )


def list_events(
    session: Session, region: Region, wanted: EventFilter, before: tuple[datetime, str] | None, limit: int
) -> list[PublishedEvent]:
    """Newest first. SQL narrows the search; the exact magnitude and circle are tested here."""
    # The order that Python gives too, whatever the locale of the database.
    bytewise_id = EventRow.id.collate("C")
    query = select(EventRow).where(EventRow.region_id == region.id)
    if not wanted.include_deleted:
        query = query.where(COUNTS)
    if wanted.start:
        query = query.where(EventRow.time >= wanted.start)
    if wanted.end:
        query = query.where(EventRow.time <= wanted.end)
    if wanted.min_magnitude is not None:
        query = query.where(may_reach(region, wanted.min_magnitude))
    if circle := wanted.sequence:
        box = Box.around([(circle.longitude, circle.latitude)], circle.radius_km)
        query = query.where(EventRow.time.between(circle.time, circle.until), inside(box))
    query = query.order_by(EventRow.time.desc(), bytewise_id.desc()).limit(min(2 * limit, _BATCH))
    found: list[PublishedEvent] = []
    while len(found) < limit:
        page = query
        if before:
            page = query.where(EventRow.time <= before[0], tuple_(EventRow.time, bytewise_id) < before)
        rows = session.scalars(page).all()
        if not rows:
            break
        found += [event for row in rows if _matches(event := published(row, region), wanted)]
        before = rows[-1].time, rows[-1].id
    return found[:limit]


def _matches(event: PublishedEvent, wanted: EventFilter) -> bool:
    if wanted.min_magnitude is not None and event.magnitude < wanted.min_magnitude:
        return False
    circle = wanted.sequence
    return circle is None or bool(
        distance_km(circle.latitude, circle.longitude, event.latitude, event.longitude) <= circle.radius_km
    )
