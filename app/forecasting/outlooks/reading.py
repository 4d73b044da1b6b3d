"""Reading stored outlooks. Their age is judged here, since a dead worker cannot report it."""

from datetime import datetime, timedelta

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.forecasting.published import IssuedOutlook, PublishedSequence
from app.foundation.db.outlook_tables import OutlookRow
from app.foundation.db.tables import SequenceRow

OVERDUE_AFTER = timedelta(minutes=30)


class CurrentOutlook(IssuedOutlook):
    """The latest outlook, less any period that has ended."""

    stale: bool
    simulated: bool
    overdue: bool = Field(description="A newer outlook should have been issued by now.")


def current_outlook(session: Session, sequence: PublishedSequence, now: datetime) -> CurrentOutlook | None:
    query = select(OutlookRow.document, SequenceRow.outlook_outdated, SequenceRow.outlook_due_at)
    query = query.join(SequenceRow).where(
        SequenceRow.id == sequence.id, SequenceRow.outlook.is_not(None), SequenceRow.until > now
    )
    if (found := session.execute(query.order_by(OutlookRow.revision.desc()).limit(1)).first()) is None:
        return None
    issued = IssuedOutlook.model_validate(found.document)
    overdue = now > min(issued.next_at, found.outlook_due_at or now) + OVERDUE_AFTER
    since = {"stale": sequence.stale, "outdated": found.outlook_outdated, "overdue": overdue}
    reasons = tuple(dict.fromkeys([*issued.floor_reasons, *(code for code, holds in since.items() if holds)]))
    periods = tuple(each for each in issued.periods if each.end > now)
    content = {**dict(issued), "periods": periods, "floor_reasons": reasons, "is_floor": bool(reasons)}
    return CurrentOutlook(**content, stale=sequence.stale, simulated=sequence.simulated, overdue=overdue)


def week_chances(session: Session, sequence_id: str) -> list[tuple[datetime, float]]:
    """Of every stored outlook, oldest first."""
    query = select(OutlookRow.as_of, OutlookRow.week_strong).filter_by(sequence_id=sequence_id)
    return [(as_of, chance) for as_of, chance in session.execute(query.order_by(OutlookRow.revision))]
