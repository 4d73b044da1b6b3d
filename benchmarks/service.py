"""The API and polling, with a million simulated events and 5,000 sequences stored."""

import statistics
import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np
from sqlalchemy import func, select, text

from aftlight.catalog import Catalog, Event
from aftlight.progress import silent
from aftlight.region import Feed, Region
from aftlight.shipped import load_region
from aftlight.times import DAY, HOUR, YEAR, from_us, to_us
from app.agencies.scope import source_name
from app.db.tables import EventRow, SequenceRow
from app.demo.fdsn_server import Reply, replay, serve_on_loopback
from app.events.reports import PushReport
from app.jobs.context import Job
from app.jobs.history import store_catalog
from app.journey import store_only
from app.regions.stored import install_region
from app.running.child_processes import python_module, spawn, stop
from app.running.service import Service
from app.running.supervisor import child_environment, listen
from app.sources.polling import poll_region
from benchmarks.common import report, scratch_service
from benchmarks.http_load import hold_load

_NOW = datetime.now(UTC).replace(microsecond=0)


def simulated_events(
    name: str, count: int, span_us: tuple[int, int], box: list[float], largest: float
) -> Catalog:
    """Spread evenly, with Gutenberg-Richter magnitudes from 2."""
    random = np.random.default_rng(count)
    north, east = random.uniform(box[:2], box[2:], (count, 2)).round(4).T
    sizes = np.minimum(2 + random.exponential(1 / np.log(10), count), largest).round(2)
    catalog = Catalog.from_arrays(random.integers(*span_us, count), north, east, np.full(count, 8.0), sizes)
    return replace(
        catalog, id=np.array([f"{name}{row}" for row in range(count)], dtype=object)
    ).in_time_order()


@dataclass
class Stage:
    """The feed and the clock. The time that the feed spends is kept apart from the service's own."""

    catalog: Catalog
    now: datetime = _NOW
    feed_seconds: float = 0

    def respond(self, path: str, query: dict[str, str]) -> Reply:
        start = time.perf_counter()
        reply = replay(self.catalog, lambda: self.now)(path, query)
        self.feed_seconds += time.perf_counter() - start
        return reply

    def own_seconds(self, service: Service, later: timedelta = timedelta()) -> float:
        self.now, self.feed_seconds, start = self.now + later, 0, time.perf_counter()
        poll_region(service, "simulated")
        return time.perf_counter() - start - self.feed_seconds

    def add(self, events: Catalog) -> None:
        self.catalog = Catalog.join([self.catalog, events]).in_time_order()


def _fill(service: Service, region: Region, stage: Stage) -> None:
    with service.transaction() as session:
        install_region(session, region)
    store_catalog(Job(service, region, {}, silent), stage.catalog, source_name(region.feeds[0]))
    with service.transaction() as session:
        whole = PushReport(complete_from=from_us(region.eras[0].start_us), complete_through=stage.now)
        store_only(session, region.id, service.clock, whole)
    poll_region(service, region.id)
    _tidy(service)


def _tidy(service: Service) -> None:
    """What autovacuum would have done over the years."""
    with service.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.execute(text("VACUUM ANALYZE"))
        connection.execute(text("CHECKPOINT"))


def _measure_api(service: Service) -> None:
    with service.transaction() as session:
        names = session.scalars(select(SequenceRow.id).order_by(func.md5(SequenceRow.id))).all()
    with listen("127.0.0.1", 0) as listener:
        environment = child_environment(service) | {"AFTLIGHT_LOG_LEVEL": "WARNING"}
        api = spawn(
            python_module("app.web.server", str(listener.fileno())),
            env=environment,
            pass_fds=[listener.fileno()],
        )
        try:
            port = listener.getsockname()[1]
            first = httpx.get(url := f"http://127.0.0.1:{port}/v1/sequences", timeout=60)
            lists = [
                f"/v1/sequences?{query}"
                for query in ("", "state=expired", f"cursor={first.json()['next']}", "region=simulated")
            ]
            reads = [f"/v1/sequences/{name}" for name in names]
            hold_load(port, [*lists, *reads[:4]], 2)
            target = "500 a second, p99 under 100 ms"
            report("Listing sequences, 50 a page", hold_load(port, lists, 10), target)
            unseen = [f"/v1/sequences?min_magnitude={4 + n / 1e6}" for n in range(20_000)]
            report("Listing, with a query never seen before each time", hold_load(port, unseen, 10), "")
            report("Reading sequences", hold_load(port, reads, 10), target)
            report(
                "An unchanged answer",
                httpx.get(url, headers={"If-None-Match": first.headers["ETag"]}).status_code,
                "304",
            )
        finally:
            stop(api)


