"""What the benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from app.foundation.clock import Clock, real_time
from app.foundation.running.service import Service, open_service
from app.foundation.settings import Settings

AFTLIGHT = str(Path(sys.executable).parent / "aftlight")
_DATA_VARIABLE = "AFTLIGHT_BENCHMARK_DATA"
_DATA_HELP = f"Set {_DATA_VARIABLE} to the folder of real data that docs/benchmarks.md describes."


def _data_folder() -> Path:
    folder = Path(os.environ.get(_DATA_VARIABLE) or Path(__file__).parents[2] / "shared").expanduser()
    if not folder.is_dir():
        raise SystemExit(f"There is no folder {folder}. {_DATA_HELP}")
    return folder.resolve()


def _region_files(inside: str) -> list[Path]:
    folder = _data_folder() / inside
    if not (found := sorted(folder.glob("*.toml"))):
        raise SystemExit(f"There are no region files in {folder}. {_DATA_HELP}")
    return found


if TYPE_CHECKING:
    SHARED: Path
    BENCHMARK_REGIONS: list[Path]
    MORE_REGIONS: list[Path]
else:

    def __getattr__(name: str) -> Path | list[Path]:
        """The data are looked for on import of these names, so simulated benchmarks run without them."""
        if name == "SHARED":
            return _data_folder()
        if name == "BENCHMARK_REGIONS":
            return _region_files("catalogs")
        if name == "MORE_REGIONS":
            return _region_files("catalogs/more")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def whole_process(*command: object, runs: int = 1) -> Cost:
    """The median run's time from start to exit, and its peak resident memory."""
    costs = []
    for _ in range(runs):
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"failed: {' '.join(map(str, command))}")
        costs.append(Cost(time.perf_counter() - start, usage.ru_maxrss / 1024))
    return sorted(costs)[runs // 2]


def report(what: str, measured: object, target: str) -> None:
    print(f"| {what} | {measured} | {target} |", flush=True)


@contextmanager
def scratch_service(clock: Clock = real_time, **settings: Any) -> Iterator[Service]:
    """On a new embedded database with its usual settings."""
    with (
        tempfile.TemporaryDirectory() as folder,
        open_service(Settings(data_dir=Path(folder), database_url=None, **settings)) as service,
    ):
        yield replace(service, clock=clock)
