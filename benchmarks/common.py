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
from typing import Any, NamedTuple

from app.foundation.clock import Clock, real_time
from app.foundation.running.service import Service, open_service
from app.foundation.settings import Settings

SHARED = Path(__file__).parent.parent.parent / "shared"
BENCHMARK_REGIONS = sorted(SHARED.glob("catalogs/*.toml"))
MORE_REGIONS = sorted(SHARED.glob("catalogs/more/*.toml"))
AFTLIGHT = str(Path(sys.executable).parent / "aftlight")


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
