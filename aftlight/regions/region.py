"""A region: where, how deep, how strong, and from which feeds."""

import math
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime
from itertools import pairwise
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import numpy as np
import shapely
from pydantic import AfterValidator, Field, field_validator, model_validator

from aftlight.basics.arrays import Ints
from aftlight.basics.geo import unwrap
from aftlight.basics.schema import Document, Hours, Probability, Text
from aftlight.basics.times import DAY, MINUTE, SECOND, to_us
from aftlight.catalogs.magnitudes import MagnitudeRule, tenths
from aftlight.regions import windows
from aftlight.regions.rate_settings import RateSettings

DEFAULT_INTERVALS = (6.0, 12.0, 18.0, 24.0, 48.0, 72.0, 96.0, 120.0, 144.0, 168.0)
LARGEST_MAGNITUDE = 9.5
REGION_ID = r"^[a-z0-9][a-z0-9_-]{0,63}$"
_LONGEST_WINDOW_DAYS = 36_525

Language = Literal["en", "it", "el", "ja", "es"]
Equation = Literal["global", "japan"]
ProviderName = Literal[
    "fdsn", "usgs", "geonet", "quakesearch", "ingv", "emsc", "noa", "scedc", "jma", "jma-bulletins"
]
# Median delays of aftershocks in recordings of ComCat: worldwide, and on US regional networks. A service of
# one's own has none until it is measured. For other agencies, INGV's longest stands in.
_DELAY_MINUTES = {"usgs": 34, "scedc": 14, "fdsn": 0}
_UNKNOWN_DELAY_MINUTES = 30
# By provider, the one that tells of its large earthquakes sooner.
_QUICK_NEWS: dict[ProviderName, ProviderName] = {"jma": "jma-bulletins"}
IntervalHours = Annotated[Hours, Field(le=87_660)]
Vertex = tuple[Annotated[float, Field(ge=-360, le=360)], Annotated[float, Field(ge=-90, le=90)]]


def check_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("must be an http or https address")
    if not url.isascii() or not url.isprintable() or " " in url:
        raise ValueError("must be ASCII without spaces; percent-encode other characters")
    return url


Url = Annotated[Text, AfterValidator(check_url)]


class Era(Document):
    start: date
    min_mainshock: float = Field(ge=0, le=LARGEST_MAGNITUDE)
    completeness: float = Field(ge=-3, le=LARGEST_MAGNITUDE)

    @property
    def start_us(self) -> int:
        return to_us(datetime(self.start.year, self.start.month, self.start.day, tzinfo=UTC))


class Feed(Document):
    provider: ProviderName = "fdsn"
    url: Url | None = Field(None, description="The part before /fdsnws/event/1/query.")
    format: Literal["text", "xml"] | None = Field(
        None, description="Default: the best that the provider has."
    )
    poll_seconds: float = Field(60, ge=0.05, le=86_400)
    min_magnitude: float | None = Field(None, ge=-3, le=9, description="Default: what the method needs.")
    latency_seconds: float | None = Field(
        None, ge=0, le=86_400, description="How long the agency takes to publish an event."
    )
    max_silence_hours: float | None = Field(
        None, gt=0, le=87_660, description="Replaces the limit on silence that its usual rate gives."
    )
    magnitude_scale: Text = ""
    completeness: float | None = Field(None, ge=-3, le=9, description="Where it is above the era's.")

    @model_validator(mode="after")
    def _needs_url(self) -> Self:
        if self.provider == "fdsn" and self.url is None:
            raise ValueError("url is needed when the provider is fdsn")
        return self

    @property
    def latency_us(self) -> int:
        default = 60 * _DELAY_MINUTES.get(self.provider, _UNKNOWN_DELAY_MINUTES)
        return round((default if self.latency_seconds is None else self.latency_seconds) * SECOND)

    @property
    def is_quick_news(self) -> bool:
        """It tells of large earthquakes early, and is whole at no magnitude. It is read beside the others."""
        return self.provider in _QUICK_NEWS.values()

    @property
    def least_complete(self) -> float | None:
        """The magnitude from which it is whole, where that is limited. What is not asked for is missing."""
        limits = [each for each in (self.completeness, self.min_magnitude) if each is not None]
        return max(limits, default=None)


