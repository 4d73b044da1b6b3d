"""The service's time. Everything that concerns earthquakes asks a Clock; retries and limits use real time."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from pydantic import AwareDatetime, BaseModel, Field

Clock = Callable[[], datetime]


def real_time() -> datetime:
    return datetime.now(UTC)


class StepWatch:
    """Measures how far this machine's clock has been set back since the watch was made."""

    def __init__(self) -> None:
        self._time, self._monotonic = real_time(), time.monotonic()

    def step_back(self) -> timedelta:
        return self._time + timedelta(seconds=time.monotonic() - self._monotonic) - real_time()


class FastClock(BaseModel):
    """Stands at `start` until the real moment `anchor`, then runs fast. Processes can share one."""

    start: AwareDatetime
    anchor: float
    speed: float = Field(gt=0)

    def __call__(self) -> datetime:
        return self.start + timedelta(seconds=max(time.time() - self.anchor, 0) * self.speed)
