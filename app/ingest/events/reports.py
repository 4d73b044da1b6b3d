"""What a source hands over: its events, and the evidence of how whole they are."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from aftlight.basics.coverage import Span
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.collect import Reading, Skipped
from aftlight.regions.region import Feed
from app.ingest.agencies.answers import row_ahead_of_time
from app.ingest.agencies.scope import Scope

PUSH = "push"
# Why a feed was asked: for the newest events, for a gap in the past, or for a span read before.
Purpose = Literal["latest", "gap", "again"]


@dataclass(frozen=True, kw_only=True)
class Report:
    """By itself, events with no claim to be whole. An empty one says only that time has passed."""

    source: str = ""
    reading: Reading = field(default_factory=lambda: Reading(Catalog.of([]), ""))


@dataclass(frozen=True, kw_only=True)
class FeedReport(Report):
    """A feed's whole answer for a span of time."""

    feed: Feed
    scope: Scope
    span: Span
    asked_us: int
    # The same moment by the database's clock.
    asked_at_database: datetime
    purpose: Purpose
    # The time that this answer is offered as covering.
    offered: Span
    # The feed is known to be alive, and no known earthquake lies near enough to be asked for too.
    may_be_empty: bool = False
    # What the feed said, where a refusal was taken to mean that it has no data.
    refusal: str = ""
    # Earthquakes below the scope, asked for just before.
    smaller: Catalog = field(default_factory=lambda: Catalog.of([]))

    @property
    def ahead_of_time(self) -> Skipped | None:
        return row_ahead_of_time(self.reading, self.asked_us)


@dataclass(frozen=True, kw_only=True)
class CheckReport(Report):
    """The word that every recent earthquake large enough to matter is stored as this feed now lists it."""

    feed: Feed
    asked_us: int


@dataclass(frozen=True, kw_only=True)
class PushReport(Report):
    """The two times are the sender's word that it has now sent every earthquake between them."""

    source: str = PUSH
    complete_from: datetime | None = None
    complete_through: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class FileReport(Report):
    """The word that an uploaded catalogue has now been stored, all of it."""

    catalog: Catalog