def _measure_idle_poll(service: Service, stage: Stage) -> None:
    with service.transaction() as session:
        events, sequences = (
            session.scalar(select(func.count()).select_from(each)) for each in (EventRow, SequenceRow)
        )
    seconds = [stage.own_seconds(service) for _ in range(50)]
    measured = (
        f"median {1000 * statistics.median(seconds):.0f} ms, mean {1000 * statistics.mean(seconds):.0f} ms"
    )
    report(f"A poll with nothing new; {events:,} events, {sequences:,} sequences", measured, "under 50 ms")


def _measure_busy_poll(service: Service, stage: Stage) -> None:
    start_us, box = to_us(stage.now) + 1, [35.4, -117.6, 35.6, -117.4]
    # The rest of the region goes on as before. Otherwise its network would seem to have stalled.
    stage.add(simulated_events("later", 550, (start_us, start_us + 8 * DAY), [32, -124, 41, -114], 3))
    stage.add(Catalog.of([Event(start_us, 35.5, -117.5, 8, 7.5, id="main")]))
    stage.add(simulated_events("early", 20_000, (start_us + 1, start_us + 30 * HOUR), box, 6.2))
    stage.own_seconds(service, timedelta(hours=30))
    for label, polled_meanwhile in (("", True), ("; after a day's downtime", False)):
        seconds = []
        for _ in range(3):
            day_us = to_us(stage.now), to_us(stage.now) + DAY
            # The sequence's next forecast falls due 18 h on. Until then, polls keep other sequences current.
            waited = timedelta(hours=17.9 if polled_meanwhile else 0)
            stage.own_seconds(service, waited)
            stage.add(
                simulated_events(f"burst{day_us[0]}-", 2000, (day_us[0], day_us[0] + 18 * HOUR), box, 6.2)
            )
            seconds.append(
                stage.own_seconds(service, timedelta(hours=18.1 if polled_meanwhile else 24) - waited)
            )
            stage.own_seconds(service, from_us(day_us[1]) - stage.now)
        measured = f"median {statistics.median(seconds):.2f} s, worst of 3 {max(seconds):.2f} s"
        what = f"A poll that brings 2,000 events and a forecast to a sequence of 20,000 or more{label}"
        report(what, measured, "under 2 s" if polled_meanwhile else "")


def _multiply_history(service: Service) -> None:
    older = text(
        "INSERT INTO events (region_id, id, time, latitude, longitude, magnitude, largest_magnitude, "
        "magnitude_type, event_type, place, source, deleted) "
        "SELECT 'simulated', 'older' || n, timestamptz '1900-01-01' + n * interval '4 minutes', "
        "36, -118, 2, 2, '', '', '', 'upload:1', false FROM generate_series(1, 9000000) n"
    )
    with service.transaction() as session:
        session.execute(older)
    _tidy(service)


def main() -> None:
    stage = Stage(
        simulated_events("e", 1_000_000, (to_us(_NOW) - 40 * YEAR, to_us(_NOW)), [32, -124, 41, -114], 7)
    )
    with scratch_service(lambda: stage.now) as service, serve_on_loopback(stage.respond) as feed:
        settings = {
            "id": "simulated",
            "simulated": True,
            "polygon": None,
            "eras": [{"start": "1985-01-01", "min_mainshock": 4.3, "completeness": 2.0}],
            "feeds": [Feed(url=feed)],
            # The API runs on the real clock, and must not spend the test marking sequences stale.
            "stale_after_minutes": 525_600,
        }
        _fill(service, Region.model_validate(load_region("california").as_json() | settings), stage)
        _measure_api(service)
        _measure_idle_poll(service, stage)
        _multiply_history(service)
        _measure_idle_poll(service, stage)
        _measure_busy_poll(service, stage)


if __name__ == "__main__":
    main()
