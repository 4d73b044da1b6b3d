"""Renewing each region's field of shaking, and then its briefings."""

import logging
from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import Text, func, literal, or_, select
from sqlalchemy.dialects.postgresql import aggregate_order_by
from sqlalchemy.orm import Session

from aftlight.basics.times import YEAR, from_us, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.live.shaking import at_any_depth, expectation
from aftlight.models.shaking.background import HISTORY_YEARS
from aftlight.models.shaking.briefing import briefing_of, reach_km
from aftlight.models.shaking.field import LEAST_USED_MAGNITUDE, Field
from aftlight.regions.region import Region
from app.alerts.site_news import watch_sites
from app.forecasting.footprints import Needed
from app.forecasting.known import Known
from app.forecasting.published import PublishedSequence
from app.forecasting.reading import SequenceFilter, list_sequences
from app.forecasting.regions.stored import get_region
from app.forecasting.shaking.briefings import record_briefing
from app.forecasting.shaking.stored import field_columns
from app.foundation.db.faults import DATABASE_FAULTS
from app.foundation.db.locks import try_lock
from app.foundation.db.shaking_tables import FieldRow
from app.foundation.db.tables import EventRow, RegionRow, SequenceRow
from app.foundation.running.service import Service
from app.ingest.coverage.views import Views
from app.ingest.events.load import Reach

log = logging.getLogger(__name__)
# A field is renewed after this share of its youngest large earthquake's age, within these limits.
_RENEWED_AFTER_SHARE = 0.1
_SOONEST, _LATEST = timedelta(minutes=5), timedelta(hours=1)
_OUTLOOKS = (
    select(
        func.md5(
            func.concat(
                func.string_agg(
                    SequenceRow.outlook.cast(Text), aggregate_order_by(literal(""), SequenceRow.id)
                )
            )
        )
    )
    .where(SequenceRow.region_id == RegionRow.id, SequenceRow.outlook_due_at.is_not(None))
    .scalar_subquery()
)


def _due_regions(session: Session, now: datetime) -> Sequence[str]:
    is_due = or_(
        FieldRow.region_id.is_(None),
        FieldRow.asks != RegionRow.shaking_asks,
        FieldRow.settings_version != RegionRow.settings_version,
        FieldRow.outlooks != _OUTLOOKS,
        # The second holds once a clock has been set back.
        ~FieldRow.due_at.between(now + timedelta.resolution, now + _LATEST),
    )
    # With nothing read, a field would call every place quiet.
    has_events = select(EventRow.id).where(EventRow.region_id == RegionRow.id).exists()
    query = select(RegionRow.id).outerjoin(FieldRow).where(RegionRow.status != "archived", is_due, has_events)
    return session.scalars(query.order_by(RegionRow.id)).all()


def _earthquakes(session: Session, region: Region, now: datetime) -> Catalog:
    """Those of the last year, and the older ones that are large enough for the background."""
    complete_from = max(min(each.completeness for each in region.eras), LEAST_USED_MAGNITUDE)
    recent = Reach(to_us(now) - YEAR + 1).from_magnitude(region, LEAST_USED_MAGNITUDE)
    older = Reach(to_us(now) - (HISTORY_YEARS + 1) * YEAR + 1).from_magnitude(region, complete_from)
    return Known(session, region, now).load(Needed((recent, older)))


def _due_at(field: Field, now: datetime) -> datetime:
    age = min((now - each.time for each in field.causes), default=timedelta.max)
    return now + min(max(age * _RENEWED_AFTER_SHARE, _SOONEST), _LATEST)


def _renew_field(service: Service, region_id: str) -> tuple[Field, list[PublishedSequence]]:
    """Returns it with the open sequences that speak for their ground. Nothing is locked while it is made."""
    with service.transaction() as session:
        region = get_region(session, region_id)
        now = service.clock()
        made_from = {"settings_version": region.row.settings_version, "asks": region.row.shaking_asks}
        made_from["outlooks"] = session.scalar(
            select(_OUTLOOKS).select_from(RegionRow).filter_by(id=region_id)
        )
        settings, coverage = Views.of(session, region.row, region.settings, now).latest
        catalog = _earthquakes(session, settings, now)
        listed = list_sequences(session, now, SequenceFilter(region=region_id, open_only=True), None)
    sequences = [each for row in listed if (each := row.parsed()).is_open_at(now) and not each.led_by]
    outlooks = [
        expectation(each.mainshock, each.target, brief.as_of, brief.week_strong_count)
        for each in reversed(sequences)
        if (brief := each.outlook_brief) and brief.week_strong_count
    ]
    field = Field.of(at_any_depth(catalog, settings), settings, coverage, to_us(now), outlooks)
    doubted = [
        (each.mainshock.latitude, each.mainshock.longitude, reach_km(each))
        for each in sequences
        if each.outlook_brief and each.outlook_brief.is_floor and not region.row.is_stale(now)
    ]
    with service.transaction() as session:
        columns = field_columns(field, doubted)
        session.merge(FieldRow(region_id=region_id, due_at=_due_at(field, now), **made_from, **columns))
    return field, sequences


def _renew(service: Service, region_id: str) -> None:
    field, sequences = _renew_field(service, region_id)
    for each in sequences:
        briefing = briefing_of(field, each)
        with service.transaction() as session:
            record_briefing(session, each.id, briefing, from_us(field.as_of_us))


def renew_shaking(service: Service) -> bool:
    """Renew what is due, and tell subscribers of their sites. Returns whether all went well."""
    went_well = True
    with try_lock(service.engine, "shaking") as ours:
        if not ours:
            return True
        with service.transaction() as session:
            due = _due_regions(session, service.clock())
        for region_id in due:
            try:
                _renew(service, region_id)
            except DATABASE_FAULTS:
                raise
            except Exception:
                log.exception("the chance of shaking could not be worked out", extra={"region": region_id})
                went_well = False
        watch_sites(service)
    return went_well
