"""The space and time whose events bear on a sequence, and loading just those."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from sqlalchemy import ColumnElement

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import Box, distance_km
from aftlight.basics.times import DAY, hours_to_us
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.models.outlooks.neighbours import NEIGHBOURS_FOR_US, reach_km
from aftlight.models.outlooks.surroundings import LEAST_OLD_SIZE
from aftlight.models.sequences.following import TWIN_WITHIN_KM, TWIN_WITHIN_US
from aftlight.models.sequences.observed import HISTORY_US, NEARBY_RADII, RECENT_DAYS
from aftlight.regions.region import Region
from app.ingest.events.load import ROUNDING, Reach

_MOST_BOXES = 40
_RADIUS_SLACK_KM = 0.01


class Needed(NamedTuple):
    """The events that lie in any of these reaches."""

    reaches: tuple[Reach, ...]
    # If given, they hold all the reaches, and rule out most rows before any box is tried.
    spans: tuple[Reach, ...] = ()


@dataclass(frozen=True)
class Footprint:
    """The space and time whose events bear on one sequence."""

    region: Region
    start_us: int
    end_us: int
    latitude: float
    longitude: float
    radius_km: float
    magnitude: float

    @classmethod
    def of(cls, region: Region, time_us: int, latitude: float, longitude: float, magnitude: float) -> Self:
        # A mainshock may now be below the threshold, which is the least that the laws were checked for.
        size = max(magnitude, region.least_mainshock_tenths / 10)
        radius_km = region.radius_km(size) + _RADIUS_SLACK_KM
        end_us = time_us + region.duration_us(size)
        return cls(region, time_us, end_us, latitude, longitude, radius_km, magnitude)

    @property
    def history(self) -> "Footprint":
        """The wider space and earlier time in which the calibrated probability and ETAS look."""
        return replace(
            self,
            start_us=self.start_us - HISTORY_US,
            end_us=self.start_us + hours_to_us(self.region.intervals_hours[-1]),
            radius_km=self.radius_km * NEARBY_RADII,
        )

    @property
    def twins(self) -> "Footprint":
        """A second report of the mainshock may lie a little before it, or outside a small circle."""
        first_us, last_us = self.start_us - TWIN_WITHIN_US, self.start_us + TWIN_WITHIN_US
        return replace(self, start_us=first_us, end_us=last_us, radius_km=TWIN_WITHIN_KM)

    @property
    def reach(self) -> Reach:
        return Reach(
            self.start_us, self.end_us, Box.around([(self.longitude, self.latitude)], self.radius_km)
        )

    @property
    def condition(self) -> ColumnElement[bool]:
        return self.reach.condition

    def holds(self, time_us: Floats | int, latitude: Floats | float, longitude: Floats | float) -> bool:
        """Whether any of these events lies in it."""
        during = np.asarray((time_us >= self.start_us) & (time_us <= self.end_us))
        near = distance_km(
            self.latitude, self.longitude, np.asarray(latitude)[during], np.asarray(longitude)[during]
        )
        return bool((near <= self.radius_km).any())

    def has_neighbour(self, time_us: Floats, latitude: Floats, longitude: Floats, magnitude: Floats) -> bool:
        """Whether any of these events may be large and near enough to add to its outlook from outside."""
        during = (time_us >= self.start_us - NEIGHBOURS_FOR_US) & (time_us <= self.end_us)
        km = distance_km(self.latitude, self.longitude, latitude[during], longitude[during])
        # Magnitudes are as they were given, so try each size on the region's scale that one may come to.
        size = tenths(self.magnitude)
        while (rows := magnitude[during] >= self.region.magnitude.least_given(size / 10 - ROUNDING)).any():
            if (km[rows] <= reach_km(size / 10, self.radius_km)).any():
                return True
            size += 1
        return False

    def for_outlook(self) -> tuple[Reach, ...]:
        lately = replace(self, start_us=self.start_us - RECENT_DAYS * DAY)
        earlier = replace(self, start_us=self.start_us - HISTORY_US)
        nearby = replace(lately, radius_km=self.radius_km * NEARBY_RADII)
        larger = self.magnitude + LEAST_OLD_SIZE / 10
        return lately.reach, *(each.reach.from_magnitude(self.region, larger) for each in (earlier, nearby))

    def for_lights_and_outlook(self) -> tuple[Reach, ...]:
        """The lights look at the window too, which the outlook's first reach holds."""
        counted = self.magnitude - FEATURE_SPAN_TENTHS / 10
        return *self.for_outlook(), self.history.reach.from_magnitude(self.region, counted)


def needed_events(region: Region, footprints: Collection[Footprint]) -> Needed:
    """All that their lights and their outlooks look at."""
    start_us = min(each.start_us for each in footprints)
    end_us = max(max(each.end_us, each.history.end_us) for each in footprints)
    during = Reach(start_us - RECENT_DAYS * DAY, end_us)
    least = min(each.magnitude for each in footprints) + LEAST_OLD_SIZE / 10
    before = Reach(start_us - HISTORY_US, start_us).from_magnitude(region, least)
    if len(footprints) > _MOST_BOXES:
        return Needed((during, before))
    boxes = tuple(box for each in footprints for box in each.for_lights_and_outlook())
    return Needed(boxes, spans=(during, before))
