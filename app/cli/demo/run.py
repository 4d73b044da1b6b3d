"""The demo: the real database, worker and API, fed by a local FDSN server."""

import math
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from aftlight.basics.geo import in_polygon
from aftlight.basics.times import DAY, HOUR, SECOND, from_us
from aftlight.catalogs.formats.feed_recording import FeedRecording
from aftlight.catalogs.magnitudes import MagnitudeRule
from aftlight.errors import InputError
from aftlight.regions.earthquakes import region_tenths, select_earthquakes
from aftlight.regions.region import Feed, Region
from app.cli.demo.fdsn_server import replay, serve_on_loopback
from app.cli.narrator import Narrator
from app.forecasting.regions.stored import install_region
from app.foundation.clock import FastClock
from app.foundation.running.installation import note_address
from app.foundation.running.service import open_service
from app.foundation.running.supervisor import address, listen, supervise
from app.foundation.settings import load_settings
from app.operations.sources.polling import poll_region

_POLL_SECONDS = 0.5
_STALE_AFTER_REAL_SECONDS = 15
# The API and the worker get this long to start before the clock runs.
_HEAD_START_SECONDS = 2


def before_largest_mainshock(recording: FeedRecording, region: Region) -> datetime:
    """A version that was later moved out of the region counts too, since its sequence is kept."""
    earthquakes = select_earthquakes(recording.versions, region)
    opens = earthquakes.tenths >= region.threshold_tenths(earthquakes.time_us)
    candidates = earthquakes[opens & in_polygon(region.polygon, earthquakes.latitude, earthquakes.longitude)]
    if not len(candidates):
        raise InputError(f"no earthquake in the catalogue opens a sequence in region {region.id}")
    return from_us(candidates.time_us[candidates.tenths.argmax()] - HOUR)


def _median_delay_seconds(recording: FeedRecording) -> float:
    """Of first versions. The fast clock polls too seldom for the service to measure it."""
    order = np.argsort(recording.shown_from_us, kind="stable")
    firsts = order[np.unique(recording.versions.id[order], return_index=True)[1]]
    delays_us = (recording.shown_from_us - recording.versions.time_us)[firsts]
    return float(np.clip(np.median(delays_us), 0, DAY)) / SECOND


def run_demo(recording: FeedRecording, region: Region, start: datetime, speed: float, port: int) -> None:
    # FDSN text carries one magnitude, so the region's choice among several is made here.
    if region.magnitude.prefer:
        sizes = region_tenths(recording.versions, region) / 10
        recording = replace(recording, versions=replace(recording.versions, magnitude=sizes))
        region = region.model_copy(update={"magnitude": MagnitudeRule(scale=region.magnitude.scale)})
    clock = FastClock(start=start, anchor=math.inf, speed=speed)
    with ExitStack() as stack:
        listener = stack.enter_context(listen("127.0.0.1", port))
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="aftlight-demo-"))
        # Never the operator's own database, whatever the environment says.
        settings = load_settings(Path(folder), database_url=None, migrate_on_start=True, clock=clock)
        service = stack.enter_context(open_service(settings))
        url = stack.enter_context(serve_on_loopback(replay(recording, clock)))
        feed = Feed(url=url, poll_seconds=_POLL_SECONDS, latency_seconds=_median_delay_seconds(recording))
        local = {
            "feeds": (feed,),
            "exercise": True,
            "stale_after_minutes": min(max(speed, 1) * _STALE_AFTER_REAL_SECONDS / 60, 5e5),
        }
        with service.transaction() as session:
            install_region(session, region.model_copy(update=local))
        note_address(service, address(listener))
        poll_region(service, region.id)
        clock.anchor = time.time() + _HEAD_START_SECONDS
        kind = "SIMULATED earthquakes" if region.simulated else "a replay of past earthquakes"
        print(f"Aftlight demo at {address(listener)}  (API pages: {address(listener)}/docs)")
        print(f"Playing {kind} from {start:%Y-%m-%d %H:%M} UTC at {speed:g} times real speed.")
        print("Ctrl-C stops it.", flush=True)
        environment = {"AFTLIGHT_CLOCK": clock.model_dump_json(), "AFTLIGHT_LOG_LEVEL": "WARNING"}
        supervise(service, listener, environment, Narrator(service, start - timedelta(days=7)).tell_news)
