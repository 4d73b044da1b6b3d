"""The cost of one outlook, with its simulation already compiled."""

import resource
import statistics
import time
from collections.abc import Callable
from datetime import datetime

import numpy as np

from aftlight.basics.times import DAY, from_us, parse_iso, to_us
from aftlight.catalogs.catalog import Catalog, Event
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.outlooks import outlook_issue
from aftlight.live.shipped import load_region
from aftlight.models.outlooks.areas import area_features
from aftlight.models.outlooks.catalogs import simulate_catalogs
from aftlight.models.sequences.observed import observe_sequences
from benchmarks.common import SHARED, report


def _measure(what: str, catalog: Catalog, at: datetime, min_magnitude: float | None, target: str) -> None:
    def work() -> None:
        found = observe_sequences(catalog, load_region("california"), at)
        issue = outlook_issue(
            max((each for _, each in found if each.end_us > to_us(at)), key=lambda each: each.tenths)
        )
        assert issue is not None
        issue.usgs_form(at)
        area_features(issue.places, issue.observed.mainshock)
        simulate_catalogs(issue, 7, 10_000, min_magnitude)

    work()
    seconds = statistics.median(_timed(work) for _ in range(5))
    report(
        what, f"{seconds:.2f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB", target
    )


def _timed(work: Callable[[], None]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _swarm(start_us: int) -> Catalog:
    """Simulated: an M6.0 and then 20,000 earthquakes from M2.0, evenly over 30 days."""
    random, count = np.random.default_rng(0), 20_000
    north, east = random.normal([35.5, -117.5], 0.04, (count, 2)).T
    sizes = np.minimum(2 + random.exponential(1 / np.log(10), count), 5.9)
    later = Catalog.from_arrays(
        start_us + random.integers(1, 30 * DAY, count), north, east, np.full(count, 8.0), sizes
    )
    return Catalog.join([Catalog.of([Event(start_us, 35.5, -117.5, 8, 6.0)]), later]).in_time_order()


def main() -> None:
    catalog, at = (
        read_catalog(SHARED / "catalogs/california_south_scedc.csv.gz").catalog,
        parse_iso("2019-07-07T03:20Z"),
    )
    what = "Ridgecrest's outlook at day 1: the fit, table, map and 10,000 catalogues of the week"
    _measure(what, catalog, at, None, "under 1 s and 500 MB")
    _measure("The same, with the catalogues from M3.6", catalog, at, 3.6, "")
    _measure(
        "The same for a swarm of 20,000 events",
        _swarm(to_us(at)),
        from_us(to_us(at) + 30 * DAY),
        None,
        "under 5 s",
    )


if __name__ == "__main__":
    main()
