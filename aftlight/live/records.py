"""What is published about a sequence."""

import math
from datetime import datetime
from typing import Literal

from pydantic import Field

from aftlight.earthquakes import Earthquakes
from aftlight.nestore.classify import ClusterType, FeatureReading, Light
from aftlight.schema import Document, Hours
from aftlight.times import from_us

State = Literal["pending", "active", "confirmed", "superseded", "expired", "retracted"]
LightBasis = Literal["nestore", "calibrated"]
UNDECIDED: tuple[State, ...] = ("pending", "active")


class Quake(Document):
    """An earthquake, with its magnitude on the region's scale."""

    id: str
    time: datetime
    magnitude: float
    latitude: float
    longitude: float
    depth_km: float | None

    @classmethod
    def at(cls, earthquakes: Earthquakes, row: int) -> "Quake":
        depth_km = float(earthquakes.depth_km[row])
        return cls(
            id=earthquakes.event_id(row),
            time=from_us(earthquakes.time_us[row]),
            magnitude=earthquakes.magnitude(row),
            latitude=float(earthquakes.latitude[row]),
            longitude=float(earthquakes.longitude[row]),
            depth_km=None if math.isnan(depth_km) else depth_km,
        )


class Target(Document):
    """What is forecast: an earthquake of at least this size, this near the mainshock, by this time."""

    min_magnitude: float
    radius_km: float
    until: datetime


class Note(Document):
    time: datetime
    text: str


class Review(Document):
    """What analysts have done to a sequence."""

    actions: int = 0
    excluded: tuple[str, ...] = Field((), description="The ids of events that are left out.")
    notes: tuple[Note, ...] = ()


class Forecast(Document):
    interval_hours: Hours
    interval_end: datetime
    revision: int = 1
    p_nestore: float | None = None
    p_calibrated: float | None = None
    light: Light | None = None
    light_basis: LightBasis | None = None
    model_version: str | None = None
    nestore_class: ClusterType | None = None
    vote: ClusterType | None = None
    features: tuple[FeatureReading, ...] = ()
    n_a: int | None = Field(None, description="Type A clusters behind the model at this interval.")
    n_b: int | None = None
    analyst_actions: int = Field(0, description="How many there had been on the sequence.")
    mainshock: Quake
    target: Target
    events: tuple[Quake, ...] = Field((), description="The aftershocks that the features count.")


class Sequence(Document):
    id: str
    region: str
    state: State
    parent: str | None = Field(description="The smaller sequence in whose window this one began.")
    mainshock: Quake
    target: Target
    light: Light | None
    light_basis: LightBasis | None
    stale: bool = Field(False, description="Earthquakes may be missing. A stale sequence is never green.")
    simulated: bool = False
    warnings: tuple[str, ...] = Field(description="Each is a stable code, a colon and a sentence.")
    aftershock_count: int
    decided_by: Quake | None = Field(description="The earthquake that confirmed or superseded it.")
    next_forecast_at: datetime | None
    excluded_events: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    forecasts: tuple[Forecast, ...]
