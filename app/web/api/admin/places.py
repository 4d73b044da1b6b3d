"""Routes for the places that a subscriber wants to hear of."""

from typing import IO, Annotated

from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, Field

from aftlight.errors import InputError
from aftlight.regions.sites import Site, checked_sites, read_sites
from app.alerts import site_lists
from app.alerts.site_lists import SiteLimit
from app.alerts.site_news import regions_for, site_places
from app.alerts.subscriptions import subscription_row
from app.forecasting.shaking.reading import all_shaking, answering
from app.foundation.access.audit import Actor
from app.foundation.clock import real_time
from app.foundation.db.shaking_tables import SiteListRow
from app.web.api.access import Admin, body_for, needs_admin
from app.web.api.common import Serial, raw_body

router = APIRouter(prefix="/webhooks/{webhook_id}", tags=["Admin: webhooks"])


class Place(BaseModel):
    name: str
    latitude: float
    longitude: float


class NewPlaces(SiteLimit):
    places: list[Place]


class WatchedPlace(Place):
    region: str | None = Field(description="Null where none of the subscriber's regions holds it.")
    raised: bool = Field(description="Its rise has been told, and it has not eased since.")


class WatchedPlaces(SiteLimit):
    places: list[WatchedPlace]


def _described(actor: Actor, row: SiteListRow) -> WatchedPlaces:
    subscription = subscription_row(actor.session, row.subscription_id)
    regions = regions_for(subscription, all_shaking(actor.session, real_time()))
    names = [*(each.settings.id for each in regions), None]
    raised = set(row.raised)
    places = [
        WatchedPlace(**Site(*site)._asdict(), region=names[position], raised=at in raised)
        for at, (site, position) in enumerate(
            zip(row.sites, answering(regions, *site_places(row)), strict=True)
        )
    ]
    return WatchedPlaces.model_validate({"intensity": row.intensity, "chance": row.chance, "places": places})


@router.put("/places")
def set_places(actor: Admin, webhook_id: Serial, body: NewPlaces) -> WatchedPlaces:
    """Replace its list of up to 10,000 places. It is told when their week's chance rises above the limit."""
    try:
        sites = checked_sites((each.name, each.latitude, each.longitude) for each in body.places)
    except InputError as error:
        raise InputError(f"places: {error}") from error
    limit = SiteLimit(intensity=body.intensity, chance=body.chance)
    return _described(actor, site_lists.save_sites(actor, webhook_id, limit, sites))


@router.put("/places.csv", openapi_extra=raw_body("application/octet-stream"))
def upload_places(
    content: Annotated[IO[bytes], Depends(body_for(needs_admin))],
    actor: Admin,
    webhook_id: Serial,
    limit: Annotated[SiteLimit, Query()],
) -> WatchedPlaces:
    """The same from a CSV file with the columns name, latitude and longitude."""
    return _described(actor, site_lists.save_sites(actor, webhook_id, limit, read_sites(content.read())))


@router.get("/places")
def read_places(actor: Admin, webhook_id: Serial) -> WatchedPlaces:
    return _described(actor, site_lists.site_list(actor.session, webhook_id))


@router.delete("/places", status_code=204)
def delete_places(actor: Admin, webhook_id: Serial) -> None:
    site_lists.delete_sites(actor, webhook_id)
