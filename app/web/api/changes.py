"""Routes for those who fetch alerts instead of receiving webhooks."""

from datetime import datetime
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field, PlainSerializer, SerializeAsAny
from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from aftlight.basics.words import say
from aftlight.regions.region import Language
from app.alerts.announce import is_from_first_release
from app.alerts.cap import atom_index, cap_message
from app.alerts.news import AlertType
from app.forecasting.regions.stored import get_region
from app.foundation.db.alert_tables import ChangeRow
from app.foundation.errors import NotFoundError
from app.foundation.languages.translator import translator
from app.foundation.running.installation import installation
from app.foundation.running.service import Service
from app.web.api.common import Cursor, FromRow, Limit, Page, Serial, TheService, read_serial, write_cursor
from app.web.api.etags import tagged
from app.web.api.examples import CHANGE, example_page
from app.web.api.shapes import AlertData

router = APIRouter(tags=["Alerts"])
_ATOM, _CAP = "application/atom+xml", "application/cap+xml"


class AnnouncedChange(FromRow):
    id: int
    message_id: str = Field(description="The same as the webhook-id header.")
    type: AlertType
    timestamp: datetime
    # It is served exactly as it was recorded.
    data: Annotated[dict[str, Any], PlainSerializer(dict, return_type=SerializeAsAny[AlertData])]


class ChangePage(Page[AnnouncedChange]):
    resume: str = Field(description="Keep this, and pass it as `cursor` later to get only what is new.")


def _in_region(session: Session, region: str | None) -> Select[ChangeRow]:
    query = select(ChangeRow)
    return query if region is None else query.where(ChangeRow.region_id == get_region(session, region).id)


def _base_url(service: Service, request: Request) -> str:
    return (service.settings.public_url or str(request.base_url)).rstrip("/")


def _sender(service: Service, installation_id: str, change: ChangeRow | None = None) -> str:
    """An alert of the first release went out as "aftlight", and references must still find it."""
    is_old = change is not None and is_from_first_release(change)
    return service.settings.cap_sender or ("aftlight" if is_old else f"aftlight-{installation_id}")


@router.get("/changes", responses=example_page(CHANGE, resume="MQ"))
def list_changes(
    service: TheService, region: str | None = None, limit: Limit = 100, cursor: Cursor = None
) -> ChangePage:
    """Everything that webhooks announce, oldest first."""
    after = read_serial(cursor) if cursor else 0
    with service.transaction() as session:
        query = _in_region(session, region).where(ChangeRow.id > after).order_by(ChangeRow.id)
        rows = session.scalars(query.limit(limit + 1)).all()
    items = [AnnouncedChange.model_validate(row) for row in rows[:limit]]
    resume = write_cursor(items[-1].id if items else after)
    return ChangePage(items=items, next=resume if len(rows) > limit else None, resume=resume)


@router.get("/cap", response_class=Response, responses={200: {"content": {_ATOM: {}}}})
def cap_index(
    request: Request,
    service: TheService,
    region: str | None = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 100,
    lang: Annotated[Language | None, Query(description="Default: the region's, or English.")] = None,
) -> Response:
    """An Atom feed of the latest CAP messages."""
    with service.transaction() as session:
        rows = session.scalars(_in_region(session, region).order_by(ChangeRow.id.desc()).limit(limit)).all()
        sender = _sender(service, installation(session).id)
        language = lang or (get_region(session, region).settings.language if region else "en")
    translate = translator(language, service.settings.translations_dir)
    feed = atom_index(rows, service.clock(), sender, _base_url(service, request), region, translate)
    return tagged(request, feed, _ATOM)


@router.get("/cap/{change_id}", response_class=Response, responses={200: {"content": {_CAP: {}}}})
def read_cap_message(
    request: Request,
    service: TheService,
    change_id: Serial,
    lang: Annotated[Language | None, Query(description="Default: the region's.")] = None,
) -> Response:
    with service.transaction() as session:
        change = session.get(ChangeRow, change_id)
        if change is None:
            raise NotFoundError(say("there is no change {id}", id=change_id))
        one_before = select(ChangeRow).filter_by(subject=change.subject, number=change.number - 1)
        previous = session.scalar(one_before)
        sender = partial(_sender, service, installation(session).id)
        region = get_region(session, change.region_id).settings
    translate = translator(lang or region.language, service.settings.translations_dir)
    message = cap_message(change, previous, sender, _base_url(service, request), region, translate)
    return tagged(request, message, _CAP)
