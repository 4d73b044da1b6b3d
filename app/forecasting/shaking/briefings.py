"""Each sequence's briefings, kept as a record of what its page and its messages said."""

from datetime import datetime

from sqlalchemy import bindparam, delete, select
from sqlalchemy.orm import Session

from aftlight.basics.schema import Document
from aftlight.live.shaking_words import shaking_chance, times_usual
from aftlight.models.shaking.briefing import Briefing
from aftlight.regions.towns import towns_near
from app.forecasting.published import PublishedSequence
from app.foundation.db.shaking_tables import BriefingRow

BRIEFINGS_KEPT = 500
_TOWNS_IN_ALERT = 3
_LATEST = (
    select(BriefingRow.document)
    .filter_by(sequence_id=bindparam("sequence"))
    .order_by(BriefingRow.revision.desc())
    .limit(1)
)


class IssuedBriefing(Briefing):
    revision: int
    as_of: datetime


class NamedTown(Document):
    name: str
    population: int
    # Null where the first briefing is not ready. The towns are then the largest near the mainshock.
    p_vi: float | None = None


def latest_briefing(session: Session, sequence_id: str) -> IssuedBriefing | None:
    document = session.scalar(_LATEST, {"sequence": sequence_id})
    return IssuedBriefing.model_validate(document) if document else None


def _as_read(briefing: Briefing) -> tuple[object, ...]:
    """What a reader sees of it, after rounding."""
    towns = [
        (
            each.name,
            times_usual(each.p_vi, each.usual_vi),
            *map(shaking_chance, (each.p_v, each.p_vi, each.p_vii)),
        )
        for each in briefing.towns
    ]
    return towns, briefing.scenarios, briefing.raised_until


def record_briefing(session: Session, sequence_id: str, briefing: Briefing, as_of: datetime) -> None:
    """Store it if it reads otherwise than the last one."""
    latest = latest_briefing(session, sequence_id)
    if latest and _as_read(latest) == _as_read(briefing):
        return
    issued = IssuedBriefing(**dict(briefing), revision=latest.revision + 1 if latest else 1, as_of=as_of)
    session.add(BriefingRow(sequence_id=sequence_id, revision=issued.revision, document=issued.as_json()))
    is_old = BriefingRow.revision <= issued.revision - BRIEFINGS_KEPT
    session.execute(delete(BriefingRow).filter_by(sequence_id=sequence_id).where(is_old))


def towns_for_alert(session: Session, sequence: PublishedSequence, now: datetime) -> list[NamedTown]:
    """An alert never waits for a briefing."""
    if not sequence.is_open_at(now):
        return []
    if briefing := latest_briefing(session, sequence.led_by or sequence.id):
        # The town with the highest chance may be a hamlet, so the largest of the others go with it.
        others = sorted(briefing.towns[1:], key=lambda each: -each.population)
        towns = [*briefing.towns[:1], *others][:_TOWNS_IN_ALERT]
        return [NamedTown(name=each.name, population=each.population, p_vi=each.p_vi) for each in towns]
    main = sequence.mainshock
    near = towns_near(main.latitude, main.longitude, sequence.target.radius_km, _TOWNS_IN_ALERT)
    return [NamedTown(name=each.name, population=each.population) for each in near]
