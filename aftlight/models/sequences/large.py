"""Which earthquakes are followed for the public: every large one, whether or not NESTORE has a use for it."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from aftlight.basics.geo import in_polygon, km_outside
from aftlight.basics.times import DAY
from aftlight.models.nestore.features import STRONG_SPAN_TENTHS
from aftlight.models.sequences.mainshocks import (
    KEPT_OUTSIDE_KM,
    SUPERSEDED_WITHIN,
    Mainshock,
    find_mainshocks,
    mainshock_sized,
    sequence_id,
)
from aftlight.models.sequences.records import BeyondMethod
from aftlight.regions.earthquakes import Earthquakes
from aftlight.regions.region import Region

# For this long, a smaller earthquake in the circle of a larger one is only an aftershock.
COVERS_FOR_US = 30 * DAY
# An aftershock this far above the region's least mainshock is announced, however large its mainshock.
LARGE_ABOVE_TENTHS = 10
# A later earthquake that is smaller by more than this has too small a circle to speak for the same ground.
# At the limit, its radius is 56% of the earlier one's by Kagan's law, and 67% by Uhrhammer's.
SAME_GROUND_TENTHS = 5
# Every poll asks again about each of the large earthquakes around its region.
_km_outside = lru_cache(maxsize=50_000)(km_outside)


def follow_large(
    earthquakes: Earthquakes,
    region: Region,
    now_us: int,
    announced: Collection[str] = (),
    announced_outside: Collection[str] = (),
) -> list[Mainshock]:
    """Find the earthquakes that get a sequence of their own, oldest first. The rule is Aftlight's own.

    They are the method's mainshocks, and every other earthquake of at least the era's threshold whose
    circle reaches into the region. The exception is one that lies in the circle of a larger earthquake of
    the last 30 days. It is an aftershock, as long as a sequence is open to count it.

    `announced` has the event ids that are followed through small revisions. Those that are also in
    `announced_outside` began outside the polygon, so they are never taken for the method's mainshocks there.
    """
    rows = mainshock_sized(earthquakes, region, announced)
    began_inside = set(announced).difference(announced_outside)
    by_method = {each.row: each for each in find_mainshocks(earthquakes, region, began_inside)}
    search = _Search(earthquakes[rows], region, announced)
    for index, row in enumerate(rows.tolist()):
        search.take(index, is_by_method=row in by_method)
    names = {index: sequence_id(region, search.quakes.event_id(index)) for index in search.followed}
    leads = search.leads(now_us)
    found = []
    for index in search.followed:
        row = int(rows[index])
        mainshock = by_method.get(row)
        if mainshock is None:
            reason: BeyondMethod = "in_window" if search.is_inside[index] else "outside"
            mainshock = Mainshock(row, names[index], None, beyond_method=reason)
        lead = leads.get(index)
        found.append(
            replace(
                mainshock,
                parent_id=mainshock.parent_id or names.get(search.largest(search.holders[index])),
                lead_id=None if lead is None else names[lead],
                lead_until_us=None if lead is None else int(search.ends_us[lead]),
                large_rows=tuple(int(rows[each]) for each in search.large.get(index, ())),
            )
        )
    return found


@dataclass
class _Search:
    """Goes through the large earthquakes in time order. An index is a position in `quakes`."""

    quakes: Earthquakes
    region: Region
    announced: Collection[str]
    followed: list[int] = field(default_factory=list)
    superseded: set[int] = field(default_factory=set)
    # By sequence, the aftershocks that must be announced.
    large: dict[int, list[int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        quakes = self.quakes
        region = self.region
        self.sizes: list[int] = quakes.tenths.tolist()
        self.radii_km = np.array([region.radius_km(each / 10) for each in self.sizes])
        durations_us = [region.duration_us(each / 10) for each in self.sizes]
        self.ends_us = quakes.time_us + np.array(durations_us, dtype=np.int64)
        self.is_inside = in_polygon(region.polygon, quakes.latitude, quakes.longitude)
        self.is_large = quakes.tenths >= region.threshold_tenths(quakes.time_us) + LARGE_ABOVE_TENTHS
        # For each earthquake, the earlier sequences whose windows hold it.
        self.holders: list[list[int]] = [[] for _ in self.sizes]

    def take(self, index: int, *, is_by_method: bool) -> None:
        open_holders = [each for each in self.holders[index] if each not in self.superseded]
        replaced = [each for each in open_holders if self._supersedes(index, each)]
        hosts = [each for each in open_holders if self.sizes[each] > self.sizes[index]]
        covering_tenths = self._largest_covering(index) if hosts else self.sizes[index]
        is_aftershock = covering_tenths > self.sizes[index]
        # A superseded sequence ends, so its successor is followed wherever it lies.
        if is_by_method or replaced or (not is_aftershock and self._reaches_region(index)):
            self._open(index)
            self.superseded.update(replaced)
        elif open_holders:
            is_strong = is_aftershock and self.sizes[index] + STRONG_SPAN_TENTHS >= covering_tenths
            if is_strong or self.is_large[index]:
                self.large.setdefault(self._host(index, hosts or open_holders), []).append(index)

    def _open(self, index: int) -> None:
        self.followed.append(index)
        stop = self.quakes.count_until(self.ends_us[index])
        for later in self.quakes.near(index, self.radii_km[index], index + 1, stop).tolist():
            self.holders[later].append(index)

    def _supersedes(self, index: int, earlier: int) -> bool:
        delay_us = self.quakes.time_us[index] - self.quakes.time_us[earlier]
        return bool(self.sizes[index] > self.sizes[earlier] and delay_us <= SUPERSEDED_WITHIN)

    def _largest_covering(self, index: int) -> int:
        """The size of the largest earthquake of the last 30 days whose circle holds this one, or its own."""
        recent = slice(self.quakes.count_until(self.quakes.time_us[index] - COVERS_FOR_US - 1), index)
        sizes = self.quakes.tenths[recent][self.quakes.km_from(index, recent) <= self.radii_km[recent]]
        return int(sizes.max(initial=self.sizes[index]))

    def _reaches_region(self, index: int) -> bool:
        if self.is_inside[index]:
            return True
        reach_km = self.radii_km[index] + KEPT_OUTSIDE_KM * (self.quakes.id[index] in self.announced)
        place = self.quakes.latitude[index], self.quakes.longitude[index]
        return bool(_km_outside(self.region.polygon, *place) <= reach_km)

    def _host(self, index: int, holders: list[int]) -> int:
        """The sequence that people would call it an aftershock of: a recent one, before an old one."""
        since_us = self.quakes.time_us[index] - COVERS_FOR_US
        return self.largest([each for each in holders if self.quakes.time_us[each] >= since_us] or holders)

    def largest(self, indices: list[int]) -> int:
        """The latest of equals, and −1 where there is none."""
        return max(indices, key=lambda each: (self.sizes[each], each), default=-1)

    def leads(self, now_us: int) -> dict[int, int]:
        """Pair each open sequence with the later one that now speaks for its ground, if there is one."""
        still_open = np.array([each for each in self.followed if self.ends_us[each] > now_us], dtype=np.int64)
        leads: dict[int, int] = {}
        for position in reversed(range(len(still_open))):
            index = int(still_open[position])
            later = still_open[position + 1 :]
            holds_it = self.quakes.km_from(index, later) <= self.radii_km[later]
            is_alike = self.quakes.tenths[later] >= self.sizes[index] - SAME_GROUND_TENTHS
            lead = self.largest(later[holds_it & is_alike].tolist())
            if lead >= 0:
                leads[index] = leads.get(lead, lead)
        return leads
