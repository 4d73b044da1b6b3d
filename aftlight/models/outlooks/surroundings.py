"""The earthquakes that an outlook looks at, measured from the mainshock."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aftlight.basics.arrays import Bools, Floats, Ints
from aftlight.basics.coverage import Coverage
from aftlight.basics.geo import east_and_north_km
from aftlight.basics.times import DAY
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.outlooks.neighbours import Neighbour, find_neighbours
from aftlight.models.sequences.observed import (
    HISTORY_US,
    LEAST_BACKGROUND_DAYS,
    NEARBY_RADII,
    RECENT_DAYS,
    Observed,
)
from aftlight.regions.rate_settings import RateParameters

# Before the recent days, only earthquakes inside the circle and no smaller than this are looked at.
LEAST_OLD_SIZE = -25
_BACKGROUND_BIN_DAYS = 10


@dataclass(frozen=True, eq=False)
class Events:
    """Days after the mainshock, tenths of a magnitude above it, and position in radii of its circle."""

    days: Floats
    size: Ints
    east: Floats
    north: Floats

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, rows: Bools | Ints | slice) -> "Events":
        return Events(self.days[rows], self.size[rows], self.east[rows], self.north[rows])

    def between(self, start_days: float, end_days: float) -> "Events":
        """After the start, and up to the end."""
        first, last = self.days.searchsorted([start_days, end_days], side="right").tolist()
        return self[first:last]


@dataclass(frozen=True, eq=False)
class Surroundings:
    """In time order. The mainshock itself is in neither list."""

    inside: Events
    # Outside the circle, out to three radii.
    ring: Events
    magnitude: float
    radius_km: float
    window_days: float
    # The catalogue's completeness, in tenths above the mainshock.
    least_size: int
    # How completeness recovers after a large earthquake.
    network: RateParameters
    # Independent earthquakes a day in the circle before the sequence, as if of at least Mm. None if unknown.
    background: float | None
    neighbours: tuple[Neighbour, ...] = ()

    @classmethod
    def of(cls, observed: Observed) -> "Surroundings":
        quakes, start_us = observed.earthquakes, observed.start_us
        stop = quakes.count_until(observed.end_us + 8 * DAY)
        rows = quakes.near(
            observed.row, NEARBY_RADII * observed.radius_km, quakes.count_until(start_us - HISTORY_US), stop
        )
        near = quakes[rows[(rows != observed.row) & ~np.isin(quakes.id[rows], observed.review.excluded)]]
        main = observed.mainshock
        east, north = east_and_north_km(main.latitude, main.longitude, near.latitude, near.longitude)
        events = Events(
            (near.time_us - start_us) / DAY,
            near.tenths - observed.tenths,
            east / observed.radius_km,
            north / observed.radius_km,
        )
        is_inside, is_new = np.hypot(east, north) <= observed.radius_km, events.days > -RECENT_DAYS
        inside = events[is_inside & (is_new | (events.size >= LEAST_OLD_SIZE))]
        return cls(
            inside,
            events[~is_inside & is_new],
            main.magnitude,
            observed.radius_km,
            (observed.end_us - start_us) / DAY,
            tenths(observed.completeness) - observed.tenths,
            observed.region.rates.parameters(observed.completeness),
            _background(observed, inside),
            find_neighbours(observed),
        )

    def until(self, days: float) -> "Surroundings":
        return replace(
            self,
            inside=self.inside.between(-math.inf, days),
            ring=self.ring.between(-math.inf, days),
            neighbours=tuple(each for each in self.neighbours if each.days <= days),
        )

    def thinned(self, least_size: int) -> "Surroundings":
        """As a network that is complete only from this size would have seen it."""
        inside, ring = (each[each.size >= least_size] for each in (self.inside, self.ring))
        return replace(self, inside=inside, ring=ring, least_size=least_size)

    @cached_property
    def aftershocks(self) -> Events:
        return self.inside.between(0, math.inf)


def _background(observed: Observed, inside: Events) -> float | None:
    """Estimate the circle's usual rate of independent earthquakes, per day, as if of at least Mm.

    Let q be the share of the ten-day spans in the ten years before that had an earthquake of at least a size.
    The rate is −ln(1 − q) ÷ 10 days, scaled to Mm with b = 1. Counting spans keeps one old swarm from passing
    for a busy place. The size is raised until q is under a half.
    """
    start_us, end_us = observed.start_us - HISTORY_US, observed.start_us - RECENT_DAYS * DAY
    known: Coverage = observed.coverage.within(start_us, end_us)
    days = sum(last - first for first, last in known.spans) / DAY
    if days < LEAST_BACKGROUND_DAYS:
        return None
    eras = (observed.region.era_at(time_us).completeness for time_us in (known.spans[0][0], end_us))
    old, spans = inside.between(-math.inf, -RECENT_DAYS), days / _BACKGROUND_BIN_DAYS
    least = max(LEAST_OLD_SIZE, tenths(max(eras)) - observed.tenths)
    while (active := len(np.unique(old.days[old.size >= least] // _BACKGROUND_BIN_DAYS))) >= spans / 2:
        least += 3
    return -math.log1p(-(active + 0.3) / (spans + 1)) / _BACKGROUND_BIN_DAYS * 10 ** (least / 10)
