"""Putting work on Procrastinate's queues, inside the caller's transaction."""

from datetime import datetime
from functools import cache

from procrastinate import App, SyncPsycopgConnector
from sqlalchemy.orm import Session

from app.foundation.db.connect import driver_connection

# Each task has a queue of the same name, so that long jobs never hold up alerts.
RUN_JOB, DELIVER, DELIVER_TO_FAILING = TASKS = "run_job", "deliver", "deliver_to_failing"


@cache
def _deferrer() -> App:
    # It never opens a connection of its own.
    return App(connector=SyncPsycopgConnector())


def enqueue(
    session: Session,
    task: str,
    lock: str | None = None,
    at: datetime | None = None,
    priority: int = 0,
    **arguments: int | str,
) -> None:
    """Tasks with one `lock` run one at a time. A higher `priority` starts first."""
    _deferrer().configure_task(
        task, queue=task, lock=lock, schedule_at=at, priority=priority, connection=driver_connection(session)
    ).defer(**arguments)
