"""What is known of one sequence at a time."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from typing import Any, TypeVar

import numpy as np

from aftlight.basics.arrays import Bools, Floats, Ints
from aftlight.basics.coverage import Coverage, Span
from aftlight.basics.geo import distance_km
from aftlight.basics.times import DAY, YEAR, from_us, hours_to_us, to_us
from aftlight.catalogs.catalog import Catalog, has_unknown_type
from aftlight.catalogs.completeness import catalog_floor
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS, STRONG_SPAN_TENTHS, EarlyAftershocks
from aftlight.models.rates.reasenberg_jones import Posterior
from aftlight.models.sequences.cautions import Caution
from aftlight.models.sequences.evidence import Doubt, Evidence
from aftlight.models.sequences.following import follow_mainshocks
from aftlight.models.sequences.large import follow_large
from aftlight.models.sequences.mainshocks import SUPERSEDED_WITHIN, Mainshock, find_mainshocks
from aftlight.models.sequences.recording import Recording
from aftlight.models.sequences.records import Quake, Review, Target
from aftlight.regions.earthquakes import Earthquakes, region_tenths, select_earthquakes
from aftlight.regions.rate_settings import RateParameters
from aftlight.regions.region import Region

# These are Aftlight's own choices.
# The models look this far back and this many radii out. The last days before a mainshock are not background.
HISTORY_US = 10 * YEAR
NEARBY_RADII = 3
RECENT_DAYS = 30
# With less history than this, the background counts as unknown.
LEAST_BACKGROUND_DAYS = 365

Derived = TypeVar("Derived")


@dataclass(frozen=True)
class Observed:
    earthquakes: Earthquakes
    row: int
    region: Region
    coverage: Coverage
    now_us: int
    review: Review
    # Without it, the coverage is the caller's word that the network was recording.
    evidence: Evidence | None = field(default=None, kw_only=True)
    twins: tuple[str, ...] = field(default=(), kw_only=True)
    _early: dict[float, EarlyAftershocks] = field(default_factory=dict, repr=False)
    _chances: dict[float, float] = field(default_factory=dict, repr=False)

    @cached_property
    def mainshock(self) -> Quake:
        return Quake.at(self.earthquakes, self.row)

    @cached_property
    def start_us(self) -> int:
        return to_us(self.mainshock.time)

    @cached_property
    def end_us(self) -> int:
        return self.start_us + self.region.duration_us(self.mainshock.magnitude)

    @cached_property
    def window_days(self) -> float:
        return (self.end_us - self.start_us) / DAY

    @property
    def background_span(self) -> Span:
        """The ten years before the mainshock, less the last 30 days."""
        return self.start_us - HISTORY_US, self.start_us - RECENT_DAYS * DAY

    @cached_property
    def background_days(self) -> float:
        """How much of `background_span` the catalogue covers."""
        return self.known_days(*self.background_span)

    @property
    def has_background(self) -> bool:
        return self.background_days >= LEAST_BACKGROUND_DAYS

    def is_known(self, days: Floats) -> Bools:
        """Whether the catalogue covers each of these times, in days after the mainshock.

        Earthquakes from other times have no part in a rate, since their days are not counted either.
        """
        return self.coverage.holds(self.start_us + np.rint(days * DAY).astype(np.int64))

    def known_days(self, start_us: int, end_us: int) -> float:
        """Give how many days of a span the catalogue covers."""
        return sum(end - start for start, end in self.coverage.within(start_us, end_us).spans) / DAY

    @cached_property
    def tenths(self) -> int:
        return int(self.earthquakes.tenths[self.row])

    @cached_property
    def radius_km(self) -> float:
        return self.region.radius_km(self.mainshock.magnitude)

    def km_to(self, latitude: Floats | float, longitude: Floats | float) -> Floats:
        return distance_km(self.mainshock.latitude, self.mainshock.longitude, latitude, longitude)

    def nearby(self, until_us: int) -> Ints:
        """The rows within three radii, from ten years before: the mainshock, and others not excluded."""
        quakes = self.earthquakes
        first = quakes.count_until(self.start_us - HISTORY_US)
        rows = quakes.near(self.row, NEARBY_RADII * self.radius_km, first, quakes.count_until(until_us))
        return np.asarray(rows[~np.isin(quakes.id[rows], self.review.excluded) | (rows == self.row)])

    @cached_property
    def target(self) -> Target:
        """What is forecast: an earthquake of at least Mm − 1, in the circle, by the window's end."""
        return Target(
            min_magnitude=(self.tenths - STRONG_SPAN_TENTHS) / 10,
            radius_km=round(self.radius_km, 3),
            until=from_us(self.end_us),
        )

    @cached_property
    def aftershocks(self) -> Earthquakes:
        """The earthquakes in the window, less those that an analyst has excluded."""
        window = self.earthquakes[self.earthquakes.window(self.row, self.region)]
        return window[~np.isin(window.id, self.review.excluded)] if self.review.excluded else window

    @cached_property
    def read_through_us(self) -> int:
        """How far the catalogue runs without a gap from the mainshock."""
        return min(self.coverage.read_through(self.start_us), self.now_us)

    @cached_property
    def recording(self) -> Recording | None:
        place = self.mainshock.latitude, self.mainshock.longitude
        span = self.start_us, self.end_us
        return self.evidence.recording_around(self.region, place, span) if self.evidence else None

    @property
    def delay_us(self) -> int:
        """How long the agency takes to publish."""
        return self.evidence.delay_us if self.evidence else 0

    @cached_property
    def stalls_at_us(self) -> int | None:
        """When its network will have been silent for too long, allowing for the agency's delay."""
        if not self.recording or self.recording.stalls_at_us is None:
            return None
        heard_to_the_end = (self.recording.heard_through_us or 0) >= self.end_us
        return None if heard_to_the_end else self.recording.stalls_at_us + self.delay_us

    @property
    def has_stalled(self) -> bool:
        return self.stalls_at_us is not None and self.now_us > self.stalls_at_us

    def is_settled(self, time_us: int) -> bool:
        """Whether the agency has had time to publish everything up to then, and has been asked since."""
        if self.evidence is None or self.evidence.stated.read_through(self.start_us) >= time_us:
            return True
        return time_us + self.delay_us <= min(self.evidence.checked_us, self.now_us)

    @property
    def is_over(self) -> bool:
        """Whether its window is known to have ended."""
        return self.read_through_us >= self.end_us and self.is_settled(self.end_us) and not self.has_stalled

    @property
    def is_stale(self) -> bool:
        """Whether its data are too far behind to be trusted."""
        is_behind = self.now_us - self.read_through_us > self.region.stale_after_us
        region_is_behind = bool(self.evidence and self.evidence.stale)
        return not self.is_over and (is_behind or self.has_stalled or region_is_behind)

    @cached_property
    def completeness(self) -> float:
        """The default Mc of the mainshock's era."""
        return self.region.era_at(self.start_us).completeness

    @property
    def is_complete_enough(self) -> bool:
        """Whether the catalogue holds everything that the features count."""
        return tenths(self.completeness) <= self.tenths - FEATURE_SPAN_TENTHS

    @cached_property
    def first_strong(self) -> Quake | None:
        """The first aftershock of at least Mm − 1."""
        return self._first(self.aftershocks, self.tenths - STRONG_SPAN_TENTHS)

    @cached_property
    def strong_aftershocks(self) -> list[Quake]:
        """Those of at least Mm − 1. After a far larger earthquake, only those within 2 units of that one."""
        sizes = self.aftershocks.tenths
        largest_so_far = np.maximum.accumulate(sizes)
        least = np.maximum(largest_so_far - FEATURE_SPAN_TENTHS, self.tenths - STRONG_SPAN_TENTHS)
        return [Quake.at(self.aftershocks, row) for row in np.flatnonzero(sizes >= least).tolist()]

    @cached_property
    def successor(self) -> Quake | None:
        """The first larger earthquake within 6 h."""
        return self._first(self.aftershocks.until(self.start_us + SUPERSEDED_WITHIN), self.tenths + 1)

    @property
    def is_overtaken(self) -> bool:
        """Whether a larger earthquake has followed in its window."""
        return bool((self.aftershocks.tenths > self.tenths).any())

    @property
    def decided_by(self) -> Quake | None:
        return self.successor or self.first_strong

    @cached_property
    def intervals_hours(self) -> list[float]:
        """The intervals that end within the window and before any strong aftershock."""
        last_us = self.end_us if self.first_strong is None else to_us(self.first_strong.time) - 1
        return [hours for hours in self.region.intervals_hours if self.interval_end_us(hours) <= last_us]

    def interval_end_us(self, hours: float) -> int:
        return self.start_us + hours_to_us(hours)

    def early(self, hours: float) -> EarlyAftershocks:
        """Give the aftershocks that NESTORE's features count at an interval."""
        if hours not in self._early:
            self._early[hours] = EarlyAftershocks.select(self.start_us, self.tenths, self.aftershocks, hours)
        return self._early[hours]

    @cached_property
    def rate_parameters(self) -> RateParameters:
        """The region's Reasenberg-Jones parameters, for this sequence's completeness."""
        return self.region.rates.parameters(self.completeness)

    def posterior(self, hours: float) -> Posterior:
        """Give the Reasenberg-Jones posterior, from the aftershocks up to so many hours."""
        so_far = self.aftershocks.until(self.interval_end_us(hours))
        days = (so_far.time_us - self.start_us) / DAY
        magnitude = self.mainshock.magnitude
        return Posterior.after(self.rate_parameters, magnitude, days, so_far.tenths, hours / 24)

    def rates_probability(self, hours: float) -> float:
        """By Reasenberg-Jones, of at least Mm − 1 between the interval's end and the window's."""
        if hours not in self._chances:
            magnitude = self.target.min_magnitude
            self._chances[hours] = self.posterior(hours).probability(magnitude, hours / 24, self.window_days)
        return self._chances[hours]

    @cached_property
    def _derived(self) -> dict[object, Any]:
        return {}

    def once(self, derive: Callable[["Observed"], Derived]) -> Derived:
        """Give what a function derives from this sequence alone, without working it out a second time."""
        if derive not in self._derived:
            self._derived[derive] = derive(self)
        found: Derived = self._derived[derive]
        return found

    @staticmethod
    def _first(events: Earthquakes, least_tenths: int) -> Quake | None:
        rows = np.flatnonzero(events.tenths >= least_tenths)
        return Quake.at(events, int(rows[0])) if len(rows) else None


