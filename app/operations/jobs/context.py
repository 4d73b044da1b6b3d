"""What a running job is given, and what it gives back."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from aftlight.basics.progress import Progress
from aftlight.regions.region import Region
from app.foundation.running.service import Service


@dataclass(frozen=True)
class Job:
    service: Service
    region: Region
    parameters: dict[str, Any]
    progress: Progress


class Outcome(NamedTuple):
    result: dict[str, Any]
    report: str | None = None