def with_quick_news(feed: Feed) -> list[Feed]:
    """Give a feed, and after it its agency's quick news, if it has any."""
    news = _QUICK_NEWS.get(feed.provider)
    return [feed, feed.model_copy(update={"provider": news})] if news else [feed]


class CutOffs(Document):
    """Of the light that comes from the calibrated probability."""

    green_below: Probability = 0.2
    red_above: Probability = 0.5

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.green_below > self.red_above:
            raise ValueError("green_below must not be above red_above")
        return self

    def of(self, probability: float) -> Literal["red", "yellow", "green"]:
        if probability > self.red_above:
            return "red"
        return "green" if probability < self.green_below else "yellow"


class EtasSettings(Document):
    completeness: float | None = Field(None, ge=-3, le=9, description="Default: the highest of the eras'.")
    burn_in_days: float | None = Field(
        None, ge=0, le=36_525, description="Default: a year, or a tenth of a short catalogue."
    )
    pruning: float = Field(
        0.003, gt=0, le=1, description="Drop pairs that add less than this share of the typical background."
    )


class Approval(Document):
    """Which lights an analyst must release before the service shows them to the public."""

    hold: Literal["none", "green", "all"] = "none"
    red_after_minutes: float | None = Field(
        None, ge=0, le=10_080, description="A red then goes out by itself."
    )


class ResearchSettings(Document):
    """Clusters to keep in the research set, although its rules would remove them."""

    keep_ambiguous: bool = Field(False, description="Those with Dm from 0.8 to 1.2.")
    keep_unfinished: bool = Field(
        False, description="Quiet ones whose window outlasts the catalogue, as NESTOREv1.0 does."
    )


class ShakingSettings(Document):
    equation: Equation = Field("global", description="With japan, pages also use the JMA's scale.")


