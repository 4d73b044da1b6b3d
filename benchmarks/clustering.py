"""Window clustering beside SeismoStats' Gardner-Knopoff declustering, on the same events and windows."""

import time
import warnings
from collections.abc import Callable

import pandas as pd
from seismostats.analysis.declustering import GardnerKnopoffType1, GardnerKnopoffWindow

from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.shipped import load_region
from aftlight.regions.earthquakes import Earthquakes, select_earthquakes
from aftlight.regions.region import Region
from aftlight.research.clusters.window import window_clusters
from benchmarks.common import SHARED, report


def _best_seconds(work: Callable[[], object]) -> float:
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def _compare(events: Earthquakes, region: Region, threshold: float) -> None:
    """SeismoStats has no threshold, so both get only the events at or above it."""
    events = events[events.tenths >= threshold * 10]
    region = region.model_copy(
        update={"eras": (region.eras[0].model_copy(update={"min_mainshock": threshold}),)}
    )
    columns = {"time": pd.to_datetime(events.time_us, unit="us"), "magnitude": events.tenths / 10}
    table = pd.DataFrame({**columns, "latitude": events.latitude, "longitude": events.longitude})
    theirs = _best_seconds(lambda: GardnerKnopoffType1(GardnerKnopoffWindow(), fs_time_prop=0)(table))
    ours = _best_seconds(lambda: window_clusters(events, region))
    measured = f"{ours:.3f} s against {theirs:.2f} s: {theirs / ours:.1f} times faster"
    report(f"Window clustering of {len(events):,} events from M{threshold}", measured, "aim: 20 times")


def main() -> None:
    warnings.simplefilter("ignore")
    region = load_region(SHARED / "reference/socal.toml").model_copy(update={"radius_law": "gardner-knopoff"})
    events = select_earthquakes(read_catalog(SHARED / "reference/socal.zmap.gz").catalog, region)
    for threshold in (4.0, 3.0, 2.5):
        _compare(events, region, threshold)


if __name__ == "__main__":
    main()
