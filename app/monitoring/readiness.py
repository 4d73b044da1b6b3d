"""Whether the service is able to do its work."""

import os
import socket
from datetime import timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from app.db.admin_tables import HeartbeatRow
from app.db.connect import is_migrated
from app.running.service import Service

HEARTBEAT_SECONDS = 5
_ALIVE_WITHIN = timedelta(seconds=6 * HEARTBEAT_SECONDS)


def beat(service: Service) -> None:
    statement = insert(HeartbeatRow).values(worker=f"{socket.gethostname()} {os.getpid()}", time=func.now())
    with service.transaction() as session:
        session.execute(statement.on_conflict_do_update(index_elements=["worker"], set_={"time": func.now()}))
        session.execute(delete(HeartbeatRow).where(HeartbeatRow.time < func.now() - timedelta(days=1)))


def live_workers(session: Session) -> int:
    return session.scalar(select(func.count()).where(HeartbeatRow.time > func.now() - _ALIVE_WITHIN)) or 0


def readiness(service: Service) -> dict[str, bool]:
    try:
        with service.transaction() as session:
            migrated = is_migrated(session.connection())
            return {
                "database": True,
                "migrations": migrated,
                "worker": migrated and live_workers(session) > 0,
            }
    except SQLAlchemyError:
        return dict.fromkeys(("database", "migrations", "worker"), False)
