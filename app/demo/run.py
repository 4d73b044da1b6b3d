"""The demo: the real database, worker and API, fed by a local FDSN server."""

import math
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from aftlight.catalog import Catalog
from aftlight.earthquakes import region_tenths, select_earthquakes
from aftlight.errors import InputError
from aftlight.magnitudes import MagnitudeRule
from aftlight.region import Feed, Region
from aftlight.sequences.mainshocks import find_mainshocks
from aftlight.times import HOUR, from_us
from app.clock import FastClock
from app.demo.fdsn_server import replay, serve_on_loopback
from app.regions.stored import install_region
from app.running.service import Service, open_service
from app.running.supervisor import address, listen, supervise
from app.settings import load_settings
from app.sources.polling import poll_region

_POLL_SECONDS = 0.5
_STALE_AFTER_REAL_SECONDS = 15
# The API and the worker get this long to start before the clock runs.
_HEAD_START_SECONDS = 2


def before_largest_mainshock(catalog: Catalog, region: Region) -> datetime:
    earthquakes = select_earthquakes(catalog, region)
    rows = [mainshock.row for mainshock in find_mainshocks(earthquakes, region)]
    if not rows:
        raise InputError(f"no earthquake in the catalogue opens a sequence in region {region.id}")
    return from_us(earthquakes.time_us[max(rows, key=earthquakes.magnitude)] - HOUR)


def run_demo(
    catalog: Catalog,
    region: Region,
    start: datetime,
    speed: float,
    port: int,
    narrate: Callable[[Service, datetime], None],
) -> None:
    """`narrate` is called often, to tell of the sequences since a time."""
    # FDSN text carries one magnitude, so the region's choice among several is made here.
    if region.magnitude.prefer:
        catalog = replace(catalog, magnitude=region_tenths(catalog, region) / 10)
        region = region.model_copy(update={"magnitude": MagnitudeRule(scale=region.magnitude.scale)})
    clock = FastClock(start=start, anchor=math.inf, speed=speed)
    with ExitStack() as stack:
        listener = stack.enter_context(listen("127.0.0.1", port))
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="aftlight-demo-"))
        # Never the operator's own database, whatever the environment says.
        settings = load_settings(Path(folder), database_url=None, migrate_on_start=True, clock=clock)
        service = stack.enter_context(open_service(settings))
        feed = Feed(
            url=stack.enter_context(serve_on_loopback(replay(catalog, clock))), poll_seconds=_POLL_SECONDS
        )
        local = {
            "feeds": (feed,),
            "exercise": True,
            "stale_after_minutes": min(max(speed, 1) * _STALE_AFTER_REAL_SECONDS / 60, 5e5),
        }
        with service.transaction() as session:
            install_region(session, region.model_copy(update=local))
        poll_region(service, region.id)
        clock.anchor = time.time() + _HEAD_START_SECONDS
        kind = "SIMULATED earthquakes" if region.simulated else "a replay of past earthquakes"
        print(f"Aftlight demo at {address(listener)}  (API pages: {address(listener)}/docs)")
        print(f"Playing {kind} from {start:%Y-%m-%d %H:%M} UTC at {speed:g} times real speed.")
        print("Ctrl-C stops it.", flush=True)
        environment = {"AFTLIGHT_CLOCK": clock.model_dump_json(), "AFTLIGHT_LOG_LEVEL": "WARNING"}
        supervise(service, listener, environment, lambda: narrate(service, start - timedelta(days=7)))
