"""A region's field of shaking, and its table of chances for the places of a file."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Bools, Floats
from aftlight.basics.coverage import Coverage
from aftlight.basics.geo import Box, in_one_piece, in_polygon
from aftlight.basics.times import iso, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.completeness import catalog_floor
from aftlight.errors import InputError
from aftlight.live.outlooks import outlook_issue
from aftlight.models.sequences.evidence import Evidence
from aftlight.models.sequences.observed import observe_sequences
from aftlight.models.sequences.records import Quake, Target
from aftlight.models.shaking.agreement import Expectation
from aftlight.models.shaking.field import Field
from aftlight.regions.earthquakes import Earthquakes, select_earthquakes
from aftlight.regions.region import Region
from aftlight.regions.sites import Site
from aftlight.regions.towns import towns_in

_LONGEST_DAYS = 366
# A region with no polygon reaches this far beyond its catalogue.
_BEYOND_CATALOG_KM = 300


class ShakingRow(NamedTuple):
    """A chance that is not known is NaN."""

    name: str
    latitude: float
    longitude: float
    issued_at: datetime
    days: float
    p_v: float
    p_vi: float
    p_vii: float
    usual_v: float
    usual_vi: float
    usual_vii: float


def at_any_depth(catalog: Catalog, region: Region) -> Earthquakes:
    """Those below the region's depth limit open no sequence, but they shake it too."""
    return select_earthquakes(catalog, region.model_copy(update={"max_depth_km": None}))


def expectation(mainshock: Quake, target: Target, as_of: datetime, number: float) -> Expectation:
    circle = mainshock.latitude, mainshock.longitude, target.radius_km
    return Expectation(*circle, target.min_magnitude, to_us(as_of), number)


def _expectations(catalog: Catalog, region: Region, at: datetime) -> Iterator[Expectation]:
    """A sequence that a later one leads is left out, since the lead's outlook speaks for its ground."""
    followed = observe_sequences(catalog, region, at, evidence=Evidence.of(catalog), every_large=True)
    for mainshock, observed in followed:
        if mainshock.lead_id is None and (issue := outlook_issue(observed)):
            yield expectation(observed.mainshock, observed.target, at, issue.week_count)


def shaking_field(catalog: Catalog, region: Region, at: datetime) -> Field:
    """Give the field at a time, from a whole file. No later earthquake is used."""
    now_us = to_us(at)
    catalog = catalog[catalog.time_us <= now_us]
    quakes = at_any_depth(catalog, region)
    coverage = Coverage.of([(int(catalog.time_us.min(initial=now_us)), now_us)])
    # What a file lacks at the small end was never there.
    as_filed = region.complete_only_from(catalog_floor(quakes.tenths))
    return Field.of(quakes, as_filed, coverage, now_us, list(_expectations(catalog, region, at)))


@dataclass
class ShakingTable:
    """The chances at some places, or else at the region's towns. `warnings` fills as the rows are made."""

    catalog: Catalog
    region: Region
    places: Sequence[Site] | None
    days: float
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not 0 < self.days <= _LONGEST_DAYS:
            raise InputError(f"days: {self.days:g} must be above 0, and at most {_LONGEST_DAYS}")

    def _is_covered(self, latitudes: Floats, longitudes: Floats) -> Bools:
        if self.region.polygon:
            return in_polygon(self.region.polygon, latitudes, longitudes)
        north, east = self.catalog.latitude, in_one_piece(self.catalog.longitude)
        # The points between keep the box from taking the short way round the Earth.
        corners = zip(np.linspace(east.min(), east.max(), 4), [north.min(), north.max()] * 2, strict=True)
        return Box.around(list(corners), _BEYOND_CATALOG_KM).contains(latitudes, longitudes)

    @cached_property
    def _sites(self) -> Sequence[Site]:
        if self.places is not None:
            return self.places
        names, values = towns_in(self.region.polygon)
        is_covered = self._is_covered(values[:, 0], values[:, 1])
        return list(map(Site, names[is_covered], *values[is_covered, :2].T.tolist()))

    def rows(self, times: Iterable[datetime]) -> Iterator[ShakingRow]:
        latitudes, longitudes = np.array([each[1:] for each in self._sites]).reshape(-1, 2).T
        is_outside = ~self._is_covered(latitudes, longitudes)
        if is_outside.any():
            first = self._sites[int(is_outside.argmax())].name
            count = f"{is_outside.sum():,} of the places, such as {first},"
            self.warnings.append(f"{count} lie outside the region or its catalogue, and have no chance given")
        for at in times:
            found = shaking_field(self.catalog, self.region, at)
            if not found.knows_usual:
                self.warnings.append(
                    f"under two years of earthquakes are known before {iso(at)}, so there is no usual "
                    "chance, and the chances count only what recent earthquakes trigger"
                )
            values = np.hstack([each[:, 0] for each in found.chances(latitudes, longitudes, [self.days])])
            values[is_outside] = math.nan
            for site, chances in zip(self._sites, values.tolist(), strict=True):
                yield ShakingRow(*site, at, self.days, *chances)
