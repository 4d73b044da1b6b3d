"""A region's expected earthquakes by place, magnitude and depth, and the shaking that they bring."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.coverage import Coverage
from aftlight.basics.geo import points_km
from aftlight.basics.times import DAY, YEAR
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.sequences.records import Quake
from aftlight.models.shaking import exceedance, kernels
from aftlight.models.shaking.agreement import Expectation, agree
from aftlight.models.shaking.background import background_sources
from aftlight.models.shaking.intensity import Calibration
from aftlight.models.shaking.sources import NO_CAUSE, UNKNOWN_DEPTH_KM, Sources
from aftlight.models.shaking.triggers import triggered_sources
from aftlight.models.shaking.tuning import Tuning, shipped_tuning
from aftlight.regions.earthquakes import Earthquakes
from aftlight.regions.region import Equation, Region

# These are Aftlight's own choices.
# Smaller earthquakes say little about damaging ones, and are seldom complete outside a network's heart.
LEAST_USED_MAGNITUDE = 2.5
# For speed, only so many earthquakes are used in a country whose earthquakes lie so far from their middle. A
# wider region has more in proportion to its area, up to a limit.
_MOST_TRIGGERS = 1500
_MOST_IN_BACKGROUND = 4000
_COUNTRY_KM = 500
_MOST_COUNTRIES = 8
# No place is free of earthquakes. This is one of at least M4.5 in five years, in a million km².
_LEAST_RATE_EACH_KM2 = 0.2 / 1e6 * DAY / YEAR
_PLACES_EACH_PART = 256
# Gauss-Hermite quadrature, for the mean over a standard normal variable.
_SCORES, _SCORE_WEIGHTS = np.polynomial.hermite_e.hermegauss(9)
_SCORE_SHARES = _SCORE_WEIGHTS / _SCORE_WEIGHTS.sum()


class Chances(NamedTuple):
    """Arrays by place, period and level. The usual chances are NaN where too little history is known."""

    now: Floats
    usual: Floats


def chance_of_any(exceedances: Floats, spread: float) -> Floats:
    """Estimate the chance of one or more exceedances in a period, from their mean number μ.

    It is the mean of 1 − exp(−μ exp(σ z − σ² ÷ 2)) over a standard normal z, where σ is the spread. That is
    lower than the Poisson figure, because rates are uncertain and earthquakes cluster.
    """
    factors = np.exp(spread * _SCORES - spread**2 / 2)
    return np.asarray(-np.expm1(-exceedances[..., None] * factors) @ _SCORE_SHARES)


def tapered(exceedances: Floats, taper: float) -> Floats:
    """Multiply the exceedances of V, VI and VII, on the last axis, by 1, taper and taper²."""
    return np.asarray(exceedances * taper ** np.arange(exceedances.shape[-1]))


def _width_in_countries(quakes: Earthquakes) -> float:
    squared_km = points_km(quakes.latitude, quakes.longitude).var(axis=0).sum() if len(quakes) else 0
    return float(np.clip(squared_km / _COUNTRY_KM**2, 1, _MOST_COUNTRIES))


@dataclass(frozen=True, eq=False)
class Field:
    """The sum of a long-term background and of what every earlier earthquake still triggers."""

    # From south to north.
    sources: Sources
    # The large earthquakes that the sources name as their causes.
    causes: tuple[Quake, ...]
    as_of_us: int
    equation: Equation
    tuning: Tuning = field(default_factory=shipped_tuning)
    _counts: dict[tuple[float, ...], Floats] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls,
        quakes: Earthquakes,
        region: Region,
        coverage: Coverage,
        now_us: int,
        outlooks: Sequence[Expectation] = (),
    ) -> "Field":
        """Make the field from the earthquakes up to a time, at any depth, in and around the region."""
        quakes = quakes.until(now_us)
        quakes = replace(quakes, depth_km=np.nan_to_num(quakes.depth_km, nan=UNKNOWN_DEPTH_KM))
        least = tenths(LEAST_USED_MAGNITUDE)
        quakes = quakes[quakes.tenths >= least]
        countries = _width_in_countries(quakes)
        sources, large = triggered_sources(quakes, now_us, round(_MOST_TRIGGERS * countries))

        if len(quakes) > (most := round(_MOST_IN_BACKGROUND * countries)):
            least = int(np.sort(quakes.tenths)[-most])
        floors = np.maximum(region.completeness_tenths(quakes.time_us), least)
        is_complete = quakes.tenths >= floors
        if background := background_sources(quakes[is_complete], floors[is_complete] / 10, coverage, now_us):
            sources = Sources.join(sources, background)

        sources = sources[np.argsort(sources.latitude, kind="stable")]
        sources = agree(sources, outlooks, now_us, region.max_depth_km or math.inf)
        causes = tuple(Quake.at(large, row) for row in range(len(large)))
        return cls(sources, causes, now_us, region.shaking.equation)

    @cached_property
    def knows_usual(self) -> bool:
        return bool(self.sources.usual.any())

    @cached_property
    def with_cause(self) -> Ints:
        return np.flatnonzero(self.sources.cause != NO_CAUSE)

    @property
    def _calibration(self) -> Calibration | None:
        return self.tuning.japan if self.equation == "japan" else None

    @cached_property
    def _placed(self) -> kernels.Placed:
        sources = self.sources
        table = exceedance.exceedance_table(self._calibration)
        depths = exceedance.nearest(exceedance.DEPTHS_KM, sources.depth_km)
        widths = exceedance.nearest(exceedance.WIDTHS_KM, sources.width_km)
        x, y, z = np.ascontiguousarray(points_km(sources.latitude, sources.longitude).T)
        return kernels.Placed(x, y, z, depths * table.shape[1] + widths, table.reshape(-1, *table.shape[2:]))

    def counts(self, days: Sequence[float]) -> Floats:
        """By source, the earthquakes that are expected in each period, and last those of a usual day."""
        if (periods := tuple(days)) not in self._counts:
            expected = [self.sources.expected(0, each) for each in periods]
            self._counts[periods] = np.column_stack([*expected, self.sources.usual])
        return self._counts[periods]

    def exceedances(self, latitudes: Floats, longitudes: Floats, counts: Floats) -> Floats:
        """By place, column of `counts` and level, the mean number of exceedances by the equation alone."""
        places = points_km(latitudes, longitudes)
        parts = np.array_split(places, len(places) // _PLACES_EACH_PART + 1)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            found = pool.map(partial(kernels.exceedances, self._placed, counts), parts)
            return np.concatenate([sums for sums, _ in found])

    def at(self, latitude: float, longitude: float, counts: Floats, days: Floats) -> tuple[Chances, Floats]:
        """Give one place's chances, and how likely an earthquake of each source is to exceed VI there."""
        place = np.array([latitude]), np.array([longitude])
        sums, by_source = kernels.exceedances(self._placed, counts, points_km(*place))
        return self._as_chances(*place, sums, days), by_source

    def with_least_rate(self, sums: Floats, days: Floats) -> Floats:
        """Part `exceedances` into those of now and the usual ones, and add a rate that holds everywhere."""
        least_each_day = _LEAST_RATE_EACH_KM2 * exceedance.shaken_area_km2(self._calibration)
        now = sums[:, :-1] + least_each_day * days[:, None]
        usual = (sums[:, -1:] + least_each_day) * days[:, None] * (1 if self.knows_usual else math.nan)
        return np.array([now, usual])

    def _as_chances(self, latitudes: Floats, longitudes: Floats, sums: Floats, days: Floats) -> Chances:
        both = self.with_least_rate(sums, days)
        if self.equation == "japan":
            both *= self.tuning.japan_areas.at(latitudes, longitudes)[:, None, None]
            both = tapered(both, self.tuning.japan_taper)
        return Chances(*chance_of_any(both, self.tuning.spread))

    def chances(self, latitudes: Floats, longitudes: Floats, days: Sequence[float]) -> Chances:
        """Estimate the chance of intensity V, VI and VII or more at some places, in periods from now."""
        sums = self.exceedances(latitudes, longitudes, self.counts(days))
        return self._as_chances(latitudes, longitudes, sums, np.array(days))
