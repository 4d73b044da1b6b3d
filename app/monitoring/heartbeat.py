"""How a worker shows that it is alive: to the API through the database, and to an outside monitor."""

import logging
import os
import socket
from datetime import timedelta

import httpx
from sqlalchemy import delete, func
from sqlalchemy.dialects.postgresql import insert

from app.agencies.network import proxy_for, verification_for
from app.db.admin_tables import HeartbeatRow
from app.monitoring.readiness import readiness
from app.running.service import Service

log = logging.getLogger(__name__)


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
