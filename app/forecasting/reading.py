"""Reading stored sequences. Staleness is judged here too, since a dead worker cannot report it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import DateTime, Text, and_, bindparam, case, func, literal_column, select, tuple_
from sqlalchemy.orm import Session

from aftlight.basics.schema import Document
from aftlight.basics.words import say
from aftlight.live.cautions import marked_stale
from aftlight.models.nestore.classify import Light
from aftlight.models.sequences.records import Forecast, State
from app.forecasting.published import IssuedForecast, IssuedRates, PublishedSequence
from app.foundation.db.tables import ForecastRow, RatesRow, RegionRow, SequenceRow
from app.foundation.errors import NotFoundError


@dataclass(frozen=True)
class SequenceFilter:
    region: str | None = None
    states: Sequence[State] = ()
    light: Light | None = None
    min_magnitude: float | None = None
    start: datetime | None = None
    end: datetime | None = None
    parent: str | None = None
    open_only: bool = False
    before: tuple[datetime, str] | None = None


class Listed(NamedTuple):
    time: datetime
    id: str
    json: str

    def parsed(self) -> PublishedSequence:
        return PublishedSequence.model_validate_json(self.json)


NOW = bindparam("now", None, DateTime(timezone=True))
REGION_IS_STALE = func.coalesce(RegionRow.fresh_until < NOW, True)
# A sequence with nothing due has been read to its end, or is over for another reason.
_IS_STALE = and_(REGION_IS_STALE, SequenceRow.due_at.is_not(None))
_LISTED = select(SequenceRow.time, SequenceRow.id, SequenceRow.document, _IS_STALE).join(RegionRow)
# All that the served sequences depend on: while this answer stays the same, so do they. The last
# column is PostgreSQL's mark of the row's version, which also changes when more earthquakes have been read.
EDITIONS = select(
    RegionRow.id,
    RegionRow.generation,
    REGION_IS_STALE,
    # One time of stale data must not pass for another.
    case((REGION_IS_STALE, RegionRow.fresh_until)),
    literal_column("regions.xmin", Text),
).order_by(RegionRow.id)


def _listed(time: datetime, sequence_id: str, text: str, is_stale: bool) -> Listed:
    if is_stale:
        text = marked_stale(PublishedSequence.model_validate_json(text)).model_dump_json()
    return Listed(time, sequence_id, text)


def list_sequences(
    session: Session, now: datetime, wanted: SequenceFilter, limit: int | None
) -> list[Listed]:
    """Newest first."""
    query = _LISTED
    for column, value in (
        (SequenceRow.region_id, wanted.region),
        (SequenceRow.light, wanted.light),
        (SequenceRow.parent_id, wanted.parent),
    ):
        if value is not None:
            query = query.where(column == value)
    if wanted.light == "green":
        query = query.where(~_IS_STALE)
    if wanted.states:
        query = query.where(SequenceRow.state.in_(wanted.states))
    if wanted.min_magnitude is not None:
        query = query.where(SequenceRow.magnitude >= wanted.min_magnitude)
    if wanted.start:
        query = query.where(SequenceRow.time >= wanted.start)
    if wanted.end:
        query = query.where(SequenceRow.time <= wanted.end)
    if wanted.open_only:
        query = query.where(SequenceRow.until > now, SequenceRow.state != "retracted")
    if wanted.before:
        query = query.where(tuple_(SequenceRow.time, SequenceRow.id) < wanted.before)
    query = query.order_by(SequenceRow.time.desc(), SequenceRow.id.desc()).limit(limit)
    return [_listed(*row) for row in session.execute(query, {"now": now})]


def get_sequence(session: Session, now: datetime, sequence_id: str) -> Listed:
    row = session.execute(_LISTED.where(SequenceRow.id == sequence_id), {"now": now}).first()
    if row is None:
        raise NotFoundError(say("there is no sequence {id}", id=repr(sequence_id)))
    return _listed(*row)


def sequence_row(session: Session, sequence_id: str) -> SequenceRow:
    row = session.get(SequenceRow, sequence_id)
    if row is None:
        raise NotFoundError(say("there is no sequence {id}", id=repr(sequence_id)))
    return row


def list_forecasts(session: Session, sequence_id: str, *, every_revision: bool) -> list[IssuedForecast]:
    """In order of interval, then revision."""
    query = (
        select(ForecastRow.document)
        .where(ForecastRow.sequence_id == sequence_row(session, sequence_id).id)
        .order_by(ForecastRow.interval_hours, ForecastRow.revision)
    )
    forecasts = [IssuedForecast.model_validate(document) for document in session.scalars(query)]
    return forecasts if every_revision else standing_forecasts(forecasts)


def standing_forecasts(revisions: Sequence[IssuedForecast]) -> list[IssuedForecast]:
    """Each interval's last revision, unless it withdraws the forecast."""
    latest = {forecast.interval_hours: forecast for forecast in revisions}
    return [forecast for forecast in latest.values() if not forecast.withdrawn]


def current_rates(session: Session, sequence: PublishedSequence) -> IssuedRates | None:
    query = select(RatesRow).filter_by(sequence_id=sequence.id).order_by(RatesRow.revision.desc())
    row = session.scalar(query.limit(1)) if sequence.next_rates_at else None
    return IssuedRates.model_validate(row.document) if row else None


class HeldLight(Document):
    sequence: PublishedSequence
    since: datetime
    forecast: Forecast


def held_lights(session: Session, now: datetime) -> list[HeldLight]:
    """For analysts only."""
    query = select(SequenceRow).where(SequenceRow.held.is_not(None)).order_by(SequenceRow.held_since)
    return [
        HeldLight(
            sequence=get_sequence(session, now, row.id).parsed(),
            since=row.held_since or now,
            forecast=Forecast.model_validate(row.held),
        )
        for row in session.scalars(query).all()
    ]
