"""Routes for reading regions."""

from fastapi import APIRouter

from aftlight.basics.words import say
from aftlight.regions.region import Region
from app.forecasting.regions.status import RegionStatus, region_status, without_passwords
from app.forecasting.regions.stored import all_regions, get_region, settings_version
from app.forecasting.regions.track_record import TrackRecord, track_record
from app.foundation.errors import NotFoundError
from app.web.api.common import Page, TheService
from app.web.api.examples import REGION, REGION_SETTINGS, example, example_page

router = APIRouter(prefix="/regions", tags=["Regions"])


@router.get("", responses=example_page(REGION))
def list_regions(service: TheService) -> Page[RegionStatus]:
    with service.transaction() as session:
        return Page(items=[region_status(session, each, service.clock()) for each in all_regions(session)])


@router.get("/{region_id}", responses=example(REGION))
def read_region(service: TheService, region_id: str) -> RegionStatus:
    """Its settings, its models and the health of its feeds."""
    with service.transaction() as session:
        return region_status(session, get_region(session, region_id), service.clock())


@router.get("/{region_id}/settings/{version}", responses=example(REGION_SETTINGS))
def read_settings_version(service: TheService, region_id: str, version: str) -> Region:
    """The settings that a forecast names in `settings_version`."""
    with service.transaction() as session:
        settings = settings_version(session, version)
    if settings.id != region_id:
        raise NotFoundError(
            say("region {region} has no settings version {version}", region=region_id, version=repr(version))
        )
    return without_passwords(settings)


@router.get("/{region_id}/track-record")
def read_track_record(service: TheService, region_id: str) -> TrackRecord:
    """Brier skill, reliability and each light's record, with live and hindcast forecasts apart."""
    with service.transaction() as session:
        return track_record(session, get_region(session, region_id).id, service.clock())
