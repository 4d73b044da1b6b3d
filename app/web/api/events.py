"""Routes for reading earthquakes."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import TypeAdapter

from aftlight.basics.schema import Text
from app.forecasting.reading import sequence_row
from app.forecasting.regions.stored import all_regions, get_region
from app.ingest.events.listing import EventFilter, PublishedEvent, list_events
from app.web.api.common import Cursor, Limit, Page, TheService, Time, cut_page, read_cursor
from app.web.api.examples import EVENT, example_page

router = APIRouter(tags=["Events"])
_POSITION: TypeAdapter[tuple[datetime, str, str]] = TypeAdapter(tuple[Time, Text, Text])


def _position(event: PublishedEvent) -> tuple[datetime, bytes, str]:
    return event.time, event.id.encode(), event.region


@router.get("/events", name="list_events", responses=example_page(EVENT))
def list_stored_events(
    service: TheService,
    region: str | None = None,
    sequence: Annotated[str | None, Query(description="Only those in this sequence's window.")] = None,
    start: Time | None = None,
    end: Time | None = None,
    min_magnitude: Annotated[float | None, Query(ge=-10, le=10)] = None,
    include_deleted: bool = False,
    limit: Limit = 100,
    cursor: Cursor = None,
) -> Page[PublishedEvent]:
    """Stored events of every type, newest first."""
    last = read_cursor(cursor, _POSITION) if cursor else None
    events = []
    with service.transaction() as session:
        window = None if sequence is None else sequence_row(session, sequence)
        wanted = EventFilter(window, start, end, min_magnitude, include_deleted)
        region = window.region_id if window else region
        for each in all_regions(session) if region is None else [get_region(session, region)]:
            # Overlapping regions hold the same event, and a page may end between the two.
            before = last and (last[0], last[1] + ("\x01" if each.id < last[2] else ""))
            events += list_events(session, each.settings, wanted, before, limit + 1)
    events.sort(key=_position, reverse=True)
    page, following = cut_page(events, limit, _position)
    return Page(items=page, next=following)
