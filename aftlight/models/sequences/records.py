"""What is published about a sequence."""

import math
from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from aftlight.basics.schema import Document, Hours
from aftlight.basics.times import from_us
from aftlight.models.nestore.classify import ClusterType, FeatureReading, Light
from aftlight.models.rates.table import Rates
from aftlight.models.sequences.cautions import Caution
from aftlight.models.sequences.outlooks import Outlook, OutlookBrief
from aftlight.regions.earthquakes import Earthquakes

State = Literal["pending", "active", "confirmed", "superseded", "expired", "retracted"]
LightBasis = Literal["nestore", "calibrated"]
Waivable = Literal["implausibly_silent", "recording_gap", "possible_twin", "unknown_type"]
# Why NESTORE does not call an earthquake a mainshock: it lies outside the polygon, or in an earlier window.
BeyondMethod = Literal["outside", "in_window"]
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


class Headline(Document):
    """The one chance that people are given: of one or more earthquakes in the seven days from `as_of`."""

    sequence: str = Field(description="Whose figure it is: the sequence's own, or that of its `led_by`.")
    mainshock: Quake = Field(description="The centre of the circle.")
    min_magnitude: float
    radius_km: float
    chance: float
    usual_chance: float | None = Field(
        description="What it was here before the sequence. Null if under a year of history is known."
    )
    as_of: datetime
    basis: Literal["outlook", "estimate"] = Field(
        description="An estimate comes from the same model with no simulation, until the outlook is ready."
    )
    may_be_wrong: Literal["missing_data", "fault"] | None = None


class Note(Document):
    time: datetime
    text: str


class Review(Document):
    """What analysts have done to a sequence."""

    actions: int = 0
    excluded: tuple[str, ...] = Field((), description="The ids of events that are left out.")
    notes: tuple[Note, ...] = ()
    waived: tuple[Waivable, ...] = Field(
        (), description="Warnings that an analyst has found to be groundless."
    )
    released: tuple[Light, ...] = Field((), description="The lights that an analyst has approved.")


class Contribution(Document):
    term: str
    value: float | None = Field(description="Null where too little history is known.")
    log_odds: float = Field(
        description="Positive where it raises the probability above an average sequence's."
    )


class Calibration(Document):
    """The reasons for a calibrated probability. Its log-odds are the intercept plus the contributions."""

    model_version: str
    low: float = Field(description="With high, the 95% range that the model's own uncertainty allows.")
    high: float
    intercept: float
    contributions: tuple[Contribution, ...]


class Forecast(Document):
    interval_hours: Hours
    interval_end: datetime
    revision: int = 1
    p_nestore: float | None = None
    p_calibrated: float | None = None
    p_rates: float | None = Field(None, description="The chance of the target by Reasenberg-Jones.")
    light: Light | None = None
    light_basis: LightBasis | None = None
    green_withheld: str | None = Field(None, description="Why it has no light, where it would be green.")
    summary: str = ""
    past_lights: tuple[int, int] | None = Field(
        None,
        description="In tests, how many such lights were followed by the target, and how many there were.",
    )
    calibration: Calibration | None = None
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
    left_out: tuple[str, ...] = Field(
        (), description="Ids of those that ETAS gives to a neighbouring sequence."
    )
    etas_version: str | None = None

    def fingerprint(self) -> str:
        """The summary says what `past_lights` does, and forecasts were first stored without that field."""
        return Document.fingerprint(self.model_copy(update={"past_lights": None}))


def _quoted(fields: dict[str, Any]) -> tuple[Caution, ...]:
    """A record of an earlier release has its warnings only as "code: text"."""
    return tuple(Caution.behind(*each.partition(": ")[::2]) for each in fields.get("warnings", ()))


class Standing(Document):
    """A sequence, apart from its forecasts."""

    id: str
    region: str
    state: State
    parent: str | None = Field(description="The earlier sequence in whose window this one began.")
    led_by: str | None = Field(
        None, description="A later sequence on the same ground. Its headline stands for both."
    )
    outside: bool = Field(False, description="The mainshock lies outside the region's polygon.")
    beyond_method: BeyondMethod | None = Field(
        None, description="Why NESTORE does not call it a mainshock. Its light is then the calibrated one."
    )
    mainshock: Quake
    target: Target
    light: Light | None
    light_basis: LightBasis | None
    light_as_of: datetime | None = Field(None, description="The light uses the aftershocks up to this time.")
    green_withheld: str | None = Field(None, description="The code of the warning that withholds a green.")
    awaits_approval: bool = Field(False, description="An analyst is checking its newest forecast.")
    headline: Headline | None = Field(None, description="Null once its window has ended.")
    summary: str = ""
    summary_code: str | None = Field(
        None, description="What the summary says of the light. Its values are this sequence's other fields."
    )
    fault: str | None = Field(
        None, description="The kind of error that keeps it from being worked out. It is then never green."
    )
    stale: bool = Field(False, description="Earthquakes may be missing. A stale sequence is never green.")
    simulated: bool = False
    warnings: tuple[str, ...] = Field(description="Each is a stable code, a colon and a sentence.")
    cautions: tuple[Caution, ...] = Field(
        default_factory=_quoted, description="The warnings, as codes with values."
    )
    aftershock_count: int
    decided_by: Quake | None = Field(description="The earthquake that confirmed or superseded it.")
    latest_strong: Quake | None = Field(None, description="Its latest aftershock of at least Mm − 1.")
    large_aftershocks: tuple[Quake, ...] | None = Field(
        None, description="The aftershocks that are announced for their size, and not with an outlook."
    )
    outlook_brief: OutlookBrief | None = Field(
        None,
        description=(
            "Null before 10 minutes, after the window, and while a strong earthquake is being taken in."
        ),
    )
    next_forecast_at: datetime | None
    next_rates_at: datetime | None = None
    excluded_events: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()

    def is_open_at(self, moment: datetime) -> bool:
        return self.target.until > moment and self.state not in ("superseded", "retracted")

    def cautions_of(self, *codes: str | None) -> list[Caution]:
        return [each for each in self.cautions if each.code in codes]


class Sequence(Standing):
    opening: Forecast | None = Field(
        None, description="The calibrated probability at 0 h, which has no light."
    )
    forecasts: tuple[Forecast, ...]
    rates: Rates | None = None
    outlook: Outlook | None = None
    # For a service: when to judge its green again, and whether a later earthquake is all that it lacks.
    recheck_at: datetime | None = Field(None, exclude=True)
    wants_evidence: bool = Field(False, exclude=True)
    # False where an error has left its forecasts unknown, so that the stored ones must stand.
    has_lights: bool = Field(True, exclude=True)
    # While it has outlooks: a hash that changes when a new one is needed at once.
    outlook_basis: str | None = Field(None, exclude=True)
