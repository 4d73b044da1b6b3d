"""Routes for outlooks."""

from fastapi import APIRouter, Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from aftlight.basics.words import say
from app.forecasting.outlooks.reading import CurrentOutlook, current_outlook
from app.forecasting.published import IssuedOutlook
from app.forecasting.reading import get_sequence, sequence_row
from app.foundation.db.outlook_tables import LatestOutlookRow, OutlookRow
from app.foundation.errors import NotFoundError
from app.foundation.running.service import Service
from app.web.api.common import GEOJSON, Cursor, Limit, Page, TheService, feature_collection, newest_first
from app.web.api.examples import NO_FEATURES, example

router = APIRouter(prefix="/sequences/{sequence_id}", tags=["Sequences"])
_WITH_EACH_AREA = {"as_of", "revision", "is_floor", "stale", "simulated"}


def the_outlook(service: Service, session: Session, sequence_id: str) -> CurrentOutlook:
    now = service.clock()
    if outlook := current_outlook(session, get_sequence(session, now, sequence_id).parsed(), now):
        return outlook
    raise NotFoundError(
        say(
            "outlooks run from 10 minutes after a mainshock until its window ends, "
            "or it is superseded or retracted"
        )
    )


@router.get("/outlook")
def read_outlook(service: TheService, sequence_id: str) -> CurrentOutlook:
    """The chance and number of earthquakes over the next day, week, month and year, by Bayesian ETAS."""
    with service.transaction() as session:
        return the_outlook(service, session, sequence_id)


@router.get("/outlook/history")
def list_outlooks(
    service: TheService, sequence_id: str, limit: Limit = 20, cursor: Cursor = None
) -> Page[IssuedOutlook]:
    """Newest first: the latest 50, and all that were on the USGS's schedule, announced or scored."""
    with service.transaction() as session:
        query = select(OutlookRow.document).filter_by(sequence_id=sequence_row(session, sequence_id).id)
        return newest_first(session, query, OutlookRow.revision, IssuedOutlook.model_validate, limit, cursor)


@router.get("/outlook.geojson", response_class=Response, responses=example(NO_FEATURES, GEOJSON))
def read_outlook_areas(service: TheService, sequence_id: str) -> Response:
    """The areas that hold 95, 80 and 50% of the earthquakes expected in the sequence's circle."""
    with service.transaction() as session:
        shared = the_outlook(service, session, sequence_id).model_dump(mode="json", include=_WITH_EACH_AREA)
        areas = session.get_one(LatestOutlookRow, sequence_id).areas
    return feature_collection(areas, shared)
