"""Running the forecasting path on stored events. A restart, a late event and a revision are one case."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache

from sqlalchemy import select
from sqlalchemy.orm import Session

from aftlight.live.intervals import Models
from aftlight.live.sequences import forecast_sequences
from aftlight.region import Region
from aftlight.sequences.records import UNDECIDED, Review
from aftlight.times import BEGINNING
from app.coverage.judging import known_coverage
from app.db.admin_tables import ReviewRow
from app.db.tables import SequenceRow
from app.events.load import load_catalog
from app.events.stored_event import StoredEvent
from app.forecasting.affected import Focus, find_affected, needed_events
from app.forecasting.issuing import Computed, retracted
from app.regions.model_versions import load_models
from app.regions.stored import StoredRegion


def as_served(region: Region) -> Region:
    """A catalogue is no more complete than the feed that it comes from."""
    limit = region.feeds[0].completeness if region.feeds else None
    if limit is None:
        return region
    eras = tuple(era.model_copy(update={"completeness": max(era.completeness, limit)}) for era in region.eras)
    return region.model_copy(update={"eras": eras})


def compute_sequences(
    session: Session, region: StoredRegion, now: datetime, changed: Sequence[StoredEvent], focus: Focus
) -> list[Computed]:
    """The sequences that these events or the passing time bear on, as they now stand."""
    coverage, changed = known_coverage(session, region.row), [*changed, *focus.events]
    # A change to the very first event changes how much history every sequence has.
    if changed and coverage.spans and min(event.time_us for event in changed) <= coverage.spans[0][0]:
        region.row.ask_recompute(BEGINNING)
    affected = find_affected(session, region, coverage, changed, now, focus)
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
    return [Computed(sequence, rows.get(name), versions[name]) for name, sequence in computed.items()]
