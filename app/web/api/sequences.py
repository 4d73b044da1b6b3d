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
from app.web.api.common import GEOJSON, Cursor, Limit, Page, TheService, Time, cut_page, read_cursor
from app.web.api.etags import tagged
from app.web.api.examples import FORECAST, NO_FEATURES, SEQUENCE, example, example_page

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


Wanted = Annotated[SequenceQuery, Query()]


def _list(service: Service, query: SequenceQuery) -> tuple[list[reading.Listed], str | None]:
    with service.transaction() as session:
        # A misspelt region must not look like a quiet one.
        if query.region is not None:
            get_region(session, query.region)
        wanted = reading.SequenceFilter(
            **query.model_dump(include={"region", "light", "min_magnitude", "start", "end", "parent"}),
            states=query.state,
            open_only=query.open,
            before=read_cursor(query.cursor, _TIME_AND_ID) if query.cursor else None,
        )
        rows = reading.list_sequences(session, service.clock(), wanted, query.limit + 1)
    return cut_page(rows, query.limit, lambda row: (row.time, row.id))


@router.get("/sequences", response_model=Page[PublishedSequence], responses=example_page(SEQUENCE))
def list_sequences(request: Request, service: TheService, query: Wanted) -> Response:
    """Sequences in every state, newest first."""
    page, cursor = _list(service, query)
    return tagged(request, f'{{"items":[{",".join(row.json for row in page)}],"next":{json.dumps(cursor)}}}')


def _feature(sequence: PublishedSequence) -> dict[str, object]:
    point = {"type": "Point", "coordinates": [sequence.mainshock.longitude, sequence.mainshock.latitude]}
    return {"type": "Feature", "id": sequence.id, "geometry": point, "properties": sequence.as_json()}


@router.get(
    "/sequences.geojson", response_class=Response, responses=example({**NO_FEATURES, "next": None}, GEOJSON)
)
def list_sequences_as_geojson(request: Request, service: TheService, query: Wanted) -> Response:
    """The same list, with a point at each mainshock."""
    page, cursor = _list(service, query)
    features = [_feature(row.parsed()) for row in page]
    collection = {"type": "FeatureCollection", "features": features, "next": cursor}
    return tagged(request, json.dumps(collection), GEOJSON)


@router.get("/sequences/{sequence_id}", response_model=PublishedSequence, responses=example(SEQUENCE))
def read_sequence(request: Request, service: TheService, sequence_id: str) -> Response:
    with service.transaction() as session:
        return tagged(request, reading.get_sequence(session, service.clock(), sequence_id).json)


@router.get("/sequences/{sequence_id}/forecasts", responses=example_page(FORECAST))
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
