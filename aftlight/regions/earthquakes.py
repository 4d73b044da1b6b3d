"""A catalogue as the method sees it: earthquakes only, on the region's scale, in time order."""

import hashlib
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from aftlight.basics.arrays import Bools, Floats, Ints, Objects
from aftlight.basics.geo import KM_PER_DEGREE, distance_km
from aftlight.catalogs.catalog import Catalog, derived_id, identical_pairs, is_earthquake
from aftlight.catalogs.magnitudes import to_tenths
from aftlight.regions.region import Region

# Aftlight's own choice: an announced mainshock keeps its sequence until it is this far below the depth limit.
KEPT_DEEPER_KM = 30


@dataclass(frozen=True, eq=False)
class Earthquakes:
    """A column for each value, with a row for each earthquake. Magnitudes are in tenths, so 25 means M2.5."""

    time_us: Ints
    latitude: Floats
    longitude: Floats
    depth_km: Floats
    tenths: Ints
    id: Objects

    def __len__(self) -> int:
        return len(self.time_us)

    def __getitem__(self, rows: Bools | Ints | slice) -> "Earthquakes":
        return Earthquakes(*[column[rows] for column in vars(self).values()])

    def magnitude(self, row: int) -> float:
        return int(self.tenths[row]) / 10

    def event_id(self, row: int) -> str:
        return str(self.id[row]) or derived_id(
            int(self.time_us[row]), self.latitude[row], self.longitude[row], self.magnitude(row)
        )

    def count_until(self, time_us: int) -> int:
        """How many came at or before this time."""
        return int(self.time_us.searchsorted(time_us, side="right"))

    def until(self, time_us: int) -> "Earthquakes":
        return self[: self.count_until(time_us)]

    def km_from(self, row: int, others: Ints | slice) -> Floats:
        """Give the distance from one earthquake's epicentre to those of others."""
        return distance_km(
            self.latitude[row], self.longitude[row], self.latitude[others], self.longitude[others]
        )

    def near(self, row: int, radius_km: float, start: int, stop: int) -> Ints:
        """The rows from start to stop that lie within a distance of this one."""
        # Most rows are ruled out by latitude alone, which costs no trigonometry.
        reach = radius_km / KM_PER_DEGREE + 1e-6
        rows: Ints = (abs(self.latitude[start:stop] - self.latitude[row]) <= reach).nonzero()[0] + start
        if not len(rows):
            return rows
        return rows[self.km_from(row, rows) <= radius_km]

    def window(self, row: int, region: Region) -> Ints:
        """The later rows in this one's window of space and time."""
        magnitude = self.magnitude(row)
        stop = self.count_until(self.time_us[row] + region.duration_us(magnitude))
        return self.near(row, region.radius_km(magnitude), row + 1, stop)

    def digest(self) -> str:
        """SHA-256 of the numbers that the method reads."""
        columns = (self.time_us, self.latitude, self.longitude, self.tenths)
        return hashlib.sha256(b"".join(column.tobytes() for column in columns)).hexdigest()


def region_tenths(catalog: Catalog, region: Region) -> Ints:
    """Each event's magnitude on the region's scale."""
    rule = region.magnitude
    if not rule.prefer and not rule.conversions:
        return to_tenths(catalog.magnitude)
    rows = zip(catalog.magnitude.tolist(), catalog.magnitude_type, catalog.details, strict=True)
    return to_tenths(np.array([rule.apply(value, kind, details.magnitudes) for value, kind, details in rows]))


def select_earthquakes(catalog: Catalog, region: Region, announced: Collection[str] = ()) -> Earthquakes:
    """Prepare a catalogue for the method.

    Blasts and other non-earthquakes are left out, and so are events below the region's depth limit, unless
    they are near it and their ids are in `announced`. An unknown depth is kept. Magnitudes are converted to
    the region's scale and rounded half up to tenths. The result is in time order, and an earthquake that is
    listed twice with the same values counts once.
    """
    keep = np.fromiter(map(is_earthquake, catalog.event_type), dtype=bool, count=len(catalog))
    if region.max_depth_km is not None:
        too_deep = catalog.depth_km > region.max_depth_km
        near_limit = np.flatnonzero(too_deep & (catalog.depth_km <= region.max_depth_km + KEPT_DEEPER_KM))
        too_deep[near_limit] = [name not in announced for name in catalog.id[near_limit]]
        keep &= ~too_deep
    catalog = catalog if keep.all() else catalog[keep]
    tenths = region_tenths(catalog, region)
    order = np.lexsort((catalog.depth_km, catalog.longitude, catalog.latitude, -tenths, catalog.time_us))
    # One earthquake under two ids would confirm itself.
    repeats = [second for _, second in identical_pairs(catalog, tenths)]
    everything = Earthquakes(
        catalog.time_us, catalog.latitude, catalog.longitude, catalog.depth_km, tenths, catalog.id
    )
    return everything[order[~np.isin(order, repeats)]]
