"""What a source hands over: its events, and the evidence of how whole they are."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from aftlight.catalog import Catalog
from aftlight.coverage import Span
from aftlight.formats.collect import Reading
from aftlight.region import Feed
from app.agencies.scope import Scope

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
    purpose: Purpose
    # The time that this answer is offered as covering.
    offered: Span


@dataclass(frozen=True, kw_only=True)
class PushReport(Report):
    """The two times are the sender's word that it has now sent every earthquake between them."""

    source: str = PUSH
    complete_from: datetime | None
    complete_through: datetime | None


@dataclass(frozen=True, kw_only=True)
class FileReport(Report):
    """The word that an uploaded catalogue has now been stored, all of it."""

    catalog: Catalog
