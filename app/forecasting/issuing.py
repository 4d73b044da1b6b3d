"""Writing the difference between a computed sequence and the stored one."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from aftlight.live.cautions import RETRACTED, SIMULATED
from aftlight.live.records import UNDECIDED, Forecast, Review, Sequence
from aftlight.times import to_us
from app.db.tables import ForecastRow, SequenceRow
from app.forecasting.published import ForecastBrief, IssuedForecast, PublishedSequence
from app.regions import StoredRegion

_WITHDRAWN = "withdrawn"


@dataclass(frozen=True)
class Change:
    """What one refresh did to one sequence."""

    before: PublishedSequence | None
    after: PublishedSequence
    issued: tuple[IssuedForecast, ...]


def latest_revisions(session: Session, sequence_ids: Collection[str]) -> dict[str, dict[float, ForecastRow]]:
    keys = (ForecastRow.sequence_id, ForecastRow.interval_hours)
    query = (
        select(ForecastRow)
        .where(ForecastRow.sequence_id.in_(sequence_ids))
        .ext(distinct_on(*keys))
        .order_by(*keys, ForecastRow.revision.desc())
    )
    latest: dict[str, dict[float, ForecastRow]] = defaultdict(dict)
    for row in session.scalars(query):
        latest[row.sequence_id][row.interval_hours] = row
    return latest


def retracted(row: SequenceRow, review: Review) -> Sequence:
    before = PublishedSequence.model_validate_json(row.document)
    return Sequence(
        id=before.id,
        region=before.region,
        state="retracted",
        parent=before.parent,
        mainshock=before.mainshock,
        target=before.target,
        light=None,
        light_basis=None,
        simulated=before.simulated,
        warnings=(SIMULATED, RETRACTED) if before.simulated else (RETRACTED,),
        aftershock_count=0,
        decided_by=None,
        next_forecast_at=None,
        notes=review.notes,
        forecasts=(),
    )


def _why(before: IssuedForecast | None, after: Forecast) -> str:
    if before is None:
        return "first issue"
    if before.withdrawn:
        return "restored"
    if before.mainshock != after.mainshock:
        return "the mainshock was revised"
    if before.events != after.events:
        return "aftershocks were added, revised or deleted"
    if before.model_version != after.model_version:
        return "another model was put into service"
    return "other earthquakes or the region's settings changed"


@dataclass(frozen=True)
class Issuer:
    session: Session
    region: StoredRegion
    now: datetime
    reason: str | None = None

    def publish(
        self,
        sequence: Sequence,
        row: SequenceRow | None,
        latest: Mapping[float, ForecastRow],
        models: Mapping[str, str],
    ) -> Change | None:
        computed = {forecast.interval_hours: forecast for forecast in sequence.forecasts}
        current, rows, issued = [], [], []
        for hours in sorted({*computed, *latest}):
            forecast, previous = computed.get(hours), latest.get(hours)
            fingerprint = forecast.fingerprint() if forecast else _WITHDRAWN
            record = IssuedForecast.model_validate(previous.document) if previous else None
            if record is None or previous is None or previous.fingerprint != fingerprint:
                record = self._revise(record, forecast)
                issued.append(record)
                key = {"sequence_id": sequence.id, "interval_hours": hours, "revision": record.revision}
                rows.append(ForecastRow(**key, fingerprint=fingerprint, document=record.as_json()))
            if not record.withdrawn:
                current.append(ForecastBrief.of(record))
        after = PublishedSequence(**{**dict(sequence), "forecasts": tuple(current)})
        before = PublishedSequence.model_validate_json(row.document) if row else None
        self._save(row or SequenceRow(id=sequence.id, region_id=self.region.id), after, models)
        self.session.add_all(rows)
        return Change(before, after, tuple(issued)) if after != before else None

    def _revise(self, before: IssuedForecast | None, forecast: Forecast | None) -> IssuedForecast:
        if forecast is None:
            assert before is not None
            kept = ("interval_hours", "interval_end", "mainshock", "target")
            content = {**{name: getattr(before, name) for name in kept}, "withdrawn": True}
            reason = "withdrawn: later data leave this interval without a forecast"
        else:
            content, reason = dict(forecast), _why(before, forecast)
        delay_us = to_us(self.now) - to_us(content["interval_end"])
        return IssuedForecast(
            **{**content, "revision": before.revision + 1 if before else 1},
            issued_at=self.now,
            late=before.late if before else delay_us > self.region.settings.stale_after_us,
            reason=self.reason or reason,
            settings_version=self.region.row.settings_version,
        )

    def _save(self, row: SequenceRow, sequence: PublishedSequence, models: Mapping[str, str]) -> None:
        mainshock = sequence.mainshock
        row.mainshock_id, row.time, row.magnitude = mainshock.id, mainshock.time, mainshock.magnitude
        row.latitude, row.longitude = mainshock.latitude, mainshock.longitude
        row.radius_km, row.until = sequence.target.radius_km, sequence.target.until
        row.parent_id, row.state, row.light = sequence.parent, sequence.state, sequence.light
        row.due_at = sequence.next_forecast_at or (row.until if sequence.state in UNDECIDED else None)
        row.models = dict(models)
        row.document = sequence.model_dump_json()
        self.session.add(row)
