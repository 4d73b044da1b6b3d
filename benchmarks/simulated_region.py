"""A region of simulated earthquakes, with a feed that serves them."""

import time
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
from sqlalchemy import text

from aftlight.basics.progress import silent
from aftlight.basics.times import YEAR, from_us, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.live.shipped import load_region
from aftlight.regions.region import Feed, Region
from app.cli.demo.fdsn_server import Reply, replay
from app.forecasting.regions.stored import install_region
from app.foundation.running.service import Service
from app.ingest.agencies.scope import source_name
from app.ingest.events.reports import PushReport
from app.journey import store_only
from app.operations.jobs.context import Job
from app.operations.jobs.history import store_catalog
from app.operations.sources.polling import poll_region

NOW = datetime.now(UTC).replace(microsecond=0)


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
    now: datetime = NOW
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


def fill(service: Service, region: Region, stage: Stage) -> None:
    with service.transaction() as session:
        install_region(session, region)
    store_catalog(Job(service, region, {}, silent), stage.catalog, source_name(region.feeds[0]))
    with service.transaction() as session:
        whole = PushReport(complete_from=from_us(region.eras[0].start_us), complete_through=stage.now)
        store_only(session, region.id, service.clock, whole)
    poll_region(service, region.id)
    tidy(service)


def tidy(service: Service) -> None:
    """What autovacuum would have done over the years."""
    with service.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        connection.execute(text("VACUUM ANALYZE"))
        connection.execute(text("CHECKPOINT"))


BOX: list[float] = [32, -124, 41, -114]


def forty_years() -> Catalog:
    """A million events, which make over 5,000 sequences."""
    return simulated_events("e", 1_000_000, (to_us(NOW) - 40 * YEAR, to_us(NOW)), BOX, 7)


def simulated_region(feed: Feed) -> Region:
    settings = {
        "id": "simulated",
        "simulated": True,
        "polygon": None,
        "eras": [{"start": "1985-01-01", "min_mainshock": 4.3, "completeness": 2.0}],
        "feeds": [feed],
        # Filling it takes minutes, in which its data must not turn stale.
        "stale_after_minutes": 525_600,
    }
    return Region.model_validate(load_region("california").as_json() | settings)
