"""For the API's description: the shapes of the bodies that the service does not build from models."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from aftlight.models.nestore.classify import Light
from aftlight.models.sequences.records import Quake
from aftlight.models.shaking.intensity import Level
from aftlight.regions.region import Equation, Language
from app.alerts.developments import Development
from app.alerts.drill_steps import DrillStep
from app.alerts.news import AlertType
from app.alerts.severity import Severity
from app.forecasting.published import IssuedOutlook, PublishedSequence
from app.forecasting.shaking.briefings import NamedTown


class AlertData(BaseModel):
    """Alerts of the first release have no link, time zone, language, severity or previous magnitude."""

    region: str
    number: int | None = Field(
        None, description="Counts the alerts of this sequence or feed, but no held light."
    )
    exercise: bool
    link: str | None = None
    time_zone: str | None = None
    language: Language | None = None
    sequence: PublishedSequence | None = Field(None, description="In all but the alerts about a feed.")
    severity: Severity | None = None
    towns: list[NamedTown] | None = Field(None, description="The towns most at risk from the sequence.")
    previous_light: Light | None = None
    previous_magnitude: float | None = None
    news: list[Development] | None = Field(None, description="What has changed since the last alert.")
    outlook: IssuedOutlook | None = Field(None, description="In aftershock.strong and the outlook's alerts.")
    earthquakes: list[Quake] | None = Field(None, description="In aftershock.strong and aftershock.large.")
    previous_week_strong: float | None = Field(None, description="In outlook.raised.")
    held_light: Light | None = Field(None, description="In light.held.")
    read_through: datetime | None = Field(None, description="In the alerts about a feed.")


class ToldPlace(BaseModel):
    name: str
    latitude: float
    longitude: float
    region: str
    chance: float
    usual_chance: float | None


class PlacesData(BaseModel):
    region: str = Field(description="That of the first place.")
    exercise: bool
    link: str
    time_zone: str | None
    language: Language
    equation: Equation
    intensity: Level
    chance: float = Field(description="The subscriber's limit.")
    days: int
    stale: bool = Field(description="The chances may be too low.")
    limits: str
    raised_count: int = Field(description="Of the whole list, after this alert.")
    places: list[ToldPlace] = Field(description="Those that have changed, the highest chance first.")


class PlacesAlert(BaseModel):
    type: Literal["places.raised", "places.eased"]
    timestamp: datetime
    data: PlacesData


class Alert(BaseModel):
    type: AlertType
    timestamp: datetime
    data: AlertData


class PingData(BaseModel):
    """A plain ping has only `webhook`. A step of a drill has all the fields."""

    webhook: int
    exercise: Literal[True] | None = None
    link: str | None = None
    time_zone: str | None = None
    language: Language | None = None
    drill: DrillStep | None = None


class Ping(BaseModel):
    type: Literal["ping"]
    timestamp: datetime
    data: PingData


class PushedEvent(BaseModel):
    """A deletion needs only `id` and `deleted`. Any other event needs its time, place and magnitude."""

    id: str | None = None
    time: datetime | None = None
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    magnitude: float | None = None
    magnitude_type: str | None = None
    magnitudes: dict[str, float] | None = Field(None, description="Other magnitudes, by their types.")
    event_type: str | None = None
    place: str | None = None
    deleted: bool = False


class PushedEvents(BaseModel):
    events: list[PushedEvent] = Field([], description="A GeoJSON body has `features` in its place.")


class _CamelCase(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel)


_Milliseconds = Annotated[int, Field(description="In milliseconds since 1970.")]


class UsgsChance(_CamelCase):
    magnitude: float
    probability: float
    fractile_values: list[int]
    bar_percentages: list[int]


class UsgsBin(UsgsChance):
    count_low: int = Field(alias="p95minimum")
    count_high: int = Field(alias="p95maximum")
    median: int


class UsgsPeriod(_CamelCase):
    time_start: _Milliseconds
    time_end: _Milliseconds
    label: str
    bins: list[UsgsBin]
    above_mainshock_mag: UsgsChance


class UsgsObservation(BaseModel):
    magnitude: float
    count: int


class UsgsModel(BaseModel):
    name: str
    reference: str
    parameters: dict[str, Any]


class UsgsForecast(_CamelCase):
    creation_time: _Milliseconds
    expire_time: _Milliseconds
    next_forecast_time: _Milliseconds
    advisory_time_frame: str
    template: str
    injectable_text: str
    observations: list[UsgsObservation]
    model: UsgsModel
    fractile_probabilities: list[float]
    bar_labels: list[int]
    forecast: list[UsgsPeriod]
    stale: bool
    simulated: bool
