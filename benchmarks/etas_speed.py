"""ETAS on the Japanese reference catalogue, and its growth on simulated ones."""

import os
import tempfile
import time
from datetime import UTC, datetime

from aftlight.basics.geo import Box
from aftlight.live.shipped import load_region
from aftlight.models.etas.model import Parameters
from aftlight.models.etas.simulate import Scenario, simulate
from aftlight.research.study import Study
from benchmarks.common import AFTLIGHT, SHARED, report, whole_process


def main() -> None:
    region_file = SHARED / "reference/japan.toml"
    command = (
        AFTLIGHT,
        "clusters",
        SHARED / "reference/japan.zmap.gz",
        "--region",
        region_file,
        "--method",
        "etas",
    )
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = folder
        report(
            "ETAS clusters of 21,759 events, first run, which compiles",
            whole_process(*command),
            "under 60 s and 2 GB",
        )
        report("The same, later runs", whole_process(*command), "")
    law = Parameters(k=0.035, alpha=1.7, c_days=0.01, p=1.2, d_km2=8, gamma=1.0, q=1.8)
    scenario = Scenario(
        law, Box(135, 145, 32, 42), datetime(1973, 1, 1, tzinfo=UTC), 30_000, 4, 4.0, largest_magnitude=8
    )
    catalog = simulate(scenario).catalog
    region = load_region(region_file).model_copy(update={"cluster_method": "etas"})
    seconds = {}
    # The first is only to warm up.
    for count in (5_000, 20_000, 200_000):
        if len(catalog) < count:
            raise SystemExit("the simulation is too short")
        start = time.perf_counter()
        Study.of(catalog[:count], region)
        seconds[count] = time.perf_counter() - start
    small, large = seconds[20_000], seconds[200_000]
    report(
        "200,000 simulated events against 20,000",
        f"{large:.1f} s ÷ {small:.1f} s = {large / small:.1f}",
        "at most 15",
    )


if __name__ == "__main__":
    main()
