"""Routes for sequences and their forecasts."""

import json
from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from aftlight.models.nestore.classify import Light
from aftlight.models.sequences.records import State
from app.forecasting import reading
from app.forecasting.published import IssuedForecast, PublishedSequence
from app.forecasting.regions.stored import get_region
from app.foundation.running.service import Service
from app.web.api import examples
from app.web.api.common import Cursor, Limit, Page, TheService, Time, cut_page, example, read_cursor
from app.web.api.etags import tagged

router = APIRouter(tags=["Sequences"])
_TIME_AND_ID: TypeAdapter[tuple[datetime, str]] = TypeAdapter(
    tuple[Time, Annotated[str, Field(pattern=r"^[^\x00]*$")]]
)
_INTERVAL_AND_REVISION = TypeAdapter(tuple[float, int])


class SequenceQuery(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    region: str | None = None
    state: list[State] = Field([], description="Repeat it for several.")
    light: Light | None = None
    min_magnitude: float | None = Field(None, ge=-10, le=10)
    start: Time | None = Field(None, description="The earliest mainshock time.")
    end: Time | None = None
    parent: str | None = None
    open: bool = Field(False, description="Only those whose window has not ended.")
    limit: int = Field(50, ge=1, le=1000)
    cursor: str | None = Field(None, max_length=2000)


def _list(service: Service, query: SequenceQuery) -> tuple[list[reading.Listed], str | None]:
    with service.transaction() as session:
        # A misspelt region must not look like a quiet one.
        if query.region is not None:
            get_region(session, query.region)
        rows = reading.list_sequences(session, service.clock(), _filter(query), query.limit + 1)
    return cut_page(rows, query.limit, lambda row: (row.time, row.id))


def _filter(query: SequenceQuery) -> reading.SequenceFilter:
    return reading.SequenceFilter(
        region=query.region,
        states=query.state,
        light=query.light,
        min_magnitude=query.min_magnitude,
        start=query.start,
        end=query.end,
        parent=query.parent,
        open_only=query.open,
        before=read_cursor(query.cursor, _TIME_AND_ID) if query.cursor else None,
    )


@router.get(
    "/sequences",
    response_model=Page[PublishedSequence],
    responses=example({"items": [examples.SEQUENCE], "next": None}),
)
def list_sequences(
    request: Request, service: TheService, query: Annotated[SequenceQuery, Query()]
) -> Response:
    """Sequences in every state, newest first."""
    page, cursor = _list(service, query)
    return tagged(request, f'{{"items":[{",".join(row.json for row in page)}],"next":{json.dumps(cursor)}}}')


def _feature(sequence: PublishedSequence) -> dict[str, object]:
    point = {"type": "Point", "coordinates": [sequence.mainshock.longitude, sequence.mainshock.latitude]}
    return {"type": "Feature", "id": sequence.id, "geometry": point, "properties": sequence.as_json()}


@router.get(
    "/sequences.geojson",
    response_class=Response,
    responses=example(
        {"type": "FeatureCollection", "features": [], "next": None}, 200, "application/geo+json"
    ),
)
def list_sequences_as_geojson(
    request: Request, service: TheService, query: Annotated[SequenceQuery, Query()]
) -> Response:
    """The same list, with a point at each mainshock."""
    page, cursor = _list(service, query)
    features = [_feature(row.parsed()) for row in page]
    collection = {"type": "FeatureCollection", "features": features, "next": cursor}
    return tagged(request, json.dumps(collection), "application/geo+json")


@router.get(
    "/sequences/{sequence_id}", response_model=PublishedSequence, responses=example(examples.SEQUENCE)
)
def read_sequence(request: Request, service: TheService, sequence_id: str) -> Response:
    with service.transaction() as session:
        return tagged(request, reading.get_sequence(session, service.clock(), sequence_id).json)


@router.get(
    "/sequences/{sequence_id}/forecasts", responses=example({"items": [examples.FORECAST], "next": None})
)
def list_forecasts(
    service: TheService,
    sequence_id: str,
    revisions: Literal["latest", "all"] = "latest",
    opening: Annotated[bool, Query(description="Include the forecast at 0 h.")] = False,
    limit: Limit = 200,
    cursor: Cursor = None,
) -> Page[IssuedForecast]:
    """Each forecast with its reasons: every feature's value, threshold and share, and the events counted."""
    with service.transaction() as session:
        forecasts = reading.list_forecasts(session, sequence_id, every_revision=revisions == "all")
    forecasts = [each for each in forecasts if each.interval_hours or opening]
    if cursor:
        after = read_cursor(cursor, _INTERVAL_AND_REVISION)
        forecasts = [each for each in forecasts if (each.interval_hours, each.revision) > after]
    page, following = cut_page(forecasts, limit, lambda each: (each.interval_hours, each.revision))
    return Page(items=page, next=following)
