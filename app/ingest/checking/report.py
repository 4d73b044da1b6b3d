"""The result of a check, and its wording."""

import textwrap
from collections.abc import Iterator
from datetime import datetime
from typing import Literal

from pydantic import Field

from aftlight.basics.schema import Document
from aftlight.basics.times import iso
from aftlight.catalogs.completeness import LEAST_EVENTS
from app.ingest.checking.findings import Finding

Role = Literal["first", "fallback", "thin_fallback", "quick_news"]
Support = Literal["works", "ignored", "refused", "unknown"]
Verdict = Literal["works", "fallback_only", "thin_fallback_only", "fails", "no_feeds"]
_ROLES: dict[Role, str] = {
    "first": "the first feed",
    "fallback": "a fallback",
    "thin_fallback": "a less complete fallback",
    "quick_news": "quick news of large earthquakes",
}
_VERDICTS: dict[Verdict, str] = {
    "works": "The service can work.",
    "fallback_only": "The service can work, but only through a fallback.",
    "thin_fallback_only": "The service cannot work properly. Only a less complete fallback answers, so the "
    "region would be stale, and no light would be green.",
    "fails": "The service cannot work: no feed gives it a whole list of earthquakes.",
    "no_feeds": "The region has no feeds, so its earthquakes must be pushed to the service.",
}
_LABEL_WIDTH = 16
_PAGE_WIDTH = 100


class Latest(Document):
    time: datetime
    age_seconds: float
    magnitude: float
    latitude: float
    longitude: float
    place: str


class UnreadRow(Document):
    reason: str
    text: str


class FeedCheck(Document):
    source: str
    role: Role
    requests: int = 0
    latest: Latest | None = Field(None, description="Inside the region if it has any, and of any size.")
    days: float | None = Field(None, description="How far back it was asked.")
    least_magnitude: float | None = Field(None, description="What the service asks for.")
    earthquakes: int | None = Field(None, description="Inside the region, and of at least that magnitude.")
    per_day: float | None = None
    measured_completeness: float | None = Field(None, description="By maximum curvature.")
    measured_from: int = Field(0, description="How many earthquakes that rests on.")
    expected_completeness: float | None = None
    magnitude_types: dict[str, int] = Field(default_factory=dict)
    unreadable_rows: int = 0
    unreadable_examples: tuple[UnreadRow, ...] = ()
    rows_left_out: dict[str, int] = Field(default_factory=dict, description="Sound rows, by the reason.")
    clock_offset_seconds: float | None = Field(None, description="Our clock less the feed's.")
    parameters: dict[str, Support] = Field(default_factory=dict)
    findings: tuple[Finding, ...] = ()

    @property
    def works(self) -> bool:
        return all(each.severity != "failure" for each in self.findings)


class Check(Document):
    region: str
    checked_at: datetime
    verdict: Verdict
    can_work: bool
    feeds: tuple[FeedCheck, ...]


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if abs(seconds) >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name or 'not given'} ({count:,})" for name, count in counts.items())


def _completeness(feed: FeedCheck) -> str:
    expected = f"the region counts on M{feed.expected_completeness}"
    if feed.measured_completeness is None:
        return f"not measured on {feed.measured_from} earthquakes, as it takes {LEAST_EVENTS}; {expected}"
    return f"M{feed.measured_completeness}, measured on {feed.measured_from:,} earthquakes; {expected}"


def _clock(offset_seconds: float | None) -> str:
    if offset_seconds is None:
        return "the feed does not give its time"
    if not offset_seconds:
        return "ours agrees with the feed's"
    side = "ahead of" if offset_seconds > 0 else "behind"
    return f"ours is {_duration(abs(offset_seconds))} {side} the feed's"


def _facts(feed: FeedCheck) -> Iterator[tuple[str, str]]:
    if latest := feed.latest:
        place = latest.place or f"{latest.latitude:g}, {latest.longitude:g}"
        when = f"{_duration(latest.age_seconds)} ago ({iso(latest.time, 'seconds')})"
        yield "latest", f"M{latest.magnitude:.1f}, {when}, at {place}"
        counted = f"{feed.earthquakes:,} in {feed.days:g} days"
        yield "rate", f"{feed.per_day:.3g} a day in the region from M{feed.least_magnitude} ({counted})"
        if feed.expected_completeness is not None:
            yield "completeness", _completeness(feed)
        yield "magnitude types", _counts(feed.magnitude_types)
    if feed.latest or feed.unreadable_rows:
        yield "unreadable rows", f"{feed.unreadable_rows:,}" if feed.unreadable_rows else "none"
        yield from (("", f"{row.reason}: {row.text}") for row in feed.unreadable_examples)
    if feed.rows_left_out:
        yield "rows left out", _counts(feed.rows_left_out)
    if feed.latest or feed.clock_offset_seconds:
        yield "clock", _clock(feed.clock_offset_seconds)
    if feed.latest:
        supports = "; ".join(f"{name} {support}" for name, support in feed.parameters.items())
        yield "parameters", supports or "none, since this feed is a set of files"
    for finding in feed.findings:
        yield (
            finding.severity.upper(),
            " ".join(filter(None, (finding.cause, finding.detail and f"({finding.detail})"))),
        )
        yield "  what to do", finding.advice


def in_words(check: Check) -> str:
    lines = []
    for feed in check.feeds:
        lines.append(f"{feed.source}, {_ROLES[feed.role]}: {'works' if feed.works else 'FAILS'}")
        for label, text in _facts(feed):
            # A feed's text must not be able to steer the terminal.
            plain = "".join(each if each.isprintable() else " " for each in text)
            first, rest = f"  {label:<{_LABEL_WIDTH}} ", " " * (_LABEL_WIDTH + 3)
            lines += textwrap.wrap(
                plain,
                _PAGE_WIDTH,
                initial_indent=first,
                subsequent_indent=rest,
                break_on_hyphens=False,
                break_long_words=False,
            )
        lines.append("")
    return "\n".join([*lines, f"{check.region}: {_VERDICTS[check.verdict]}"])
