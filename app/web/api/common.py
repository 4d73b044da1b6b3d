"""What the routes share: dependencies, parameter types and paging."""

import base64
import json
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query, Request, Response
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, TypeAdapter
from pydantic_core import to_json
from sqlalchemy import Select
from sqlalchemy.orm import InstrumentedAttribute, Session

from aftlight.basics.times import as_utc
from aftlight.basics.words import say
from aftlight.errors import InputError
from app.foundation.running.service import Service

GEOJSON = "application/geo+json"
Item = TypeVar("Item")
Row = TypeVar("Row")


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def _plausible(moment: datetime) -> datetime:
    if not 2 <= moment.year <= 9000:
        raise ValueError("the year must be from 2 to 9000")
    return as_utc(moment)


TheService = Annotated[Service, Depends(_service)]
Time = Annotated[datetime, AfterValidator(_plausible)]
Serial = Annotated[int, Field(ge=0, lt=2**62)]
Limit = Annotated[int, Query(ge=1, le=1000, description="The most items on one page.")]
Cursor = Annotated[str | None, Query(max_length=2000, description="The `next` of the page before.")]
_SERIAL: TypeAdapter[int] = TypeAdapter(Serial)


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = Field(None, description="Pass as `cursor` for the next page; null on the last.")


def write_cursor(position: Any) -> str:
    return base64.urlsafe_b64encode(to_json(position)).decode().rstrip("=")


def read_cursor(cursor: str, shape: TypeAdapter[Item]) -> Item:
    try:
        return shape.validate_json(base64.urlsafe_b64decode(cursor + "=="))
    except ValueError:
        raise InputError(say("cursor: not one that this list gave")) from None


def read_serial(cursor: str) -> int:
    return read_cursor(cursor, _SERIAL)


def cut_page(rows: Sequence[Row], limit: int, position: Callable[[Row], Any]) -> tuple[list[Row], str | None]:
    """`rows` were fetched with a limit of one more, which shows whether a page follows."""
    return list(rows[:limit]), write_cursor(position(rows[limit - 1])) if len(rows) > limit else None


class FromRow(BaseModel):
    """An answer whose fields are columns of a row."""

    model_config = ConfigDict(from_attributes=True)


def newest_first(
    session: Session,
    query: Select[Any],
    serial: InstrumentedAttribute[int],
    describe: Callable[[Any], Item],
    limit: int,
    cursor: str | None,
) -> Page[Item]:
    """`describe` makes an item of the row, or of the one column, that the query selects."""
    if cursor:
        query = query.where(serial < read_serial(cursor))
    rows = session.execute(query.add_columns(serial).order_by(serial.desc()).limit(limit + 1)).all()
    page, following = cut_page(rows, limit, lambda row: row[1])
    return Page(items=[describe(selected) for selected, _ in page], next=following)


def raw_body(*media_types: str) -> dict[str, Any]:
    """The OpenAPI description of a body that the route reads itself."""
    content = {name: {"schema": {"type": "string", "format": "binary"}} for name in media_types}
    return {"requestBody": {"required": True, "content": content}}


def feature_collection(features: Sequence[dict[str, Any]], shared: dict[str, Any]) -> Response:
    """Each feature gets the shared properties too, since a GIS shows no others."""
    features = [{**each, "properties": {**each["properties"], **shared}} for each in features]
    return Response(json.dumps({"type": "FeatureCollection", "features": features}), media_type=GEOJSON)


def report_response(page: str) -> Response:
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
    return Response(page, media_type="text/html", headers={"Content-Security-Policy": policy})
