"""What is known of how a catalogue was recorded, beyond the fact that it was read."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.basics.coverage import EVER, Coverage, Span
from aftlight.basics.geo import Box, distance_km, in_polygon
from aftlight.catalogs.catalog import Catalog, is_earthquake
from aftlight.models.sequences.recording import RATE_EVENTS, RATE_SPAN_US, Recording
from aftlight.regions.region import Region

DoubtCode = Literal[
    "unreadable_row",
    "lost_event",
    "unlisted_event",
    "unknown_type",
    "feed_clock",
    "unconfirmed_gap",
    "long_gap",
]

# These are Aftlight's own choices.
# A region that is no wider than this is taken to have one network.
_NATIONAL_KM = 3500
# In a wider one, an earthquake speaks for the network this far around it.
NETWORK_REACH_KM = 1000
# So many of its earthquakes before and after a sequence are searched for those nearby.
WIDE_MARGIN_EVENTS = 100 * RATE_EVENTS


@dataclass(frozen=True)
class Doubt:
    """A reason to think that the catalogue may be wrong in a span of time."""

    code: DoubtCode
    detail: str
    start_us: int
    end_us: int
    event_id: str = ""
    # Its latitude, longitude and magnitude, where it is about an earthquake whose values are known.
    origin: tuple[float, float, float] | None = None
    # Its latitude and longitude, where it is about a row whose magnitude is not known.
    place: tuple[float, float] | None = None


def is_national(region: Region) -> bool:
    """Whether a region is small enough to be taken for one network."""
    box = Box.around(region.polygon, 0)
    diagonal_km = float(distance_km(box.south, box.west, box.north, box.east))
    return box.east - box.west < 90 and diagonal_km <= _NATIONAL_KM


@dataclass(frozen=True, eq=False)
class Evidence:
    """With this, `forecast_sequences` gives green only where the network is shown to have been recording."""

    # Earthquakes from sources that can speak for the network, in time order.
    shown: Catalog
    # Those too small for the catalogue.
    smaller: Catalog = field(default_factory=lambda: Catalog.of([]))
    # The spans that a sender has stated to be complete.
    stated: Coverage = field(default_factory=Coverage)
    doubts: tuple[Doubt, ...] = ()
    # How long the agency takes to publish, and when its recent earthquakes were last checked for changes.
    delay_us: int = 0
    checked_us: int = EVER[1]
    # How long a first forecast may wait for evidence before it goes out with no light. A file never waits.
    patience_us: int = 0
    longest_silence_us: int | None = None
    # The whole region is known to be behind.
    stale: bool = False
    _recordings: dict[object, Recording] = field(default_factory=dict, repr=False, init=False)

    @classmethod
    def of(cls, catalog: Catalog) -> "Evidence":
        """Take a file as its own evidence. It shows that the network was recording up to its last event."""
        return cls(catalog[np.fromiter(map(is_earthquake, catalog.event_type), bool)].in_time_order())

    def shows_any_after(self, time_us: int, place: tuple[float, float], radius_km: float) -> bool:
        later = self.shown[int(self.shown.time_us.searchsorted(time_us, side="right")) :]
        return bool((distance_km(*place, later.latitude, later.longitude) <= radius_km).any())

    def recording(self, region: Region) -> Recording:
        """Of the whole region."""
        if region.polygon not in self._recordings:
            times, smaller = (
                events.time_us[in_polygon(region.polygon, events.latitude, events.longitude)]
                for events in (self.shown, self.smaller)
            )
            self._recordings[region.polygon] = Recording(times, smaller, self.stated, self.longest_silence_us)
        return self._recordings[region.polygon]

    def recording_around(self, region: Region, place: tuple[float, float], span: Span) -> Recording:
        """Of the network that covers a latitude and longitude, for a span of time."""
        if is_national(region):
            return self.recording(region)

        def near(events: Catalog, rows: slice) -> Ints:
            north = events.latitude[rows]
            east = events.longitude[rows]
            close = np.flatnonzero(distance_km(*place, north, east) <= NETWORK_REACH_KM)
            return events.time_us[rows][close[in_polygon(region.polygon, north[close], east[close])]]

        # Look only as far before and after the span as it takes to find enough earthquakes nearby.
        first, last = self.shown.time_us.searchsorted([span[0] - RATE_SPAN_US, span[1] + 1]).tolist()
        for more in (2 * RATE_EVENTS, 16 * RATE_EVENTS, WIDE_MARGIN_EVENTS):
            times = near(self.shown, slice(max(first - more, 0), last + more))
            has_rate = more >= first or times.searchsorted(span[0]) > RATE_EVENTS
            if has_rate and (last + more >= len(self.shown) or (times > span[1]).any()):
                break
        # An operator's limit is for the whole feed, and would be too short for a part of it.
        return Recording(times, near(self.smaller, slice(None)), self.stated)