class Region(Document):
    id: str = Field(pattern=REGION_ID)
    name: Text = ""
    description: Text = ""
    time_zone: Text | None = Field(None, description="Such as Europe/Rome. Its time is shown beside UTC.")
    language: Language = Field(
        "en", description="Of its CAP messages, and by default of its pages and messages."
    )
    instruction: Text | None = Field(None, description="What CAP messages advise people to do.")
    polygon: Annotated[tuple[Vertex, ...], Field(min_length=3, max_length=10_000)] | None = None
    max_depth_km: float | None = Field(None, gt=0, le=6371)
    radius_law: Text
    duration_law: Text
    eras: tuple[Era, ...] = Field(min_length=1, max_length=100)
    model: Text | None = None
    calibrated_model: Text | None = "pooled"
    etas_model: Text | None = Field(
        None, description="With one, live forecasts leave out neighbours' events."
    )
    cluster_method: Literal["window", "etas"] = "window"
    etas: EtasSettings = Field(default_factory=EtasSettings)
    research: ResearchSettings = Field(default_factory=ResearchSettings)
    approval: Approval = Field(default_factory=Approval)
    calibrated_light: CutOffs = Field(default_factory=CutOffs)
    nestore_green: Literal["checked", "as_published"] = Field(
        "checked", description="A checked green is withheld unless the calibrated chance is green too."
    )
    rates: RateSettings = Field(default_factory=RateSettings)
    shaking: ShakingSettings = Field(default_factory=ShakingSettings)
    intervals_hours: tuple[IntervalHours, ...] = Field(DEFAULT_INTERVALS, min_length=1, max_length=100)
    use_n2s: bool = False
    magnitude: MagnitudeRule = Field(default_factory=MagnitudeRule)
    feeds: tuple[Feed, ...] = Field((), max_length=5, description="The first is read; others are fallbacks.")
    stale_after_minutes: float | None = Field(None, gt=0, le=525_600, description="Default: five polls.")
    simulated: bool = False
    exercise: bool = Field(False, description="Real earthquakes, replayed. Alerts are marked as an exercise.")

    @field_validator("time_zone")
    @classmethod
    def _is_known(cls, zone: str | None) -> str | None:
        try:
            return zone and ZoneInfo(zone).key
        except (KeyError, ValueError, OSError):
            raise ValueError("must be a name from the tz database, such as Europe/Rome") from None

    @field_validator("polygon")
    @classmethod
    def _is_simple(cls, polygon: tuple[Vertex, ...] | None) -> tuple[Vertex, ...] | None:
        if polygon is not None and not shapely.Polygon(unwrap(polygon)).is_valid:
            raise ValueError("must enclose an area without crossing itself")
        return polygon

    @field_validator("eras")
    @classmethod
    def _eras_ascend(cls, eras: tuple[Era, ...]) -> tuple[Era, ...]:
        if any(earlier.start >= later.start for earlier, later in pairwise(eras)):
            raise ValueError("each start must be later than the one before")
        return eras

    @field_validator("feeds")
    @classmethod
    def _first_is_whole(cls, feeds: tuple[Feed, ...]) -> tuple[Feed, ...]:
        if feeds and feeds[0].is_quick_news:
            raise ValueError(f"{feeds[0].provider} lists only felt earthquakes, so jma must come before it")
        return feeds

    @field_validator("intervals_hours")
    @classmethod
    def _intervals_ascend(cls, hours: tuple[float, ...]) -> tuple[float, ...]:
        if hours[0] < 0.1 or any(earlier >= later for earlier, later in pairwise(hours)):
            raise ValueError("must ascend, from at least 0.1")
        return hours

    @model_validator(mode="after")
    def _laws_give_windows(self) -> Self:
        self._check_law("radius_law", windows.radius_km, windows.RADIUS_LAWS, math.inf)
        self._check_law("duration_law", windows.duration_days, windows.DURATION_LAWS, _LONGEST_WINDOW_DAYS)
        return self

    def _check_law(
        self, field: str, size: Callable[[str, float], float], named: Mapping[str, str], limit: float
    ) -> None:
        for magnitude in (each / 10 for each in range(self.least_mainshock_tenths, 101)):
            try:
                value = size(getattr(self, field), magnitude)
            except ValueError as error:
                raise ValueError(f"{field}: not one of {', '.join(named)}, and {error}") from error
            if not 0 < value < limit:
                raise ValueError(f"{field}: gives {value:g} at M{magnitude:g}, which is no usable window")

    @property
    def title(self) -> str:
        return self.name or self.id

    @property
    def least_mainshock_tenths(self) -> int:
        return min(tenths(era.min_mainshock) for era in self.eras)

    @property
    def longest_window_us(self) -> int:
        sizes = range(self.least_mainshock_tenths, tenths(LARGEST_MAGNITUDE) + 1)
        return max(self.duration_us(size / 10) for size in sizes)

    @property
    def stale_after_us(self) -> int:
        if self.stale_after_minutes is None and self.feeds:
            return round(max(5 * self.feeds[0].poll_seconds, 15) * SECOND)
        return round((self.stale_after_minutes or 15) * MINUTE)

    def radius_km(self, magnitude: float) -> float:
        return windows.radius_km(self.radius_law, magnitude)

    def duration_us(self, magnitude: float) -> int:
        return round(windows.duration_days(self.duration_law, magnitude) * DAY)

    def complete_only_from(self, magnitude: float | None) -> "Region":
        """The same region, for data that hold nothing reliable below a magnitude."""
        if magnitude is None or all(era.completeness >= magnitude for era in self.eras):
            return self
        eras = tuple(
            era.model_copy(update={"completeness": max(era.completeness, magnitude)}) for era in self.eras
        )
        return self.model_copy(update={"eras": eras})

    def era_at(self, time_us: int) -> Era:
        """The era in force; the first one for earlier times."""
        return next((era for era in reversed(self.eras) if era.start_us <= time_us), self.eras[0])

    def completeness_tenths(self, times_us: Ints) -> Ints:
        """The completeness at each time; the first era's for earlier times."""
        later_starts_us = [era.start_us for era in self.eras[1:]]
        by_era = np.array([tenths(era.completeness) for era in self.eras])
        return by_era[np.searchsorted(later_starts_us, times_us, side="right")]

    def threshold_tenths(self, times_us: Ints) -> Ints:
        """The least mainshock magnitude at each time; out of reach before the first era."""
        thresholds = np.array([1000, *(tenths(era.min_mainshock) for era in self.eras)])
        return thresholds[np.searchsorted([era.start_us for era in self.eras], times_us, side="right")]
