"""What is published about a sequence's outlook."""

from datetime import datetime

from pydantic import Field

from aftlight.basics.schema import Document
from aftlight.models.rates.table import RatePeriod


class OutlookModel(Document):
    """The rate of events ≥ M is a background, plus 10^(a + m − M) (t − t_i + c)^−p for each earlier event."""

    version: str = Field(description="Of the tuning.")
    main_a: float = Field(
        description="The mainshock's productivity. This and the next two are posterior means."
    )
    others_a: float
    p: float
    c_days: float
    small_b: float = Field(description="The b-value below `least_trigger`. Above it, b is 1.")
    correction: float = Field(description="The regression's factor on the rate that comes from the past.")
    least_trigger: float = Field(description="The magnitude from which earthquakes trigger others.")
    largest_magnitude: float = Field(description="No larger earthquake is simulated.")
    catalogs: int
    most_events: int = Field(description="A simulated catalogue is stopped at this many triggering events.")
    runaway_shares: dict[str, float] = Field(
        description="By period, the share of catalogues that were stopped."
    )


class OutlookBrief(Document):
    """The main figures of an outlook. Each chance is of one or more earthquakes in the sequence's circle."""

    as_of: datetime = Field(
        description="It uses the earthquakes up to this time, and its periods start then."
    )
    next_at: datetime = Field(description="The next outlook comes by this time.")
    week_strong: float = Field(description="Of at least Mm − 1, in seven days.")
    week_larger: float = Field(description="Of at least Mm, in seven days.")
    week_m5: float = Field(description="Of at least M5, in seven days. This and the next compare sequences.")
    week_m6: float
    week_strong_count: float | None = Field(
        None, description="The mean number of at least Mm − 1 in seven days. Earlier releases gave none."
    )
    window_strong: float = Field(description="Of at least Mm − 1, in what is left of the window.")
    usual_week_strong: float | None = Field(
        description=(
            "What `week_strong` was here before the sequence. Null if under a year of history is known."
        )
    )
    is_floor: bool = Field(
        description="The figures may be wrong, most often because earthquakes may be missing."
    )


class Outlook(OutlookBrief):
    hours_after: float
    floor_reasons: tuple[str, ...] = Field(description="The codes of why the figures may be wrong.")
    observed: dict[str, int] = Field(description="Aftershocks so far of at least M3 to M7.")
    periods: tuple[RatePeriod, ...]
    rates_week_strong: float = Field(description="`week_strong` by Reasenberg-Jones, for comparison.")
    plain_week_strong: float | None = Field(
        None, description="The same by plain ETAS, with no regression. Earlier releases gave none."
    )
    week_count_range: tuple[int, int] = Field(description="The 95% range of the week's count from Mm − 2.")
    model: OutlookModel

    @property
    def brief(self) -> OutlookBrief:
        return OutlookBrief(**{name: getattr(self, name) for name in OutlookBrief.model_fields})
