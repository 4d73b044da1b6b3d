"""What the New Zealand region asks of an imitation of GeoNet, and how soon a first start is useful.

The earthquakes from M3 are GeoNet's, repeated back in time where more history is needed. Those below M3, and
the sizes of the answers, are simulated.
"""

import io
import threading
import time
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
from sqlalchemy import select

from aftlight.basics.times import MINUTE, YEAR, parse_iso, to_us
from aftlight.catalogs.catalog import Catalog, Details
from aftlight.catalogs.formats.export import write_quakeml
from aftlight.catalogs.formats.feed_recording import FeedRecording
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.shipped import load_region
from aftlight.regions.region import Feed
from app.cli.demo.fdsn_server import Reply, fdsn_text, select_events, serve_on_loopback
from app.forecasting.regions.stored import install_region
from app.foundation.db.tables import SequenceRow
from app.foundation.running.service import Service
from app.operations.sources.polling import poll_live, poll_region
from benchmarks.common import SHARED, report, scratch_service

_PLACE = Details(place="15 km south-east of a town with a name as long as most")


def _earthquakes(name: str) -> Catalog:
    real = read_catalog(SHARED / f"catalogs/{name}.csv.gz").catalog
    length_us, random = int(np.ptp(real.time_us)), np.random.default_rng(0)
    # A great earthquake's own copy must not hold it in its window.
    capped = replace(real, magnitude=real.magnitude.clip(max=6))
    turns = range(1, 16 * YEAR // length_us + 1)
    large = Catalog.join(
        [real, *(replace(capped, time_us=real.time_us - turn * length_us) for turn in turns)]
    )
    # With b = 1 there are nine from M2 to M3 for each from M3.
    small = large[np.repeat(np.arange(len(large)), 9)]
    small = replace(
        small,
        time_us=small.time_us + random.integers(MINUTE, 1440 * MINUTE, len(small)),
        magnitude=(2 - np.log10(random.uniform(0.1, 1, len(small)))).round(1),
    )
    both = Catalog.join([large, small]).in_time_order()
    names = np.array([f"2000p{row:06}" for row in range(len(both))], dtype=object)
    return replace(both, id=names, details=np.full(len(both), _PLACE))


@dataclass
class Imitation:
    recording: FeedRecording
    now: datetime
    seconds_each: float = 0
    megabytes: float = 0

    def respond(self, path: str, query: dict[str, str]) -> Reply:
        time.sleep(self.seconds_each)
        if "eventid" in query:
            row = int(query["eventid"].partition("p")[2])
            write_quakeml(event := self.recording.versions[row : row + 1], output := io.StringIO())
            # From 37 kB at M2.5 to 460 kB from M5 on.
            size = 37_000 * (460 / 37) ** np.clip((event.magnitude[0] - 2.5) / 2.5, 0, 1)
            body = f"{output.getvalue()}<!--{'x' * int(size)}-->"
        else:
            start = max(query["starttime"], query.get("updatedafter", ""))
            # Its boxes wrap across 180°, and all these earthquakes lie within the one asked for.
            bounds = {name: value for name, value in query.items() if "longitude" not in name}
            found = select_events(self.recording, to_us(self.now), bounds | {"starttime": start})
            if len(found) > 10_000:
                return Reply(413)
            body = fdsn_text(found) if len(found) else ""
        self.megabytes += (len(body) + 300) / 1e6
        return Reply(200 if body else 204, body)


def _install(service: Service, url: str) -> None:
    feeds = (Feed(provider="geonet", url=url),)
    with service.transaction() as session:
        install_region(session, load_region("new-zealand").model_copy(update={"feeds": feeds}))


def _measure_traffic(recording: FeedRecording, start: str, when: str, hours: int, target: str) -> None:
    geonet = Imitation(recording, parse_iso(start))
    with scratch_service(lambda: geonet.now) as service, serve_on_loopback(geonet.respond) as url:
        _install(service, url)
        poll_region(service, "new-zealand")
        report(f"GeoNet: a first start {when}", f"{geonet.megabytes:.0f} MB", "under 200 MB")
        geonet.megabytes = 0
        for _ in range(hours * 60):
            geonet.now += timedelta(minutes=1)
            poll_region(service, "new-zealand")
        report(f"GeoNet: the {hours} h after that, polled each minute", f"{geonet.megabytes:.0f} MB", target)


def _measure_first_light(recording: FeedRecording, start: str) -> None:
    geonet = Imitation(recording, parse_iso(start), seconds_each=3)
    with scratch_service(lambda: geonet.now) as service, serve_on_loopback(geonet.respond) as url:
        _install(service, url)
        began, poll = time.perf_counter(), threading.Thread(target=poll_live, args=[service, "new-zealand"])
        poll.start()
        lit = select(SequenceRow.id).where(
            SequenceRow.magnitude > 7.5, SequenceRow.time > geonet.now - timedelta(days=1)
        )
        while True:
            with service.transaction() as session:
                if session.scalar(lit.where(SequenceRow.state != "pending")):
                    break
            if not poll.is_alive():
                raise SystemExit("the first poll gave no forecast")
            time.sleep(0.1)
        what = "From a first start 7 h after Kaikōura to its forecast, when every request takes 3 s"
        report(what, f"{time.perf_counter() - began:.0f} s", "under 60 s")
        poll.join()


def main() -> None:
    crisis = FeedRecording.of(_earthquakes("nz_geonet_m3_2014_2017"))
    _measure_first_light(crisis, "2016-11-13T18:03")
    _measure_traffic(crisis, "2016-11-13T18:03", "7 h after Kaikōura", 3, "")
    _measure_traffic(
        FeedRecording.of(_earthquakes("nz_geonet_m3_2019_2026")),
        "2026-05-01",
        "on a quiet day",
        24,
        "under 100 MB",
    )


if __name__ == "__main__":
    main()
