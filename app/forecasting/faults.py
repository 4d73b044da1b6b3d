"""Keeping an error in one sequence from stopping the others."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy.orm import Session

from aftlight.live.drafts import with_fault
from app.forecasting.regions.stored import StoredRegion
from app.forecasting.saving import save_sequence, stored_draft
from app.foundation.db.faults import DATABASE_FAULTS
from app.foundation.db.tables import SequenceRow

log = logging.getLogger(__name__)
TRY_AGAIN_AFTER = timedelta(minutes=1)


@dataclass
class Outcome:
    fault: str | None = None


@contextmanager
def kept_apart(session: Session, region: StoredRegion, sequence_id: str) -> Iterator[Outcome]:
    """Undo only this sequence's work if it raises an error. The outcome then has the kind of error."""
    outcome = Outcome()
    try:
        with session.begin_nested():
            yield outcome
    except DATABASE_FAULTS:
        raise
    except Exception as error:
        log.exception("the work on %s failed", sequence_id, extra={"region": region.id})
        outcome.fault = type(error).__name__


def mark_fault(session: Session, region: StoredRegion, now: datetime, sequence_id: str, fault: str) -> None:
    """Leave a stored sequence as it was, less any green, and have it worked out again soon."""
    with kept_apart(session, region, sequence_id):
        if row := session.get(SequenceRow, sequence_id):
            row.recheck_at = now + TRY_AGAIN_AFTER
            save_sequence(session, row, with_fault(stored_draft(row), fault), region.settings, now)
            region.row.generation += 1
