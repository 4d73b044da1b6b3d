"""A cluster: an o-mainshock with its aftershocks and foreshocks."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.basics.times import DAY, hours_to_us, iso, to_us
from aftlight.catalogs.completeness import LEAST_EVENTS, completeness_error, completeness_tenths
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.nestore.classify import ClusterType
from aftlight.models.nestore.features import STRONG_SPAN_TENTHS, EarlyAftershocks, FeatureName
from aftlight.models.sequences.mainshocks import SUPERSEDED_WITHIN
from aftlight.models.sequences.records import Quake
from aftlight.regions.earthquakes import Earthquakes
from aftlight.regions.region import Region

# NESTORE's limits for foreshocks, which are reported but enter no feature.
_FORESHOCK_RADII = 1.5
_FORESHOCK_US = 30 * DAY


@dataclass(frozen=True, eq=False)
class Cluster:
    mainshock: Quake
    aftershocks: Earthquakes
    foreshocks: Earthquakes
    _early: dict[float, EarlyAftershocks] = field(default_factory=dict, repr=False)
    _values: dict[tuple[FeatureName, float], float | None] = field(default_factory=dict, repr=False)

    @cached_property
    def time_us(self) -> int:
        return to_us(self.mainshock.time)

    @cached_property
    def tenths(self) -> int:
        return tenths(self.mainshock.magnitude)

    @property
    def label(self) -> str:
        return iso(self.mainshock.time, "seconds")

    @cached_property
    def first_strong_us(self) -> int | None:
        times = self.aftershocks.time_us[self.aftershocks.tenths >= self.tenths - STRONG_SPAN_TENTHS]
        return int(times[0]) if len(times) else None

    @property
    def type(self) -> ClusterType:
        """A if an aftershock reaches Mm − 1, and otherwise B."""
        return "B" if self.first_strong_us is None else "A"

    @property
    def dm_tenths(self) -> int | None:
        """Mm less the largest aftershock's magnitude."""
        return self.tenths - int(self.aftershocks.tenths.max()) if len(self.aftershocks) else None

    @property
    def measured_completeness(self) -> float | None:
        """Mc of its aftershocks, where there are enough."""
        enough = len(self.aftershocks) >= LEAST_EVENTS
        return completeness_tenths(self.aftershocks.tenths) / 10 if enough else None

    @property
    def completeness_error(self) -> float | None:
        return None if self.measured_completeness is None else completeness_error(self.aftershocks.tenths)

    def takes_part(self, hours: float) -> bool:
        """Whether there is still something to forecast when the interval ends."""
        return self.first_strong_us is None or self.first_strong_us > self.time_us + hours_to_us(hours)

    def value(self, feature: FeatureName, hours: float) -> float | None:
        """Give a feature's value at the end of an interval, or None where it is undefined."""
        if (feature, hours) not in self._values:
            if hours not in self._early:
                self._early[hours] = EarlyAftershocks.select(
                    self.time_us, self.tenths, self.aftershocks, hours
                )
            self._values[feature, hours] = self._early[hours].value(feature)
        return self._values[feature, hours]


def operative_position(earthquakes: Earthquakes, members: Ints) -> int:
    """The o-mainshock is the first member, unless the largest comes within 6 h of it."""
    largest = int(np.argmax(earthquakes.tenths[members]))
    delay_us = earthquakes.time_us[members[largest]] - earthquakes.time_us[members[0]]
    return largest if delay_us <= SUPERSEDED_WITHIN else 0


def make_cluster(earthquakes: Earthquakes, row: int, aftershocks: Ints, region: Region) -> Cluster:
    """Make the cluster of the mainshock at `row`, and look up its foreshocks."""
    start = earthquakes.count_until(earthquakes.time_us[row] - _FORESHOCK_US - 1)
    reach_km = _FORESHOCK_RADII * region.radius_km(earthquakes.magnitude(row))
    foreshocks = earthquakes.near(row, reach_km, start, row)
    return Cluster(Quake.at(earthquakes, row), earthquakes[aftershocks], earthquakes[foreshocks])
