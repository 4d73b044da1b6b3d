"""How a worker shows that it is alive: to the API through the database, and to an outside monitor."""

import logging
import os
import socket
from datetime import timedelta

import httpx
from sqlalchemy import delete, func, select, text, update
from sqlalchemy.dialects.postgresql import insert

from app.foundation.clock import real_time
from app.foundation.db.admin_tables import HeartbeatRow
from app.foundation.db.alert_tables import DeliveryRow, SubscriptionRow
from app.foundation.db.tables import FeedRow
from app.foundation.running.service import Service
from app.ingest.agencies.network import proxy_for, verification_for
from app.operations.monitoring.readiness import readiness

log = logging.getLogger(__name__)
# A smaller step delays nothing that matters.
_LEAST_STEP = timedelta(seconds=2)
_WAITS = (
    FeedRow.next_poll_at,
    FeedRow.history_retry_at,
    DeliveryRow.next_attempt_at,
    SubscriptionRow.paused_until,
)
# By table. These are compared with the database's clock.
_DATABASE_TIMES = {
    "heartbeats": "time",
    "procrastinate_workers": "last_heartbeat",
    "procrastinate_jobs": "scheduled_at",
}


def follow_step_back(service: Service, own_step: timedelta) -> None:
    """When a clock is set back, move the stored waits with it, so that each keeps its length.

    A heartbeat from the future shows a step of the database's clock, even one made while no worker ran.
    So call this before each beat.
    """
    with service.transaction() as session:
        # The lock keeps two workers from following the same heartbeat.
        locked = select(HeartbeatRow.time).order_by(HeartbeatRow.worker).with_for_update()
        beats = session.scalars(locked).all()
        database_now = session.execute(select(func.clock_timestamp())).scalar_one()
        database_step = max(beats, default=database_now) - database_now
        step = max(own_step, database_step)
        if step < _LEAST_STEP:
            return
        log.warning("the clock was set back by %.0f s", step.total_seconds())
        for wait in _WAITS:
            session.execute(update(wait.class_).where(wait > real_time()).values({wait: wait - step}))
        if database_step >= _LEAST_STEP:
            for table, column in _DATABASE_TIMES.items():
                statement = f"UPDATE {table} SET {column} = {column} - :step WHERE {column} > :now"
                session.execute(text(statement), {"step": database_step, "now": database_now})


def beat(service: Service, fault: str | None = None) -> None:
    """`fault` says what keeps this worker from its work, if anything does."""
    state = {"time": func.now(), "fault": fault}
    statement = insert(HeartbeatRow).values(worker=f"{socket.gethostname()} {os.getpid()}", **state)
    with service.transaction() as session:
        session.execute(statement.on_conflict_do_update(index_elements=["worker"], set_=state))
        session.execute(delete(HeartbeatRow).where(HeartbeatRow.time < func.now() - timedelta(days=1)))


def ping_monitor(service: Service) -> bool:
    """Whether the monitor was told that all is well. It raises the alarm when the pings stop."""
    if service.settings.heartbeat_url is None or not all(readiness(service).values()):
        return False
    url = httpx.URL(service.settings.heartbeat_url.get_secret_value())
    # The address is never logged, because it holds the monitor's token.
    try:
        status = httpx.get(
            url, proxy=proxy_for(url), verify=verification_for(url), trust_env=False, timeout=10
        ).status_code
    except (httpx.HTTPError, OSError) as error:
        log.warning("the monitor at AFTLIGHT_HEARTBEAT_URL was not reached: %s", type(error).__name__)
        return False
    if status >= 300:
        log.warning("the monitor at AFTLIGHT_HEARTBEAT_URL answered with HTTP %d", status)
    return status < 300
