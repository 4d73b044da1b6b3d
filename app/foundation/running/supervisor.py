"""Running the API, the worker and the database together."""

import logging
import os
import signal
import socket
import time
from collections.abc import Callable, Mapping

from app.foundation.db.connect import database_url
from app.foundation.errors import SetupError
from app.foundation.running.child_processes import Child, python_module, spawn, stop
from app.foundation.running.service import Service

log = logging.getLogger(__name__)
_RESTART_AFTER_SECONDS = 2


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=1024)
    except OSError as error:
        raise SetupError(f"cannot listen on {host} port {port}: {error.strerror}") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def interrupt_on_signals() -> None:
    """Make every polite request to stop act as one Ctrl-C, and let the clean-up finish."""
    polite = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        polite.append(signal.SIGHUP)

    def interrupt(number: int, frame: object) -> None:
        for each in polite:
            signal.signal(each, signal.SIG_IGN)
        raise KeyboardInterrupt

    for each in polite:
        signal.signal(each, interrupt)


def child_environment(service: Service) -> dict[str, str]:
    url = database_url(service.engine)
    return {**os.environ, "AFTLIGHT_DATABASE_URL": url, "AFTLIGHT_MIGRATE_ON_START": "false"}


def supervise(
    service: Service,
    listener: socket.socket,
    environment: Mapping[str, str] | None = None,
    each_tick: Callable[[], None] | None = None,
) -> None:
    """Until interrupted, restart whichever part dies. Call from the main thread."""
    commands = {
        "API": python_module("app.web.server", str(listener.fileno())),
        "worker": python_module("worker"),
    }
    variables = {**child_environment(service), **(environment or {})}
    children: dict[str, Child] = {}
    try:
        while True:
            if service.embedded:
                service.embedded.ensure_running()
            for name, command in commands.items():
                child = children.get(name)
                if child is not None and child.poll() is not None:
                    log.error("the %s stopped with code %s; restarting it", name, child.returncode)
                    time.sleep(_RESTART_AFTER_SECONDS)
                    child = None
                if child is None:
                    handles = [listener.fileno()] if name == "API" else []
                    children[name] = spawn(command, env=variables, pass_fds=handles)
            if each_tick:
                each_tick()
            time.sleep(0.25)
    finally:
        for child in children.values():
            stop(child)
