"""Bringing a region's stored sequences up to date. A restart, a late event and a revision are one case."""

import logging
from collections.abc import Sequence
from datetime import datetime
from functools import cache

from sqlalchemy import select
from sqlalchemy.orm import Session

from aftlight.coverage import Span
from aftlight.live.intervals import Models
from aftlight.live.sequences import forecast_sequences
from aftlight.region import Region
from aftlight.sequences.records import UNDECIDED, Review
from aftlight.times import BEGINNING
from app.alerts.announce import announce_feed, announce_sequences
from app.db.admin_tables import ReviewRow
from app.db.tables import SequenceRow
from app.events.load import load_catalog
from app.events.reports import Stored
from app.forecasting.affected import find_affected, needed_events
from app.forecasting.issuing import Change, Issuer, latest_revisions, retracted
from app.model_versions import load_models
from app.regions import StoredRegion, known_coverage

log = logging.getLogger(__name__)


def as_served(region: Region) -> Region:
    """A catalogue is no more complete than the feed that it comes from."""
    limit = region.feeds[0].completeness if region.feeds else None
    if limit is None:
        return region
    eras = tuple(era.model_copy(update={"completeness": max(era.completeness, limit)}) for era in region.eras)
    return region.model_copy(update={"eras": eras})


def refresh(
    session: Session,
    region: StoredRegion,
    now: datetime,
    changed: Sequence[Stored] = (),
    *,
    reviewed: tuple[str, str] | None = None,
    period: Span | None = None,
) -> list[Change]:
    """Call with the region locked, in the transaction that changed the events.

    With `period`, all the sequences that began in it are worked out again, and new ones only there.
    `reviewed` is the id of a sequence that an analyst has acted on, and the reason.
    """
    was_stale = region.row.stale
    if region.is_stale(now) != was_stale:
        region.row.stale = not region.row.stale
        region.recompute_from(region.row.read_through or BEGINNING)
    if was_stale or region.row.stale:
        announce_feed(session, region, now)
    coverage = known_coverage(session, region)
    # A change to the very first event changes how much history every sequence has.
    if changed and coverage.spans and min(event.time_us for event in changed) <= coverage.spans[0][0]:
        region.recompute_from(BEGINNING)
    affected = find_affected(session, region, coverage, changed, now, period, follow=reviewed is not None)
    if reviewed:
        affected.setdefault(reviewed[0], None)
    region.row.recompute_from = None
    if not affected:
        return []
    rows = {row.id: row for row in session.scalars(select(SequenceRow).where(SequenceRow.id.in_(affected)))}
    # A sequence whose outcome is known keeps the models that it was forecast with.
    versions = {
        name: row.models
        if (row := rows.get(name)) and row.state not in (*UNDECIDED, "retracted")
        else region.row.active_models
        for name in affected
    }

    @cache
    def models(chosen: frozenset[tuple[str, str]]) -> Models:
        return load_models(session, region.id, dict(chosen))

    stored_reviews = session.scalars(select(ReviewRow).where(ReviewRow.sequence_id.in_(affected)))
    reviews = {row.sequence_id: Review.model_validate(row.document) for row in stored_reviews}
    computed = {}
    if footprints := [footprint for footprint in affected.values() if footprint]:
        catalog = load_catalog(session, region.id, needed_events(region.settings, footprints))
        only = {name: models(frozenset(chosen.items())) for name, chosen in versions.items()}
        found = forecast_sequences(
            catalog, as_served(region.settings), Models(), now, coverage=coverage, only=only, reviews=reviews
        )
        computed = {sequence.id: sequence for sequence in found}
    computed |= {
        name: retracted(row, reviews.get(name, Review()))
        for name, row in rows.items()
        if name not in computed
    }
    latest = latest_revisions(session, computed)
    issuer = Issuer(session, region, now, reviewed[1] if reviewed else None)
    changes = [
        change
        for name, sequence in computed.items()
        if (change := issuer.publish(sequence, rows.get(name), latest[name], versions[name]))
    ]
    region.row.generation += bool(changes)
    session.flush()
    announce_sequences(session, region, now, changes, from_history=period is not None)
    if issued := sum(len(change.issued) for change in changes):
        log.info("issued %d forecasts in %s", issued, region.id, extra={"region": region.id})
    return changes
