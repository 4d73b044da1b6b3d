"""Entering some outlooks for the track record, and reading the outcome once their week has passed."""

from datetime import timedelta

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import select
from sqlalchemy.orm import Session

from aftlight.basics.geo import distance_km
from aftlight.basics.times import DAY, to_us
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.outlooks.schedule import SCORED_DAYS
from aftlight.models.scoring.outlooks import ScoredOutlook
from aftlight.models.sequences.observed import Observed
from aftlight.regions.earthquakes import select_earthquakes
from app.forecasting.footprints import Footprint
from app.forecasting.published import IssuedOutlook
from app.forecasting.regions.stored import get_region
from app.forecasting.saving import stored_sequence
from app.foundation.db.outlook_tables import OutlookRow, OutlookScoreRow
from app.foundation.db.tables import RegionRow, SequenceRow
from app.foundation.running.service import Service
from app.ingest.events.load import load_catalog, may_reach

# The week, and a day for late earthquakes and revised magnitudes.
_OUTCOME_AFTER = timedelta(days=8)
# The schedule has an outlook 50 minutes after each strong aftershock.
_AFTER_STRONG_HOURS = 0.8
_EACH_BATCH = 50
_AS_JSON = TypeAdapter(ScoredOutlook)


def enter_for_scoring(
    session: Session, sequence_id: str, issued: IssuedOutlook, observed: Observed, hours_before: float
) -> bool:
    """Enter it if one of the hindcast's times has passed since the last outlook, at `hours_before`."""
    strong = [
        (each.time - issued.mainshock.time) / timedelta(hours=1) for each in observed.strong_aftershocks
    ]
    follows_strong = any(hours_before < each + _AFTER_STRONG_HOURS <= issued.hours_after for each in strong)
    is_scheduled = any(hours_before < 24 * days <= issued.hours_after for days in SCORED_DAYS)
    if observed.is_overtaken or not (follows_strong or is_scheduled):
        return False
    entry = ScoredOutlook(
        issued.mainshock.time,
        issued.mainshock.magnitude,
        issued.as_of,
        "strong" if follows_strong else "schedule",
        issued.week_strong,
        issued.week_larger,
        *issued.week_count_range,
        strong=False,
        larger=False,
        count=0 if observed.is_complete_enough else None,
        p_rates=issued.rates_week_strong,
    )
    document = dict(zip(entry._fields, _AS_JSON.dump_python(entry, mode="json"), strict=True))
    key = {"sequence_id": sequence_id, "revision": issued.revision}
    session.add(OutlookScoreRow(**key, due_at=issued.as_of + _OUTCOME_AFTER, document=document))
    return True


def score_outlooks(service: Service) -> int:
    """Score some of those whose week has been read in full, and return how many."""
    same_revision = OutlookRow.revision == OutlookScoreRow.revision
    query = (
        select(OutlookScoreRow, SequenceRow, OutlookRow.document)
        .join(SequenceRow, SequenceRow.id == OutlookScoreRow.sequence_id)
        .join(OutlookRow, (OutlookRow.sequence_id == SequenceRow.id) & same_revision)
        .join(RegionRow)
        .where(OutlookScoreRow.due_at <= RegionRow.read_through, ~RegionRow.stale)
        .order_by(OutlookScoreRow.due_at)
        .with_for_update(of=OutlookScoreRow, skip_locked=True)
    )
    with service.transaction() as session:
        scored = 0
        for score, row, document in session.execute(query.limit(_EACH_BATCH)).all():
            issued, region = IssuedOutlook.model_validate(document), get_region(session, row.region_id)
            main, start_us = issued.mainshock, to_us(issued.as_of)
            if region.row.read_spans.read_through(start_us) < start_us + 7 * DAY:
                score.due_at = service.clock() + timedelta(days=1)
                continue
            circle = main.latitude, main.longitude, issued.target.radius_km
            week = Footprint(region.settings, start_us + 1, start_us + 7 * DAY, *circle, main.magnitude)
            counted = may_reach(region.settings, main.magnitude - 2)
            catalog = load_catalog(session, region.id, week.condition, counted)
            events = select_earthquakes(catalog, region.settings)
            km = distance_km(main.latitude, main.longitude, events.latitude, events.longitude)
            is_excluded = np.isin(events.id, stored_sequence(row).excluded_events)
            sizes = events.tenths[(km <= week.radius_km) & ~is_excluded] - tenths(main.magnitude)
            outcome = {"strong": bool((sizes >= -10).any()), "larger": bool((sizes >= 0).any())}
            count = None if score.document["count"] is None else int((sizes >= -20).sum())
            score.document = {**score.document, **outcome, "count": count}
            score.due_at = None
            scored += 1
        return scored
