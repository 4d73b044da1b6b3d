"""Routes for the chance of shaking."""

from enum import IntEnum
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Path, Query, Response
from sqlalchemy import select

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.geo import wrap_longitude
from aftlight.models.shaking.answers import DAMAGING, TownChances, level_values
from aftlight.models.shaking.briefing import reach_km
from aftlight.models.shaking.field import Field
from aftlight.models.shaking.intensity import Level
from aftlight.models.shaking.maps import ShakingMap
from aftlight.regions.towns import towns_in
from app.forecasting.reading import get_sequence, sequence_row
from app.forecasting.shaking.briefings import IssuedBriefing
from app.forecasting.shaking.reading import (
    Circumstances,
    PlaceShaking,
    all_shaking,
    place_shaking,
    region_shaking,
)
from app.foundation.db.shaking_tables import BriefingRow
from app.web.api.common import (
    GEOJSON,
    Cursor,
    Limit,
    Page,
    TheService,
    cut_page,
    feature_collection,
    newest_first,
    read_serial,
)
from app.web.api.examples import NO_FEATURES, example

router = APIRouter(tags=["Shaking"])
Latitude = Annotated[float, Query(ge=-90, le=90, allow_inf_nan=False)]
Longitude = Annotated[float, Query(ge=-180, le=360, allow_inf_nan=False)]
_NEAR_KM = 250


class Days(IntEnum):
    DAY = 1
    WEEK = 7
    MONTH = 30


class Towns(Page[TownChances]):
    circumstances: Circumstances
    days: int


@router.get("/shaking")
def read_shaking(service: TheService, latitude: Latitude, longitude: Longitude) -> PlaceShaking:
    """The chance of intensity V, VI and VII or more at a place, for the next day, week and month.

    The place is neither logged nor cached.
    """
    with service.transaction() as session:
        regions = all_shaking(session, service.clock())
    return place_shaking(regions, latitude, wrap_longitude(longitude))


def _ranked(field: Field, places: Floats, days: int) -> tuple[Ints, Floats, Floats]:
    now, usual = (each[:, 0] for each in field.chances(places[:, 0], places[:, 1], [days]))
    return np.argsort(-now[:, DAMAGING], kind="stable"), now, usual


@router.get("/regions/{region_id}/towns")
def list_towns(
    service: TheService, region_id: str, days: Days = Days.WEEK, limit: Limit = 100, cursor: Cursor = None
) -> Towns:
    """A region's towns, with the highest chance of intensity VI first."""
    with service.transaction() as session:
        stored, region = region_shaking(session, service.clock(), region_id)
    names, values = stored.once("towns", lambda: towns_in(region.settings.polygon))
    order, now, usual = stored.once(("towns", days), lambda: _ranked(stored.field, values, days))
    start = read_serial(cursor) if cursor else 0
    rows, following = cut_page(order[start : start + limit + 1].tolist(), limit, lambda _: start + limit)
    towns = [
        TownChances(
            name=names[row],
            **dict(zip(("latitude", "longitude", "population"), values[row].tolist(), strict=True)),
            **level_values(now[row], usual[row]),
        )
        for row in rows
    ]
    is_doubted = bool(stored.is_doubted(values[rows, 0], values[rows, 1]).any())
    circumstances = region.circumstances(stored, is_doubted=is_doubted)
    return Towns(items=towns, next=following, circumstances=circumstances, days=days)


def _collection(features: list[dict[str, Any]], circumstances: Circumstances) -> Response:
    return feature_collection(features, circumstances.as_json())


@router.get(
    "/regions/{region_id}/shaking.geojson", response_class=Response, responses=example(NO_FEATURES, GEOJSON)
)
def read_region_shaking(
    service: TheService, region_id: str, intensity: Level = "VI", days: Days = Days.WEEK
) -> Response:
    """Bands of equal chance. Where there is none, the chance is under 1 in 10,000."""
    with service.transaction() as session:
        stored, region = region_shaking(session, service.clock(), region_id)
    drawn = ShakingMap(stored.field, intensity, days.value)
    features = stored.once((intensity, days), lambda: drawn.of_region(region.settings.polygon))
    return _collection(features, region.circumstances(stored, is_doubted=bool(stored.facts.doubted)))


@router.get("/regions/{region_id}/shaking/{north}/{east}.geojson", include_in_schema=False)
def read_shaking_near(
    service: TheService,
    region_id: str,
    north: Annotated[int, Path(ge=-90, le=90)],
    east: Annotated[int, Path(ge=-180, le=180)],
) -> Response:
    """For a place's page. Whole degrees say little of where a visitor lives, and neighbours share one."""
    with service.transaction() as session:
        stored, region = region_shaking(session, service.clock(), region_id)
    drawn = ShakingMap(stored.field, "VI", Days.WEEK.value)
    features = stored.once((north, east), lambda: drawn.around((north, east), _NEAR_KM))
    return _collection(features, region.circumstances(stored))


@router.get(
    "/sequences/{sequence_id}/shaking.geojson",
    response_class=Response,
    responses=example(NO_FEATURES, GEOJSON),
)
def read_sequence_shaking(
    service: TheService, sequence_id: str, intensity: Level = "VI", days: Days = Days.WEEK
) -> Response:
    """The same bands in more detail, around a sequence."""
    with service.transaction() as session:
        sequence = get_sequence(session, service.clock(), sequence_id).parsed()
        stored, region = region_shaking(session, service.clock(), sequence.region)
    drawn = ShakingMap(stored.field, intensity, days.value)
    # Wide enough to fill the corners of the page's map.
    around = (sequence.mainshock.latitude, sequence.mainshock.longitude), 2.5 * reach_km(sequence)
    features = stored.once((intensity, days, *around), lambda: drawn.around(*around))
    return _collection(features, region.circumstances(stored, is_doubted=sequence.stale))


@router.get("/sequences/{sequence_id}/briefings")
def list_briefings(
    service: TheService, sequence_id: str, limit: Limit = 20, cursor: Cursor = None
) -> Page[IssuedBriefing]:
    """Its towns at risk and its scenarios, newest first. The latest 500 that read differently are kept."""
    with service.transaction() as session:
        query = select(BriefingRow.document).filter_by(sequence_id=sequence_row(session, sequence_id).id)
        return newest_first(
            session, query, BriefingRow.revision, IssuedBriefing.model_validate, limit, cursor
        )
