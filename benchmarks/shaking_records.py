"""The JMA's recorded intensities, and the benchmark's cases that come from them."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from aftlight.basics.arrays import Bools, Floats, Ints
from aftlight.basics.geo import distance_km
from aftlight.basics.times import DAY, HOUR, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.shipped import load_region
from aftlight.models.shaking.exceedance import DEPTHS_KM, LEAST_MAGNITUDE
from aftlight.models.shaking.intensity import THRESHOLDS, from_jma, published_mean
from aftlight.regions.region import Region
from benchmarks.common import SHARED

_FOLDER = SHARED / "shaking"
YEARS = range(2005, 2016)
_FIRST_MONDAY = datetime(2005, 1, 3, tzinfo=UTC)
_ANY_WEEKS = 144
_CRISIS_HOURS = (1, 24, 168)
_CRISIS_KM = 200
# Stations further off, or where the published mean is lower, almost never give a reading.
_FITTED_WITHIN_KM = 400
_LEAST_FITTED_MEAN = 1.5


class Issue(NamedTuple):
    is_crisis: bool
    time_us: int
    # Rows of `places()`, and whether each level came at each of them in the seven days.
    places: Ints
    came: Bools


@dataclass(frozen=True, eq=False)
class Pairs:
    """A row for each earthquake and working station. The intensity is NaN where it was too weak to list."""

    year: Ints
    magnitude: Floats
    depth_km: Floats
    km: Floats
    station: Ints
    intensity: Floats

    def __getitem__(self, rows: Bools | Ints) -> "Pairs":
        return Pairs(*(column[rows] for column in vars(self).values()))


@cache
def japan() -> tuple[Catalog, Region]:
    catalog = read_catalog(SHARED / "catalogs" / "japan_comcat_m45.csv.gz").catalog
    return catalog, load_region(str(_FOLDER / "japan.toml"))


@cache
def stations() -> pd.DataFrame:
    """Those whose dates are known."""
    table = pd.read_csv(_FOLDER / "jma_stations.csv.gz", dtype={"start": str, "end": str})
    table = table[(table.start != "unknown") & (table.end != "unknown")]
    return table.fillna({"end": "9999"}).sort_values("station").reset_index(drop=True)


@cache
def places() -> pd.DataFrame:
    table = stations().query("start <= '2005-01-01' and end >= '2015-12-31'")
    table = table[table.latitude.between(31, 45.5) & table.longitude.between(130.3, 146)]
    return table.drop_duplicates("municipality")


def _times_and_places() -> list[tuple[bool, int, Ints]]:
    everywhere = np.arange(len(places()))
    found = [(False, to_us(_FIRST_MONDAY) + 28 * DAY * each, everywhere) for each in range(_ANY_WEEKS)]
    catalog = japan()[0]
    start_us, end_us = (to_us(datetime(each, 1, 1, tzinfo=UTC)) for each in (YEARS.start, YEARS.stop))
    is_large = (catalog.magnitude >= 6) & (catalog.depth_km <= 70)
    for quake in catalog[is_large & (catalog.time_us >= start_us) & (catalog.time_us < end_us)]:
        km = distance_km(quake.latitude, quake.longitude, places().latitude.values, places().longitude.values)
        if len(near := np.flatnonzero(km <= _CRISIS_KM)):
            found += [(True, quake.time_us + hours * HOUR, near) for hours in _CRISIS_HOURS]
    return found


def issues() -> list[Issue]:
    readings = pd.concat(map(pd.read_csv, sorted(_FOLDER.glob("jma_readings*.csv.gz"))))
    readings = readings[readings.station.isin(places().station)]
    times_us = pd.to_datetime(readings.time).dt.as_unit("us").astype(np.int64).to_numpy()
    rows = pd.Index(places().station).get_indexer(readings.station)
    intensities = from_jma(readings.jma.to_numpy()).round(6)
    found = []
    for is_crisis, time_us, near in _times_and_places():
        in_week = (times_us > time_us) & (times_us <= time_us + 7 * DAY)
        highest = np.zeros(len(places()))
        np.maximum.at(highest, rows[in_week], intensities[in_week])
        found.append(Issue(is_crisis, time_us, near, highest[near, None] >= THRESHOLDS))
    return found


def pairs() -> Pairs:
    """Of 1997 to 2015 without 2011, whose readings name no earthquake."""
    readings = pd.read_csv(_FOLDER / "jma_readings.csv.gz").dropna()
    readings = readings[(readings.mag >= LEAST_MAGNITUDE) & readings.station.isin(stations().station)]
    numbers = pd.Index(stations().station)
    starts, ends = (stations()[each].to_numpy(str) for each in ("start", "end"))
    where = stations().latitude.to_numpy(), stations().longitude.to_numpy()
    parts = []
    for time, own in readings.groupby("time"):
        quake = own.iloc[0]
        intensity = np.full(len(numbers), np.nan)
        np.fmax.at(intensity, numbers.get_indexer(own.station), from_jma(own.jma.to_numpy()))
        km = np.hypot(distance_km(quake.latitude, quake.longitude, *where), max(quake.depth, DEPTHS_KM[0]))
        is_near = (km < _FITTED_WITHIN_KM) & (published_mean(quake.mag, km) > _LEAST_FITTED_MEAN)
        rows = np.flatnonzero(is_near & (starts <= time[:10]) & (ends >= time[:10]))
        of_quake = (np.full(len(rows), each) for each in (int(time[:4]), quake.mag, quake.depth))
        parts.append((*of_quake, km[rows], rows, intensity[rows]))
    return Pairs(*map(np.concatenate, zip(*parts, strict=True)))
