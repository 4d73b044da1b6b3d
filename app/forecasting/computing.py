"""Running the forecasting path on stored events. A restart, a late event and a revision are one case."""

from collections.abc import Sequence
from datetime import datetime
from functools import cache

from sqlalchemy import any_, select
from sqlalchemy.orm import Session

from aftlight.basics.times import BEGINNING, from_us, to_us
from aftlight.live.intervals import Models
from aftlight.live.sequences import forecast_sequences
from aftlight.models.sequences import records
from aftlight.models.sequences.observed import Observed, observe_sequences
from aftlight.models.sequences.records import UNDECIDED, Review
from app.forecasting.affected import Focus, find_affected
from app.forecasting.footprints import Footprint, Needed, needed_events
from app.forecasting.issuing import Computed
from app.forecasting.known import Known
from app.forecasting.regions.model_versions import load_models
from app.forecasting.regions.stored import StoredRegion
from app.forecasting.retraction import retracted
from app.forecasting.turns import this_turn
from app.foundation.db.tables import EventRow, RegionRow, SequenceRow
from app.ingest.coverage.evidence import load_evidence
from app.ingest.coverage.views import Views
from app.ingest.events.load import ids_parameter
from app.ingest.events.stored_event import StoredEvent, stored_since, stored_with_ids

_WITH_IDS = select(SequenceRow).where(SequenceRow.id == any_(ids_parameter()))


def _release_held(session: Session, row: RegionRow, now: datetime) -> list[StoredEvent]:
    """The events that were dated ahead of our clock, and whose time has now come."""
    if row.held_from is None or row.held_from > now:
        return []
    events = stored_since(session, row.id, row.held_from)
    later = [each.time_us for each in events if each.time_us > to_us(now)]
    row.held_from = from_us(min(later)) if later else None
    return [each for each in events if each.time_us <= to_us(now)]


def _given_up(session: Session, known: Known) -> list[StoredEvent]:
    """The mainshocks that have now been missing from the feed for long enough to count as deleted."""
    names = [name for name, until in known.lost.items() if until <= known.now]
    return stored_with_ids(session, known.region.id, names)


def _as_corrected(session: Session, region_id: str, event: StoredEvent) -> StoredEvent:
    """An analyst's magnitude may be larger than any source's, and so reach more sequences."""
    corrected = session.get_one(EventRow, (region_id, event.id)).corrected_magnitude
    return event._replace(largest_magnitude=max(event.largest_magnitude, corrected or event.magnitude))


def compute_sequences(
    session: Session, region: StoredRegion, now: datetime, changed: Sequence[StoredEvent], focus: Focus
) -> list[Computed]:
    """The sequences that these events or the passing time bear on, as they now stand."""
    views = Views.of(session, region.row, region.settings, now)
    coverage = views.widest.coverage
    known = Known(session, region.settings, now)
    changed = [
        *changed,
        *(_as_corrected(session, region.id, event) for event in focus.events),
        *_release_held(session, region.row, now),
        *_given_up(session, known),
    ]
    # A change to the very first event changes how much history every sequence has.
    if changed and coverage.spans and min(event.time_us for event in changed) <= coverage.spans[0][0]:
        region.row.ask_recompute(BEGINNING)
    affected = find_affected(session, region, known, coverage, changed, focus)
    affected = this_turn(session, region, affected, now, focus)
    region.row.recompute_from = None
    if not affected:
        return []

    rows = {row.id: row for row in session.scalars(_WITH_IDS, {"ids": list(affected)})}
    # A sequence whose outcome is known keeps the models that it was forecast with.
    decided = {name: row.models for name, row in rows.items() if row.state not in (*UNDECIDED, "retracted")}
    versions = {name: decided.get(name, region.row.active_models) for name in affected}

    @cache
    def models(chosen: frozenset[tuple[str, str]]) -> Models:
        return load_models(session, region.id, dict(chosen))

    settings = region.settings
    computed: dict[str, records.Sequence] = {}
    if footprints := [footprint for footprint in affected.values() if footprint]:
        span = min(each.start_us for each in footprints), max(each.end_us for each in footprints)
        catalog = known.load(needed_events(settings, footprints))
        evidence = load_evidence(session, region.row, settings, span, now)
        starts_us = {name: footprint.start_us for name, footprint in affected.items() if footprint}
        for view, names in views.share_out(starts_us):
            found = forecast_sequences(
                catalog,
                view.region,
                Models(),
                now,
                coverage=view.coverage,
                only={name: models(frozenset(versions[name].items())) for name in names},
                reviews=known.reviews,
                evidence=evidence,
                announced=known.announced,
                announced_outside=known.announced_outside,
                drafts=True,
            )
            computed |= {sequence.id: sequence for sequence in found}
    for name in sorted(rows.keys() - computed.keys()):
        computed[name] = retracted(session, rows[name], known)
    return [
        Computed(sequence, rows.get(name), versions[name], known.reviews.get(name, Review()).released)
        for name, sequence in computed.items()
    ]


def observe_stored(
    session: Session, region: StoredRegion, rows: Sequence[SequenceRow], now: datetime
) -> dict[str, Observed]:
    """What these sequences' outlooks look at."""
    settings = region.settings
    known = Known(session, settings, now)
    windows = [
        Footprint.of(settings, to_us(row.time), row.latitude, row.longitude, row.magnitude) for row in rows
    ]
    span = min(each.start_us for each in windows), max(each.end_us for each in windows)
    catalog = known.load(Needed(tuple(reach for each in windows for reach in each.for_outlook())))
    evidence = load_evidence(session, region.row, settings, span, now)
    starts_us = {row.id: to_us(row.time) for row in rows}
    observed: dict[str, Observed] = {}
    for view, names in Views.of(session, region.row, settings, now).share_out(starts_us):
        found = observe_sequences(
            catalog,
            view.region,
            now,
            view.coverage,
            known.reviews,
            evidence=evidence,
            announced=known.announced,
            announced_outside=known.announced_outside,
            every_large=True,
        )
        observed |= {main.sequence_id: each for main, each in found if main.sequence_id in names}
    return observed
