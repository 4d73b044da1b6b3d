"""A crowd, against bare FastAPI with the same bytes, and alerts meanwhile. It needs the program wrk."""

import re
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple

import httpx
import uvicorn
from fastapi import FastAPI, Response
from sqlalchemy import func, select

from aftlight.basics.times import DAY, to_us
from aftlight.catalogs.catalog import Catalog, Event
from app.foundation.db.tables import RegionRow, SequenceRow
from app.foundation.running.child_processes import spawn, stop
from app.foundation.running.service import Service
from app.foundation.running.supervisor import address, listen
from benchmarks.common import report, scratch_service
from benchmarks.live_service import LiveService, live_service
from benchmarks.simulated_region import NOW, forty_years, simulated_events

_PAGE = "/sequences/simulated.main"
_ROUTES = {
    "One sequence as JSON": (f"/v1{_PAGE}", "40% of bare"),
    "A sequence's page, with 3,765 aftershocks": (_PAGE, "15% of bare, p99 under 100 ms"),
    "The overview": ("/", "15% of bare"),
    "The open sequences as JSON": ("/v1/sequences?open=true", "15% of bare"),
}
_NEW_QUERY_EACH_TIME = """
n = 0
request = function() n = n + 1; return wrk.format(nil, "/v1/sequences?min_magnitude=" .. 4 + n / 1e6) end
"""


class Load(NamedTuple):
    each_second: float
    p99_ms: float

    def __str__(self) -> str:
        return f"{self.each_second:,.0f} a second, p99 {self.p99_ms:.0f} ms"


def hold_load(url: str, seconds: int, *options: str) -> Load:
    """Each of 32 connections asks again as soon as it is answered."""
    command = ["wrk", "-t1", "-c32", f"-d{seconds}", "--timeout", "30", "--latency", *options, url]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rate, slow = re.search(r"Requests/sec: +(\S+)", said), re.search(r"99% +([\d.]+)(\w+)", said)
    if not (rate and slow) or "Non-2xx" in said or "Socket errors" in said:
        raise SystemExit(said)
    return Load(float(rate[1]), float(slow[1]) * {"us": 0.001, "ms": 1, "s": 1000}[slow[2]])


def scripted_load(base: str, script: str) -> Load:
    with NamedTemporaryFile("w") as file:
        Path(file.name).write_text(script)
        return hold_load(base, 10, "-s", file.name)


def serve_bare(handle: str, path: str) -> None:
    api, body = FastAPI(), Path(path).read_bytes()

    @api.get("/")
    async def answer() -> Response:
        return Response(body)

    uvicorn.Server(uvicorn.Config(api, log_level="error")).run([socket.socket(fileno=int(handle))])


def _bare_load(body: bytes) -> Load:
    with listen("127.0.0.1", 0) as listener, NamedTemporaryFile() as file:
        Path(file.name).write_bytes(body)
        handle = listener.fileno()
        server = spawn([sys.executable, "-m", "benchmarks.crowd", str(handle), file.name], pass_fds=[handle])
        try:
            httpx.get(address(listener), timeout=60).raise_for_status()
            return hold_load(address(listener), 10)
        finally:
            stop(server)


def _measure_crowd(live: LiveService) -> None:
    base = str(live.api.base_url).rstrip("/")
    for what, (path, target) in _ROUTES.items():
        body = live.api.get(path).raise_for_status().content
        bare, ours = _bare_load(body), hold_load(base + path, 10)
        share = f"{ours.each_second / bare.each_second:.0%} of bare's {bare.each_second:,.0f}"
        report(f"{what}, {len(body) / 1000:.0f} kB", f"{share}: {ours}", target)
    report(
        "A list of 50 sequences, with a new query each time", scripted_load(base, _NEW_QUERY_EACH_TIME), ""
    )
    report("From the feed's answer to the webhook's arrival", live.alert_delays(12), "under 2 s")
    with ThreadPoolExecutor(1) as pool:
        crowd = pool.submit(hold_load, base + _PAGE, 30)
        report("The same, with the crowd on the page", live.alert_delays(10), "under 2 s")
        report("That page meanwhile, while each new mainshock renews it", crowd.result(), "")


def _measure_edit(service: Service, live: LiveService) -> None:
    start = time.perf_counter()
    live.api.patch("/v1/admin/regions/simulated", json={"radius_law": "uhrhammer"}).raise_for_status()
    delays = live.alert_delays(10, from_publishing=True)
    while True:
        with service.transaction() as session:
            if session.get_one(RegionRow, "simulated").history_from is None:
                count = session.scalar(select(func.count()).select_from(SequenceRow))
                break
        time.sleep(1)
    report(
        f"From a new mainshock in the feed to its webhook, just after an edit of {count:,} sequences",
        delays,
        "",
    )
    report("Working all those sequences out again", f"{time.perf_counter() - start:.0f} s", "")


def main() -> None:
    start_us = to_us(NOW) - 3 * DAY
    aftershocks = simulated_events("a", 3765, (start_us + 1, to_us(NOW)), [35.4, -117.6, 35.6, -117.4], 5.5)
    mainshock = Catalog.of([Event(start_us, 35.5, -117.5, 8, 7.1, id="main")])
    past = Catalog.join([forty_years(), mainshock, aftershocks]).in_time_order()
    with scratch_service() as service, live_service(service, past) as live:
        # The first outlooks of all the open sequences would otherwise take one of the cores.
        while not re.search(r"outlook_delay_seconds\S* 0.0\n", live.api.get("/metrics").text):
            time.sleep(1)
        _measure_crowd(live)
        _measure_edit(service, live)


if __name__ == "__main__":
    serve_bare(*sys.argv[1:]) if sys.argv[1:] else main()
