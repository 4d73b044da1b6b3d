"""The earthquakes that an outlook looks at, measured from the mainshock."""

import hashlib
import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from aftlight.basics.arrays import Bools, Floats, Ints
from aftlight.basics.geo import east_and_north_km
from aftlight.basics.times import DAY
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS, STRONG_SPAN_TENTHS
from aftlight.models.outlooks.neighbours import Neighbour, find_neighbours
from aftlight.models.sequences.observed import RECENT_DAYS, Observed
from aftlight.regions.rate_settings import RateParameters
from aftlight.regions.regimes import deepness, productivity_offset, regime_at

# A size is in tenths of a magnitude above Mm. Strong means at least Mm − 1, and counts start at Mm − 2.
STRONG_SIZE = -STRONG_SPAN_TENTHS
COUNTED_SIZE = -FEATURE_SPAN_TENTHS

# The rest are Aftlight's own choices.
# Before the recent days, only earthquakes inside the circle and no smaller than this are looked at.
LEAST_OLD_SIZE = -25
# An outlook at the window's end is scored on the week after it.
_PAST_WINDOW_US = 8 * DAY
_BACKGROUND_BIN_DAYS = 10
_BACKGROUND_STEP_TENTHS = 3
# A place with an empty history can still have earthquakes.
_PRIOR_ACTIVE_SPANS = 0.3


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
    # The USGS's tectonic regime at the mainshock, and the mainshock's depth. None if unknown.
    regime: str | None = None
    depth_km: float | None = None

    @classmethod
    def of(cls, observed: Observed) -> "Surroundings":
        """Gather the earthquakes within three radii, from ten years before to just after the window."""
        rows = observed.nearby(observed.end_us + _PAST_WINDOW_US)
        near = observed.earthquakes[rows[rows != observed.row]]
        main = observed.mainshock
        east, north = east_and_north_km(main.latitude, main.longitude, near.latitude, near.longitude)
        events = Events(
            (near.time_us - observed.start_us) / DAY,
            near.tenths - observed.tenths,
            east / observed.radius_km,
            north / observed.radius_km,
        )
        is_inside = np.hypot(east, north) <= observed.radius_km
        is_new = events.days > -RECENT_DAYS
        inside = events[is_inside & (is_new | (events.size >= LEAST_OLD_SIZE))]
        return cls(
            inside=inside,
            ring=events[~is_inside & is_new],
            magnitude=main.magnitude,
            radius_km=observed.radius_km,
            window_days=observed.window_days,
            least_size=tenths(observed.completeness) - observed.tenths,
            network=observed.rate_parameters,
            background=_background(observed, inside),
            neighbours=find_neighbours(observed),
            regime=regime_at(main.latitude, main.longitude),
            depth_km=main.depth_km,
        )

    @property
    def deepness(self) -> float:
        return deepness(self.depth_km)

    @property
    def regime_offset(self) -> float:
        """The regime's productivity a less the global one. The regimes describe only shallow earthquakes."""
        if self.regime is None:
            return 0
        return productivity_offset(self.regime) * (1 - self.deepness)

    def until(self, days: float) -> "Surroundings":
        """As it was known so many days after the mainshock."""
        return replace(
            self,
            inside=self.inside.between(-math.inf, days),
            ring=self.ring.between(-math.inf, days),
            neighbours=tuple(each for each in self.neighbours if each.days <= days),
        )

    def digest(self) -> bytes:
        """SHA-256 of all that an outlook reads."""
        columns = [*vars(self.inside).values(), *vars(self.ring).values()]
        others = [getattr(self, each.name) for each in fields(self) if each.name not in ("inside", "ring")]
        parts = [repr((len(self.inside), others)).encode(), *(column.tobytes() for column in columns)]
        return hashlib.sha256(b"".join(parts)).digest()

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
    if not observed.has_background:
        return None
    start_us, end_us = observed.background_span
    first_known_us = observed.coverage.within(start_us, end_us).spans[0][0]
    completeness = max(observed.region.era_at(each).completeness for each in (first_known_us, end_us))
    old = inside.between(-math.inf, -RECENT_DAYS)
    old = old[observed.is_known(old.days)]
    spans = observed.background_days / _BACKGROUND_BIN_DAYS

    def active_spans(least_size: int) -> int:
        return len(np.unique(old.days[old.size >= least_size] // _BACKGROUND_BIN_DAYS))

    least = max(LEAST_OLD_SIZE, tenths(completeness) - observed.tenths)
    while active_spans(least) >= spans / 2:
        least += _BACKGROUND_STEP_TENTHS
    active_share = (active_spans(least) + _PRIOR_ACTIVE_SPANS) / (spans + 1)
    return -math.log1p(-active_share) / _BACKGROUND_BIN_DAYS * 10 ** (least / 10)
