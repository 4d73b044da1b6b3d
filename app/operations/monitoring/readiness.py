"""Whether the service is able to do its work."""

from datetime import timedelta

from sqlalchemy import func, select, text
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from app.foundation.db.admin_tables import HeartbeatRow
from app.foundation.db.faults import writing_fault
from app.foundation.db.migration import is_migrated
from app.foundation.db.queues import DELIVER, TASKS
from app.foundation.db.tables import SequenceRow
from app.foundation.running.service import Service

HEARTBEAT_SECONDS = 5
CHECKS = ("database", "migrations", "writing", "worker", "queues", "sequences")
_BEATS_WITHIN = timedelta(seconds=6 * HEARTBEAT_SECONDS)
# A beat that lies ahead is from before the clock was set back, and shows no life.
_IS_ALIVE = HeartbeatRow.time.between(func.now() - _BEATS_WITHIN, func.now() + _BEATS_WITHIN)
_AT_FAULT = select(SequenceRow.id).where(SequenceRow.fault.is_not(None)).limit(1)
# Each queue's worker has a heartbeat of its own, which goes through the queues' pool. An alert that nothing
# has started on shows a worker that beats but does not work.
_QUEUES_ARE_WORKED = text("""
    SELECT :count <=
        (SELECT count(*) FROM procrastinate_workers WHERE last_heartbeat > now() - interval '15 s')
    AND NOT EXISTS (
        SELECT FROM procrastinate_jobs job WHERE queue_name = :alerts AND status = 'todo'
        AND coalesce(scheduled_at, (SELECT max(at) FROM procrastinate_events WHERE job_id = job.id))
            < now() - interval '30 s'
    )
""").bindparams(count=len(TASKS), alerts=DELIVER)


def live_workers(session: Session) -> int:
    return session.scalar(select(func.count()).where(_IS_ALIVE)) or 0


def readiness(service: Service) -> dict[str, bool]:
    checks = dict.fromkeys(CHECKS, False)
    try:
        with service.transaction() as session:
            checks |= {"migrations": is_migrated(session.connection()), "database": True}
            if checks["migrations"]:
                faults = session.scalars(select(HeartbeatRow.fault).where(_IS_ALIVE)).all()
                checks["worker"] = bool(faults) and not any(faults)
                checks["queues"] = bool(session.scalar(_QUEUES_ARE_WORKED))
                checks["sequences"] = session.scalar(_AT_FAULT) is None
                checks["writing"] = writing_fault(session) is None
    except SQLAlchemyError:
        checks["database"] = False
    return checks
