"""Faults that only root can make: connections that are dropped without a word, and a disk that fills.

It needs unshare, ip and iptables, and runs in network and mount namespaces of its own.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psycopg

from aftlight.basics.times import DAY, SECOND, to_us
from aftlight.catalogs.catalog import Event
from app.foundation.clock import real_time
from app.foundation.db.binaries import server_program, server_user
from app.foundation.running.child_processes import spawn, stop
from app.foundation.running.embedded_database import EmbeddedPostgres
from app.foundation.running.service import open_service
from app.foundation.settings import Settings
from benchmarks.common import report
from benchmarks.live_service import LiveService, live_service
from benchmarks.simulated_region import BOX, NOW, simulated_events

_URL = "postgresql://aftlight@127.0.0.1:5432/postgres"


def _run(command: str) -> None:
    subprocess.run(command.split(), check=True)


def _seconds_until(condition: Callable[[], object], patience_seconds: float = 180) -> float:
    start = time.perf_counter()
    while not condition():
        if time.perf_counter() - start > patience_seconds:
            raise SystemExit("the awaited state never came")
        time.sleep(0.2)
    return time.perf_counter() - start


def _is_ready(live: LiveService) -> bool:
    return live.api.get("/readyz").status_code == 200


def _drop_connections(live: LiveService) -> None:
    """Every open connection loses all its packets, both ways. New ones work, as after a failover."""
    with psycopg.connect(_URL) as connection:
        others = "SELECT client_port FROM pg_stat_activity WHERE client_port > 0 AND pid <> pg_backend_pid()"
        ports = [port for (port,) in connection.execute(others)]
    for port in ports:
        for source, target in ((port, 5432), (5432, port)):
            _run(f"iptables -A INPUT -p tcp --sport {source} --dport {target} -j DROP")
    start, event_id = time.perf_counter(), live.strike(6.8)
    noticed = _seconds_until(lambda: not _is_ready(live))
    arrived = live.webhook_time(event_id) - start
    _seconds_until(lambda: _is_ready(live))
    report(
        f"{len(ports)} database connections are dropped without a word, and an M6.8 strikes",
        f"not ready after {noticed:.0f} s; the webhook came after {arrived:.0f} s",
        "",
    )


def _fill_disk(live: LiveService, folder: Path) -> None:
    with suppress(OSError), (folder / "ballast").open("wb", buffering=0) as ballast:
        while True:
            ballast.write(bytes(4096))
    # They use up the room that is left inside the tables' own pages.
    now_us = to_us(real_time()) - 2 * SECOND
    live.news += [Event(now_us + n, 33, -115 - n / 1e4, 8, 2.1, id=f"small{n}") for n in range(300)]
    event_id = live.strike(6.8)
    noticed = _seconds_until(lambda: not _is_ready(live))

    def error() -> str:
        return str(live.api.get("/v1/regions/simulated").json()["feeds"][0]["last_error"])

    shown = noticed + _seconds_until(lambda: "No space left" in error())
    print(f"The feed's health said: {error()}", file=sys.stderr)
    (folder / "ballast").unlink()
    freed = time.perf_counter()
    arrived = live.webhook_time(event_id) - freed
    _seconds_until(lambda: _is_ready(live))
    report(
        "The disk fills, and an M6.8 strikes",
        f"not ready after {noticed:.0f} s, and in the feed's health after {shown:.0f} s; "
        f"the webhook came {arrived:.0f} s after room was made",
        "",
    )


def _answers() -> bool:
    with suppress(psycopg.OperationalError), psycopg.connect(_URL):
        return True
    return False


def _measure(folder: Path) -> None:
    embedded, cluster = EmbeddedPostgres(folder), folder / "postgres"
    embedded.ensure_running()
    embedded.stop()
    options = ("--listen_addresses=127.0.0.1", "--unix_socket_directories=", "--log_min_messages=fatal")
    server = spawn(
        [server_program("postgres"), "-D", str(cluster), *options], cwd="/", **server_user(cluster)
    )
    try:
        _seconds_until(_answers)
        past = simulated_events("e", 2000, (to_us(NOW) - 30 * DAY, to_us(NOW)), BOX, 3)
        with (
            open_service(Settings.model_validate({"database_url": _URL})) as service,
            live_service(service, past) as live,
        ):
            _seconds_until(lambda: _is_ready(live))
            _drop_connections(live)
            _fill_disk(live, folder)
    finally:
        stop(server, signal.SIGQUIT)


def main() -> None:
    if sys.argv[1:] != ["--inside"]:
        os.execvp(
            "unshare", ["unshare", "--net", "--mount", sys.executable, "-m", "benchmarks.outages", "--inside"]
        )
    _run("ip link set lo up")
    with tempfile.TemporaryDirectory() as folder:
        _run(f"mount -t tmpfs -o size=200m,mode=755 tmpfs {folder}")
        try:
            _measure(Path(folder))
        finally:
            _run(f"umount --lazy {folder}")


if __name__ == "__main__":
    main()
