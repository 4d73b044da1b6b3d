"""Routes for creating and editing regions."""

from typing import Annotated, Any

from fastapi import APIRouter, Body

from aftlight.errors import InputError
from aftlight.live.shipped import MODEL_KEYS, shipped_names
from aftlight.regions.region import Region
from app.forecasting.regions.status import RegionStatus, region_status, without_passwords
from app.forecasting.regions.stored import RegionState, edit_region, get_region, lock_region, lock_region_id
from app.foundation.access.audit import Actor
from app.foundation.db.tables import RegionRow
from app.foundation.errors import ConflictError
from app.foundation.running.service import Service
from app.ingest.coverage.judging import stop_watching
from app.journey import take_in
from app.web.api import examples
from app.web.api.access import Admin
from app.web.api.common import TheService

router = APIRouter(prefix="/regions", tags=["Admin: regions"])
Settings = Annotated[Region, Body(examples=[examples.REGION_SETTINGS])]
Changes = Annotated[dict[str, Any], Body(examples=[{"max_depth_km": 40}])]


def _save(actor: Actor, service: Service, action: str, region_id: str, settings: Region) -> RegionStatus:
    if settings.id != region_id:
        raise InputError(f"id: must stay {region_id!r}")
    for key in MODEL_KEYS:
        # A path here would let a request read the server's files.
        if getattr(settings, key) not in (None, *shipped_names(".json")):
            raise InputError(f"{key}: must be a shipped model; upload any other to the region's models")
    edit_region(actor.session, settings)
    actor.record(action, region_id, settings=without_passwords(settings).as_json())
    return region_status(actor.session, get_region(actor.session, region_id), service.clock())


@router.post("", status_code=201)
def create_region(actor: Admin, service: TheService, settings: Settings) -> RegionStatus:
    """The body has the keys of a region file. Workers start polling its feed within seconds."""
    lock_region_id(actor.session, settings.id)
    if actor.session.get(RegionRow, settings.id):
        raise ConflictError(f"region {settings.id} exists already")
    return _save(actor, service, "region.create", settings.id, settings)


@router.put("/{region_id}")
def replace_region(actor: Admin, service: TheService, region_id: str, settings: Settings) -> RegionStatus:
    """Open sequences are worked out again at the next poll, and ended ones in the background."""
    return _save(actor, service, "region.edit", lock_region(actor.session, region_id).id, settings)


@router.patch("/{region_id}")
def edit_region_keys(actor: Admin, service: TheService, region_id: str, changes: Changes) -> RegionStatus:
    """Replace only the top-level keys that are given."""
    current = lock_region(actor.session, region_id).settings.as_json()
    return _save(actor, service, "region.edit", region_id, Region.parse(current | changes, "body"))


def _set_status(actor: Actor, service: Service, region_id: str, status: RegionState) -> RegionStatus:
    region, now = lock_region(actor.session, region_id), service.clock()
    if status != "active" and region.row.status == "active":
        # Subscribers hear now that nothing is watched, and each green is withdrawn.
        stop_watching(region.row, now)
        take_in(actor.session, region_id, lambda: now)
    region.row.status = status
    actor.record("region.status", region_id, status=status)
    return region_status(actor.session, region, now)


@router.post("/{region_id}/pause")
def pause_region(actor: Admin, service: TheService, region_id: str) -> RegionStatus:
    """Its feeds are no longer read, so its data are stale. Pushes and outlooks go on."""
    return _set_status(actor, service, region_id, "paused")


@router.post("/{region_id}/archive")
def archive_region(actor: Admin, service: TheService, region_id: str) -> RegionStatus:
    """Nothing more is read, issued or announced, and it leaves the overview. Every record stays readable."""
    return _set_status(actor, service, region_id, "archived")


@router.post("/{region_id}/resume")
def resume_region(actor: Admin, service: TheService, region_id: str) -> RegionStatus:
    """Undo a pause or an archiving. What was missed is read from the feed."""
    return _set_status(actor, service, region_id, "active")
