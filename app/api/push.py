"""The route for agencies that push their events."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query

from aftlight.formats.options import ReadOptions
from aftlight.formats.read import parse_catalog
from app.api.access import Analyst, body_for, needs_analyst
from app.api.common import TheService, Time, raw_body
from app.sources.push import PushReceipt, push_events

router = APIRouter(tags=["Events"])
_MOST_UNPACKED_BYTES = 64 * 2**20


@router.post("/regions/{region_id}/events", openapi_extra=raw_body("application/json", "application/xml"))
def push(
    content: Annotated[bytes, Depends(body_for(needs_analyst))],
    actor: Analyst,
    service: TheService,
    region_id: str,
    complete_through: Annotated[
        Time | None,
        Query(description="Every earthquake up to this time has now been sent. Default: the last one's."),
    ] = None,
    complete_from: Annotated[Time | None, Query(description="Default: where the last push ended.")] = None,
) -> PushReceipt:
    """Add, revise or delete events, as QuakeML or JSON. Push `{"events": []}` each minute to show quiet."""
    now = service.clock()
    reading = parse_catalog(content, ReadOptions(latest=now), _MOST_UNPACKED_BYTES)
    return push_events(actor, region_id, reading, now, complete_from, complete_through)
