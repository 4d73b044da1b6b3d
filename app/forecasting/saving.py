"""Writing a sequence's row: its draft, and what the public sees of it."""

from datetime import datetime

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from aftlight.live.drafts import with_fault
from aftlight.live.headline import as_public
from aftlight.models.sequences.outlooks import OutlookBrief
from aftlight.models.sequences.records import Standing
from aftlight.regions.region import Region
from app.forecasting.published import PublishedSequence
from app.foundation.db.tables import SequenceRow

_FOLLOWERS = select(SequenceRow).filter_by(lead_id=bindparam("lead"))


def outdates(now: Standing, then: Standing) -> bool:
    """Whether an outlook that was made for the sequence as it was then would now mislead."""
    facts = [(each.mainshock.magnitude, each.latest_strong and each.latest_strong.id) for each in (now, then)]
    return facts[0] != facts[1]


def stored_draft(row: SequenceRow) -> PublishedSequence:
    return PublishedSequence.model_validate_json(row.draft or row.document)


def stored_sequence(row: SequenceRow) -> PublishedSequence:
    return PublishedSequence.model_validate_json(row.document)


def save_sequence(
    session: Session, row: SequenceRow, draft: PublishedSequence, region: Region, now: datetime
) -> PublishedSequence:
    """Returns the sequence as it will be served. Those that it leads take its headline."""
    lead = session.get(SequenceRow, draft.led_by) if draft.led_by else None
    is_due = row.outlook_due_at is not None and row.outlook_due_at <= now
    sequence = as_public(
        with_fault(draft, row.outlook_fault) if row.outlook_fault else draft,
        region,
        OutlookBrief.model_validate(row.outlook) if row.outlook else None,
        is_outdated=bool(row.outlook_outdated),
        is_awaited=is_due or row.outlook_fault is not None,
        lead=stored_sequence(lead).headline if lead else None,
    )
    mainshock = sequence.mainshock
    row.mainshock_id, row.time, row.magnitude = mainshock.id, mainshock.time, mainshock.magnitude
    row.latitude, row.longitude = mainshock.latitude, mainshock.longitude
    row.radius_km, row.until = sequence.target.radius_km, sequence.target.until
    row.parent_id, row.lead_id, row.beyond_method = sequence.parent, sequence.led_by, sequence.beyond_method
    row.state, row.light, row.fault = sequence.state, sequence.light, sequence.fault
    row.due_at = min(filter(None, (sequence.next_forecast_at, sequence.next_rates_at)), default=None)
    row.document, row.draft = sequence.model_dump_json(), draft.model_dump_json()
    session.add(row)
    if sequence.headline and not sequence.led_by:
        for follower in session.scalars(_FOLLOWERS, {"lead": row.id}).all():
            save_sequence(session, follower, stored_draft(follower), region, now)
    return sequence
