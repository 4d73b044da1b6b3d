"""Reading stored sequences. Staleness is judged here too, since a dead worker cannot report it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, and_, false, or_, select, tuple_
from sqlalchemy.orm import Session

from aftlight.live.cautions import marked_stale
from aftlight.live.records import State
from aftlight.nestore.classify import Light
from aftlight.times import from_us
from app.db.tables import ForecastRow, SequenceRow
from app.errors import NotFoundError
from app.forecasting.issuing import latest_rates
from app.forecasting.published import IssuedForecast, IssuedRates, PublishedSequence
from app.regions import all_regions


@dataclass(frozen=True)
class SequenceFilter:
    id: str | None = None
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


def _is_stale(session: Session, now: datetime) -> ColumnElement[bool]:
    behind = [
        and_(SequenceRow.region_id == region.id, SequenceRow.until > from_us(region.coverage.end_us))
        for region in all_regions(session)
        if region.coverage.end_us is not None and region.is_stale(now)
    ]
    return and_(SequenceRow.state != "retracted", or_(*behind)) if behind else false()


def list_sequences(
    session: Session, now: datetime, wanted: SequenceFilter, limit: int | None
) -> list[Listed]:
    """Newest first."""
    stale = _is_stale(session, now)
    query = select(SequenceRow.time, SequenceRow.id, SequenceRow.document, stale)
    for column, value in (
        (SequenceRow.id, wanted.id),
        (SequenceRow.region_id, wanted.region),
        (SequenceRow.light, wanted.light),
        (SequenceRow.parent_id, wanted.parent),
    ):
        if value is not None:
            query = query.where(column == value)
    if wanted.light == "green":
        query = query.where(~stale)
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
    return [
        Listed(time, name, _marked_stale(text) if is_stale else text)
        for time, name, text, is_stale in session.connection().execute(query)
    ]


def _marked_stale(text: str) -> str:
    return marked_stale(PublishedSequence.model_validate_json(text)).model_dump_json()


def get_sequence(session: Session, now: datetime, sequence_id: str) -> Listed:
    for found in list_sequences(session, now, SequenceFilter(id=sequence_id), 1):
        return found
    raise NotFoundError(f"there is no sequence {sequence_id!r}")


def sequence_row(session: Session, sequence_id: str) -> SequenceRow:
    row = session.get(SequenceRow, sequence_id)
    if row is None:
        raise NotFoundError(f"there is no sequence {sequence_id!r}")
    return row


def list_forecasts(session: Session, sequence_id: str, *, every_revision: bool) -> list[IssuedForecast]:
    """In order of interval, then revision."""
    query = (
        select(ForecastRow.document)
        .where(ForecastRow.sequence_id == sequence_row(session, sequence_id).id)
        .order_by(ForecastRow.interval_hours, ForecastRow.revision)
    )
    forecasts = [IssuedForecast.model_validate(document) for document in session.scalars(query)]
    if every_revision:
        return forecasts
    latest = {forecast.interval_hours: forecast for forecast in forecasts}
    return [forecast for forecast in latest.values() if not forecast.withdrawn]


def current_rates(session: Session, sequence: PublishedSequence) -> IssuedRates | None:
    row = latest_rates(session, sequence.id) if sequence.next_rates_at else None
    return IssuedRates.model_validate(row.document) if row else None
