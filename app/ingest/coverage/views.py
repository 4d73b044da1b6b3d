"""A catalogue is no more complete than the feed that it really comes from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy.orm import Session

from aftlight.basics.coverage import EVER, Coverage
from aftlight.basics.times import SECOND, hours_to_us, to_us
from aftlight.regions.region import Feed, Region
from app.foundation.db.tables import RegionRow
from app.ingest.agencies.scope import speaks_for_network
from app.ingest.coverage.evidence import known_coverage


class View(NamedTuple):
    """A region's settings, with the completeness that holds throughout these spans."""

    region: Region
    coverage: Coverage


def as_served(region: Region) -> Region:
    """With the completeness of its first feed."""
    return region.complete_only_from(region.feeds[0].least_complete if region.feeds else None)


def thin_feeds(region: Region) -> list[Feed]:
    """The fallbacks that miss some of the earthquakes that the first feed has."""
    return [each for each in region.feeds if not (each.is_quick_news or speaks_for_network(region, each))]


def spans_read_as_well(row: RegionRow, region: Region, feed: Feed) -> Coverage:
    """What has been read at least as completely as this feed would give it."""
    return (
        row.read_spans
        if speaks_for_network(region, feed)
        else Coverage.of([*row.coverage, *row.thin_coverage])
    )


@dataclass(frozen=True)
class Views:
    """A sequence is seen through the thin fallbacks if only they have read its first interval.

    One that was seen in full that far keeps its view, so that an outage never rewrites its lights.
    """

    full: View
    # It is the full one where no thin fallback has been read.
    widest: View
    now_us: int
    # Where the complete feeds have stalled, the time at which they were last heard.
    trusted_until_us: int

    @classmethod
    def of(cls, session: Session, row: RegionRow, region: Region, now: datetime) -> "Views":
        full = widest = View(as_served(region), known_coverage(session, row, row.read_spans))
        if row.thin_coverage and (thin := thin_feeds(region)):
            completeness = max(each.least_complete or 0 for each in thin)
            read = spans_read_as_well(row, region, thin[0])
            widest = View(region.complete_only_from(completeness), known_coverage(session, row, read))
        has_stalled = row.stalls_at and to_us(now) > to_us(row.stalls_at) + row.delay_seconds * SECOND
        return cls(
            full,
            widest,
            to_us(now),
            to_us(row.heard_through) if has_stalled and row.heard_through else EVER[1],
        )

    @property
    def _first_interval_us(self) -> int:
        return hours_to_us(self.full.region.intervals_hours[0])

    def from_time(self, start_us: int) -> View:
        """For a sequence that began then."""
        full_us = max(min(self.full.coverage.read_through(start_us), self.trusted_until_us), start_us)
        is_behind = self.widest.coverage.read_through(start_us) - full_us > self.full.region.stale_after_us
        return self.widest if is_behind and full_us < start_us + self._first_interval_us else self.full

    @property
    def latest(self) -> View:
        """For the region as it is now."""
        return self.from_time(self.now_us - self._first_interval_us)

    def share_out(self, starts_us: Mapping[str, int]) -> Iterator[tuple[View, set[str]]]:
        """Each view that is needed, with the sequences that it is for."""
        thin = {name for name, start_us in starts_us.items() if self.from_time(start_us) is not self.full}
        shares = (self.full, starts_us.keys() - thin), (self.widest, thin)
        return ((view, names) for view, names in shares if names)
