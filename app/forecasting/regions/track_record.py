"""A region's public record: how its forecasts have turned out."""

from datetime import datetime

from pydantic import Field, TypeAdapter
from sqlalchemy import select
from sqlalchemy.orm import Session

from aftlight.basics.schema import Document
from aftlight.models.scoring.outlooks import OutlookRecord, ScoredOutlook, outlook_record
from aftlight.models.sequences.records import UNDECIDED
from aftlight.research.evaluation.hindcast import IntervalRecord, ScoredForecast, summarise
from app.foundation.db.outlook_tables import OutlookScoreRow
from app.foundation.db.tables import ForecastRow, SequenceRow

_SCORED = TypeAdapter(list[ScoredOutlook])


class TrackRecord(Document):
    live: list[IntervalRecord] = Field(description="Forecasts issued on time, as they were first issued.")
    awaiting_outcome: int = Field(
        description="Sequences with a live forecast and no outcome yet. Type A is known sooner than type B, "
        "so while these are many, the live record overstates type A."
    )
    hindcast: list[IntervalRecord] = Field(
        description="Forecasts made afterwards, from history, whose windows have ended. "
        "The models may have been trained on those sequences."
    )
    outlooks: OutlookRecord = Field(
        description="Live outlooks at set ages, each scored on the week that followed."
    )
    outlooks_after_strong: OutlookRecord = Field(
        description="Those of them that followed a strong aftershock."
    )


def scored_outlooks(session: Session, region_id: str) -> list[ScoredOutlook]:
    query = select(OutlookScoreRow.document, SequenceRow.time).join(SequenceRow)
    query = query.where(
        SequenceRow.region_id == region_id, SequenceRow.state != "retracted", OutlookScoreRow.due_at.is_(None)
    )
    # A sequence is known by its mainshock's time, so one whose time was revised must not count as two.
    return _SCORED.validate_python(
        [{**each, "mainshock_time": time} for each, time in session.execute(query)]
    )


def track_record(session: Session, region_id: str, now: datetime) -> TrackRecord:
    sequence = SequenceRow.id, SequenceRow.state, SequenceRow.until, SequenceRow.time, SequenceRow.magnitude
    query = (
        select(*sequence, ForecastRow.interval_hours, ForecastRow.revision, ForecastRow.scoring)
        .join(ForecastRow)
        .where(SequenceRow.region_id == region_id, SequenceRow.state != "retracted")
        .order_by(ForecastRow.revision)
    )
    awaiting = set()
    live: dict[tuple[str, float], ScoredForecast] = {}
    without_light = set()
    past: dict[tuple[str, float], ScoredForecast | None] = {}
    for name, state, until, time, magnitude, hours, revision, scoring in session.execute(query):
        late, withdrawn = scoring.pop("late"), scoring.pop("withdrawn")
        is_withheld = bool(scoring.pop("green_withheld", None))
        if state in UNDECIDED:
            awaiting.update([] if late else [name])
            continue
        scored = ScoredForecast(time, magnitude, hours, outcome="B" if state == "expired" else "A", **scoring)
        if late and until <= now:
            past[name, hours] = None if withdrawn else scored
        elif not late and revision == 1:
            live[name, hours] = scored
            without_light.update([(name, hours)] * is_withheld)
        elif (name, hours) in without_light and scored.light:
            # The first light that the public saw counts, though it came after the probabilities.
            live[name, hours] = live[name, hours]._replace(light=scored.light)
            without_light.remove((name, hours))
    outlooks = scored_outlooks(session, region_id)
    return TrackRecord(
        outlooks=outlook_record(outlooks),
        outlooks_after_strong=outlook_record([each for each in outlooks if each.trigger == "strong"]),
        live=summarise(live.values()),
        awaiting_outcome=len(awaiting),
        hindcast=summarise(filter(None, past.values())),
    )
