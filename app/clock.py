"""The service's time. Everything that concerns earthquakes asks a Clock; retries and limits use real time."""

import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from pydantic import AwareDatetime, BaseModel, Field

Clock = Callable[[], datetime]


def real_time() -> datetime:
    return datetime.now(UTC)


class FastClock(BaseModel):
    """Stands at `start` until the real moment `anchor`, then runs fast. Processes can share one."""

    start: AwareDatetime
    anchor: float
    speed: float = Field(gt=0)

    def __call__(self) -> datetime:
        return self.start + timedelta(seconds=max(time.time() - self.anchor, 0) * self.speed)
