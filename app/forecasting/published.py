"""Sequences and forecasts as the service publishes them."""

from datetime import datetime

from pydantic import Field

from aftlight.basics.schema import Document, Hours
from aftlight.models.nestore.classify import Light
from aftlight.models.rates.table import Rates
from aftlight.models.sequences.outlooks import Outlook
from aftlight.models.sequences.records import Forecast, LightBasis, Quake, Standing, Target


class IssuedForecast(Forecast):
    """One revision of one interval's forecast, with all that is needed to compute it again."""

    issued_at: datetime
    late: bool = Field(description="The interval's first forecast was issued well after the interval ended.")
    withdrawn: bool = Field(False, description="Later data show that this interval has no forecast.")
    reason: str = Field(description="Why this revision was issued.")
    settings_version: str


class ForecastBrief(Document):
    """The latest revision of an interval's forecast, without its reasons."""

    interval_hours: Hours
    revision: int
    p_nestore: float | None
    p_calibrated: float | None
    p_rates: float | None = None
    light: Light | None
    light_basis: LightBasis | None
    green_withheld: str | None = None
    model_version: str | None
    issued_at: datetime
    late: bool

    @classmethod
    def of(cls, forecast: IssuedForecast) -> "ForecastBrief":
        return cls(**{name: getattr(forecast, name) for name in cls.model_fields})


class IssuedRates(Rates):
    revision: int = Field(description="Counts all of the sequence's tables, scheduled or revised.")
    issued_at: datetime


class IssuedOutlook(Outlook):
    revision: int = Field(description="Counts all of the sequence's outlooks.")
    issued_at: datetime
    reason: str = Field(description="Why it was issued.")
    mainshock: Quake
    target: Target
    settings_version: str


class PublishedSequence(Standing):
    place: str = Field(
        "", description="The agency's name for where the mainshock was, or else one from a list of towns."
    )
    opening: ForecastBrief | None = Field(None, description="The calibrated probability at 0 h.")
    forecasts: tuple[ForecastBrief, ...]
