"""The pairs of events that matter, found with an index of space and time."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.geo import EARTH_RADIUS_KM
from aftlight.basics.times import DAY
from aftlight.errors import InputError
from aftlight.models.etas import kernels
from aftlight.models.etas.model import Parameters
from aftlight.regions.earthquakes import Earthquakes

Result = TypeVar("Result")
# Fixed, so that sums add up in one order and a seed gives one answer on any number of cores.
_PARTS = 4
# These are Aftlight's own choices. Each band of delay ends three times as late as the one before.
_BAND_EDGES_DAYS = np.append(0, 1e-3 * 3.0 ** np.arange(17))
_MOST_PAIRS_EACH = 10_000
# The search for pairs is shared out at so many evenly spaced events.
_SEARCH_CUTS = 32


def on_sphere_km(latitude: Floats, longitude: Floats) -> Floats:
    """Give each place as x, y and z, in km from the Earth's centre."""
    north = np.radians(latitude)
    east = np.radians(longitude)
    axes = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.asarray(EARTH_RADIUS_KM * np.column_stack(axes))


def cell_of(latitude: Floats, longitude: Floats) -> Ints:
    """Number the cell of the index that holds each place."""
    rows = ((latitude + 90) / kernels.CELL_DEGREES).astype(int)
    columns = ((longitude + 540) / kernels.CELL_DEGREES).astype(int)
    return np.asarray(rows * kernels.COLUMNS + columns % kernels.COLUMNS)


def to_theta(parameters: Parameters) -> Floats:
    """Put the parameters on scales without bounds: ln k, alpha, ln c, p, ln d, gamma and ln(q − 1)."""
    k, alpha, c, p, d, gamma, q = dict(parameters).values()
    return np.array([math.log(k), alpha, math.log(c), p, math.log(d), gamma, math.log(q - 1)])


def from_theta(theta: Floats) -> Parameters:
    """Undo `to_theta`."""
    k, _, c, _, d, _, q = np.exp(theta[:7])
    return Parameters(k=k, alpha=theta[1], c_days=c, p=theta[3], d_km2=d, gamma=theta[5], q=1 + q)


def _in_parallel(work: Callable[[int, int], Result], cuts: Ints) -> list[Result]:
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _PARTS)) as pool:
        return list(pool.map(lambda span: work(*span), pairwise(cuts.tolist())))


class Pairs:
    """Every pair in which the earlier event adds at least `floor` to the later one's rate, and some more.

    Events below the completeness may be triggered, but trigger nothing.
    """

    def __init__(
        self, events: Earthquakes, completeness_tenths: int, parameters: Parameters, floor: float
    ) -> None:
        self.floor = floor
        self.days = (events.time_us - events.time_us[0]) / DAY
        self.level = events.tenths - completeness_tenths
        self._points = np.column_stack([self.days, on_sphere_km(events.latitude, events.longitude)])
        self._sizes = np.arange(self.level.max() + 1)[:, None] / 10
        # The rate is highest at a band's start, so the reach there holds for the whole band.
        peak = parameters.rate(self._sizes, _BAND_EDGES_DAYS[:-1], np.zeros(1))
        spreads_reached = np.maximum((peak / floor) ** (1 / parameters.q) - 1, 0)
        squared_km = parameters.spread_km2(self._sizes) * spreads_reached
        self._reach_km = np.minimum(np.sqrt(squared_km), 2 * EARTH_RADIUS_KM)
        cells = cell_of(events.latitude, events.longitude)
        by_cell = np.argsort(cells, kind="stable")
        cell_starts = np.append(0, np.bincount(cells, minlength=kernels.ROWS * kernels.COLUMNS).cumsum())
        index = by_cell, self.days[by_cell], cell_starts
        given = (self._points, self.days, np.column_stack([events.latitude, events.longitude]), self.level)
        self.starts = np.zeros(len(events) + 1, dtype=np.int64)
        self.targets = np.zeros(0, dtype=np.int32)

        def search(first: int, last: int) -> None:
            kernels.find_pairs(
                first, last, *given, _BAND_EDGES_DAYS, self._reach_km, *index, self.starts, self.targets
            )

        # The first search counts the pairs, and the second lists them.
        cuts = np.linspace(0, len(events), _SEARCH_CUTS).astype(int)
        _in_parallel(search, cuts)
        self.starts = self.starts.cumsum()
        count = self.starts[-1]
        if count > _MOST_PAIRS_EACH * len(events):
            raise InputError(f"ETAS would need {count:,} pairs; raise the region's etas.completeness")
        if count:
            self.targets = np.empty(count, dtype=np.int32)
            _in_parallel(search, cuts)

    def _add(self, first: int, last: int, theta: Floats, goals: Floats, parents: Ints) -> Floats:
        sums = np.zeros((len(self.days), 7))
        kernels.add_rates(
            first, last, self._points, self.level / 10, self.starts, self.targets, theta, sums, goals, parents
        )
        return sums

    def rates(self, theta: Floats) -> Floats:
        """For each event, the slopes of its triggered rate in theta. The first column is also that rate."""
        pairs_before = self.starts[-1] * np.arange(_PARTS) / _PARTS
        cuts = np.append(self.starts.searchsorted(pairs_before), len(self.days))
        no_goals = np.zeros((1, 0))
        no_parents = np.zeros((1, 0), dtype=np.int64)
        parts = _in_parallel(lambda first, last: self._add(first, last, theta, no_goals, no_parents), cuts)
        return np.asarray(np.sum(parts, axis=0))

    def parents_at(self, theta: Floats, goals: Floats) -> Ints:
        """The source with which each event's running rate passes each goal; −1 where it never does."""
        parents = np.full(goals.shape, -1, dtype=np.int64)
        self._add(0, len(self.days), theta, goals, parents)
        return parents

    def expected_offspring(
        self, parameters: Parameters, start_days: float, *, kept_only: bool = True
    ) -> float:
        """From this time to the last event's. Counting only where pairs are kept spares the fit any bias."""
        sources = self.level >= 0
        days = self.days[sources, None]
        level = self.level[sources]
        # The integral only rises, so it can be clipped in place of the edges, which are the same for all.
        first = parameters.decay_between(0, np.maximum(start_days - days, 0))
        last = parameters.decay_between(0, self.days[-1] - days)
        in_time = np.diff(np.clip(parameters.decay_between(0, _BAND_EDGES_DAYS), first, last))
        beyond = (1 + self._reach_km**2 / parameters.spread_km2(self._sizes)) ** (1 - parameters.q)
        in_space = parameters.productivity(self._sizes) * (1 - beyond * kept_only)
        return float(np.sum(in_time * in_space[level]))