def _unknown_types(catalog: Catalog, region: Region) -> Iterator[Doubt]:
    events = catalog[np.fromiter(map(has_unknown_type, catalog.event_type), bool, len(catalog))]
    for event, size in zip(events, (region_tenths(events, region) / 10).tolist(), strict=True):
        detail = Caution.of("unknown_type", magnitude=size, event_type=event.event_type).detail
        origin = event.latitude, event.longitude, size
        yield Doubt("unknown_type", detail, event.time_us, event.time_us, event.id, origin)


def observe_sequences(
    catalog: Catalog,
    region: Region,
    at: datetime,
    coverage: Coverage | None = None,
    reviews: Mapping[str, Review] | None = None,
    *,
    evidence: Evidence | None = None,
    announced: Collection[str] = (),
    announced_outside: Collection[str] = (),
    every_large: bool = False,
) -> Iterator[tuple[Mainshock, Observed]]:
    """Give each of the method's mainshocks, or with `every_large` each that `follow_large` finds."""
    now_us = to_us(at)
    unreviewed = Review()
    reviews = reviews or {}
    kept = announced if evidence else ()
    find = partial(find_mainshocks, region=region, announced=kept)
    if every_large:
        find = partial(
            follow_large, region=region, now_us=now_us, announced=kept, announced_outside=announced_outside
        )
    if evidence is None:
        earthquakes = select_earthquakes(catalog, region).until(now_us)
        mainshocks = find(earthquakes)
    else:
        earthquakes, mainshocks = follow_mainshocks(catalog, region, now_us, announced, reviews, find)
        evidence = replace(evidence, doubts=(*evidence.doubts, *_unknown_types(catalog, region)))
    if coverage is None:
        # A whole file, so what it lacks at the small end was never there.
        region = region.complete_only_from(catalog_floor(earthquakes.tenths))
        coverage = Coverage.of([(int(catalog.time_us.min(initial=now_us)), now_us)])
    for each in mainshocks:
        review = reviews.get(each.sequence_id, unreviewed)
        observed = Observed(
            earthquakes, each.row, region, coverage, now_us, review, evidence=evidence, twins=each.twins
        )
        yield each, observed
