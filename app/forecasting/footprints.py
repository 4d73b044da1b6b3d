"""The space and time whose events bear on a sequence, and loading just those."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from sqlalchemy import ColumnElement, and_, or_

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import Box, distance_km
from aftlight.basics.times import DAY, from_us, hours_to_us
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.models.outlooks.neighbours import NEIGHBOURS_FOR_US, reach_km
from aftlight.models.outlooks.surroundings import LEAST_OLD_SIZE
from aftlight.models.sequences.following import TWIN_WITHIN_KM, TWIN_WITHIN_US
from aftlight.models.sequences.observed import HISTORY_US, NEARBY_RADII, RECENT_DAYS
from aftlight.regions.region import Region
from app.foundation.db.tables import EventRow
from app.ingest.events.load import ROUNDING, inside, may_reach

_MOST_BOXES = 40
_RADIUS_SLACK_KM = 0.01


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
    def condition(self) -> ColumnElement[bool]:
        box = Box.around([(self.longitude, self.latitude)], self.radius_km)
        return and_(EventRow.time.between(from_us(self.start_us), from_us(self.end_us)), inside(box))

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

    def for_lights(self) -> ColumnElement[bool]:
        counted = may_reach(self.region, self.magnitude - FEATURE_SPAN_TENTHS / 10)
        return or_(self.condition, and_(counted, self.history.condition))

    def for_outlook(self) -> ColumnElement[bool]:
        lately = replace(self, start_us=self.start_us - RECENT_DAYS * DAY)
        earlier = replace(self, start_us=self.start_us - HISTORY_US)
        nearby = replace(lately, radius_km=self.radius_km * NEARBY_RADII)
        larger = may_reach(self.region, self.magnitude + LEAST_OLD_SIZE / 10)
        return or_(lately.condition, and_(larger, or_(earlier.condition, nearby.condition)))


def needed_events(region: Region, footprints: Collection[Footprint]) -> ColumnElement[bool]:
    """All that their lights and their outlooks look at."""
    start_us = min(each.start_us for each in footprints)
    end_us = max(max(each.end_us, each.history.end_us) for each in footprints)
    during = EventRow.time.between(from_us(start_us - RECENT_DAYS * DAY), from_us(end_us))
    before = and_(
        EventRow.time.between(from_us(start_us - HISTORY_US), from_us(start_us)),
        may_reach(region, min(each.magnitude for each in footprints) + LEAST_OLD_SIZE / 10),
    )
    if len(footprints) > _MOST_BOXES:
        return or_(during, before)
    boxes = [each.for_lights() for each in footprints]
    boxes += [each.for_outlook() for each in footprints]
    # The spans come first, so that most rows are ruled out before any box is tried.
    return and_(or_(during, before), or_(*boxes))
