"""Running the API, the worker and the database together."""

import logging
import os
import signal
import socket
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial

from app.foundation.db.connect import database_url
from app.foundation.errors import SetupError
from app.foundation.running.child_processes import Child, python_module, spawn, stop
from app.foundation.running.embedded_database import EmbeddedPostgres
from app.foundation.running.service import Service
from app.foundation.running.signs_of_life import Probe, api_answers, probing, pulse_came
from app.foundation.running.systemd import notify
from app.foundation.running.watchdog import Watchdog

log = logging.getLogger(__name__)
_RESTART_AFTER_SECONDS = 2
_TURN_SECONDS = 0.25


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


class _Part:
    """A module that runs as a child, and is handed one socket."""

    def __init__(self, name: str, module: str, handed: socket.socket, variables: Mapping[str, str]) -> None:
        self._name = name
        self._handle = handed.fileno()
        self._command = python_module(module, str(self._handle))
        self._variables = variables
        self.process: Child | None = None

    def ensure_running(self) -> None:
        if self.process is not None:
            if self.process.poll() is None:
                return
            log.error("the %s stopped with code %s; restarting it", self._name, self.process.returncode)
            time.sleep(_RESTART_AFTER_SECONDS)
        self.process = spawn(self._command, env=self._variables, pass_fds=[self._handle])

    def abort(self) -> None:
        if self.process is not None:
            stop(self.process, signal.SIGKILL)

    def stop(self) -> None:
        if self.process is not None:
            stop(self.process)


def _keep_running(
    parts: Mapping[str, _Part | EmbeddedPostgres],
    take_heard: Callable[[], set[str]],
    watchdog: Watchdog,
    each_tick: Callable[[], None] | None,
) -> None:
    while True:
        began = time.monotonic()
        started = set()
        for name, part in parts.items():
            before = part.process
            part.ensure_running()
            if part.process is not before:
                watchdog.note_start(name)
                started.add(name)
        if each_tick:
            each_tick()
        time.sleep(_TURN_SECONDS)
        # A sign from a part that has only just started may be its predecessor's last.
        for name in watchdog.turn(take_heard() - started, time.monotonic() - began):
            log.error("the %s shows no sign of life", name)
            parts[name].abort()
            watchdog.note_start(name)


def supervise(
    service: Service,
    listener: socket.socket,
    environment: Mapping[str, str] | None = None,
    each_tick: Callable[[], None] | None = None,
) -> None:
    """Until interrupted, restart whichever part dies or hangs. Call from the main thread."""
    variables = {**child_environment(service), **(environment or {})}
    hang_seconds = service.settings.hang_seconds
    with ExitStack() as cleanup:
        pulses, workers_end = map(cleanup.enter_context, socket.socketpair())
        workers_end.setblocking(False)
        api = _Part("API", "app.web.server", listener, variables)
        worker = _Part("worker", "worker", workers_end, variables)
        parts: dict[str, _Part | EmbeddedPostgres] = {"API": api, "worker": worker}
        probes: dict[str, Probe] = {
            "API": partial(api_answers, listener, hang_seconds),
            "worker": partial(pulse_came, pulses),
        }
        if service.embedded:
            parts = {"database": service.embedded, **parts}
            probes["database"] = service.embedded.responds
        # These run from the last to the first. The database is stopped after them, by whoever opened it.
        cleanup.callback(worker.stop)
        cleanup.callback(api.stop)
        cleanup.callback(notify, "STOPPING=1", "STATUS=Stopping")
        take_heard = cleanup.enter_context(probing(probes))
        _keep_running(parts, take_heard, Watchdog(parts, hang_seconds), each_tick)
