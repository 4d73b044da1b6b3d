"""The route for agencies that push their events."""

from typing import IO, Annotated

from fastapi import APIRouter, Depends, Query

from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.collect import NoReadableRowError, Reading
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.read import parse_catalog
from app.foundation.access.audit import Actor
from app.operations.sources.push import HELD_FOR_AT_MOST, PushReceipt, push_events
from app.web.api.access import Analyst, body_for, needs_analyst
from app.web.api.common import TheService, Time, raw_body

router = APIRouter(tags=["Events"])
_MOST_UNPACKED_BYTES = 64 * 2**20
_COMPLETE_THROUGH = "Every earthquake up to this time has now been sent. Only this makes a silence quiet."
_BODY = raw_body("application/json", "application/xml", "application/octet-stream")
_AS_JSON = _BODY["requestBody"]["content"]["application/json"]
# JSON may also be a file, such as GeoJSON.
_AS_JSON["schema"] = {"anyOf": [{"$ref": "#/components/schemas/PushedEvents"}, _AS_JSON["schema"]]}


@router.post("/regions/{region_id}/events", openapi_extra=_BODY)
def push(
    content: Annotated[IO[bytes], Depends(body_for(needs_analyst))],
    actor: Analyst,
    service: TheService,
    region_id: str,
    complete_through: Annotated[Time | None, Query(description=_COMPLETE_THROUGH)] = None,
    complete_from: Annotated[Time | None, Query(description="Default: where the last push ended.")] = None,
) -> PushReceipt:
    """Add, revise or delete events, as QuakeML or JSON. Push `{"events": []}` each minute to show quiet."""
    now = service.clock()
    options = ReadOptions.for_feed(now + HELD_FOR_AT_MOST)
    try:
        reading = parse_catalog(content.read(), options, _MOST_UNPACKED_BYTES)
    except NoReadableRowError as error:
        # The request is refused, but the hole that it leaves must outlast the next heartbeat.
        unread = Reading(Catalog.of([]), "", error.rows)
        with service.transaction() as session:
            push_events(Actor(session, actor.name), region_id, unread, now, None, None)
        raise
    return push_events(actor, region_id, reading, now, complete_from, complete_through)
