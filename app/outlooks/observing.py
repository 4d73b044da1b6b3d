"""Loading what stored sequences' outlooks look at."""

from collections.abc import Collection
from dataclasses import replace
from datetime import datetime

from sqlalchemy import ColumnElement, and_, or_
from sqlalchemy.orm import Session

from aftlight.outlooks.surroundings import LEAST_OLD_SIZE
from aftlight.region import Region
from aftlight.sequences.observed import (
    HISTORY_US,
    NEARBY_RADII,
    RECENT_DAYS,
    Observed,
    observe_sequences,
)
from aftlight.times import DAY, to_us
from app.coverage.evidence import known_coverage, load_evidence
from app.db.tables import SequenceRow
from app.events.load import load_catalog, may_reach
from app.forecasting.affected import Footprint, announced_mainshocks, load_reviews, possible_mainshocks
from app.forecasting.computing import as_served
from app.regions.stored import StoredRegion


def _needed(region: Region, window: Footprint) -> ColumnElement[bool]:
    lately = replace(window, start_us=window.start_us - RECENT_DAYS * DAY)
    history, nearby = (
        replace(window, start_us=window.start_us - HISTORY_US),
        replace(lately, radius_km=window.radius_km * NEARBY_RADII),
    )
    larger = may_reach(region, window.magnitude + LEAST_OLD_SIZE / 10)
    return or_(lately.condition, and_(larger, or_(history.condition, nearby.condition)))


def observe_stored(
    session: Session, region: StoredRegion, rows: Collection[SequenceRow], now: datetime
) -> dict[str, Observed]:
    settings, announced = region.settings, announced_mainshocks(session, region.id, now)
    windows = [
        Footprint.of(settings, to_us(row.time), row.latitude, row.longitude, row.magnitude) for row in rows
    ]
    needed = or_(possible_mainshocks(settings, announced), *(_needed(settings, each) for each in windows))
    span = min(each.start_us for each in windows), max(each.end_us for each in windows)
    found = observe_sequences(
        load_catalog(session, region.id, needed),
        as_served(settings),
        now,
        known_coverage(session, region.row),
        load_reviews(session, region.id),
        evidence=load_evidence(session, region.row, settings, span, now),
        announced=announced,
    )
    wanted = {row.id for row in rows}
    return {
        mainshock.sequence_id: observed for mainshock, observed in found if mainshock.sequence_id in wanted
    }
