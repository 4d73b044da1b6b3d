"""Loading a simulated CSV catalogue into PostgreSQL, as an upload does."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from aftlight.basics.progress import silent
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.shipped import load_region
from app.forecasting.regions.stored import install_region
from app.foundation.db.connect import database_url
from app.foundation.running.service import open_service
from app.foundation.settings import Settings
from app.operations.jobs.context import Job
from app.operations.jobs.history import store_catalog
from benchmarks.common import report, scratch_service, whole_process


def write_simulated_csv(path: Path, count: int) -> None:
    random = np.random.default_rng(0)
    times = np.datetime64("1990-01-01") + np.sort(random.integers(0, 10**12, count)).astype("timedelta64[ms]")
    numbers = np.column_stack(
        [random.uniform([32, -122, 0], [40, -115, 20], (count, 3)), 2 + random.exponential(0.43, count)]
    )
    with path.open("w") as file:
        file.write("time,latitude,longitude,depth,mag,magType,id\n")
        for row, (time, values) in enumerate(zip(times, numbers, strict=True)):
            file.write("{}Z,{:.4f},{:.4f},{:.1f},{:.2f},ml,simulated{}\n".format(time, *values, row))


def load(path: str, url: str) -> None:
    region = load_region("california").model_copy(update={"feeds": ()})
    with open_service(Settings.model_validate({"database_url": url})) as service:
        with service.transaction() as session:
            install_region(session, region)
        catalog = read_catalog(path).catalog
        if store_catalog(Job(service, region, {}, silent), catalog, "upload:1") != len(catalog):
            raise SystemExit("events were lost")


def main() -> None:
    for count, target in ((100_000, "a tenth of the next"), (1_000_000, "under 12 s and 1 GB")):
        with tempfile.TemporaryDirectory() as folder, scratch_service() as service:
            write_simulated_csv(path := Path(folder) / "events.csv", count)
            cost = whole_process(
                sys.executable, "-m", "benchmarks.loading", path, database_url(service.engine)
            )
        report(f"Load {count:,} events from CSV", cost, target)


if __name__ == "__main__":
    load(*sys.argv[1:]) if sys.argv[1:] else main()
