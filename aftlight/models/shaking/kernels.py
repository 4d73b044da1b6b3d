"""The shaking model's inner loops, compiled. Each releases the GIL.

Positions are points in space, in km from the Earth's centre, so no meridian or pole is special. A distance is
the straight line between two points, which is within 0.04% of the distance over the ground.
"""

import math
from typing import NamedTuple

import numba
import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.models.shaking.exceedance import DISTANCES, REACH_KM

_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_STEPS_EACH_ROOT_KM = (DISTANCES - 1) / math.sqrt(REACH_KM)


class Placed(NamedTuple):
    """Sources in order of z, each with its row of a table by row, distance and level."""

    x: Floats
    y: Floats
    z: Floats
    row: Ints
    table: Floats


@_compiled
def _steps(sources: Placed, place: Floats, steps: Floats) -> tuple[int, int]:
    """Measure how far some sources are, in the table's steps. Return the first of them, and how many."""
    first = np.searchsorted(sources.z, place[2] - REACH_KM)
    last = np.searchsorted(sources.z, place[2] + REACH_KM)
    x, y, z = sources.x[first:last], sources.y[first:last], sources.z[first:last]
    place_x, place_y, place_z = place
    # With no branch in it, this loop does several sources at once.
    for each in range(len(z)):
        squared_km = (x[each] - place_x) ** 2 + (y[each] - place_y) ** 2 + (z[each] - place_z) ** 2
        steps[each] = math.sqrt(math.sqrt(squared_km)) * _STEPS_EACH_ROOT_KM
    return first, len(z)


@_compiled
def _add_up(
    sources: Placed, counts: Floats, place: Floats, sums: Floats, parts: Floats, steps: Floats
) -> None:
    """Add count × chance to `sums`, and put each source's chance of exceeding VI into `parts`."""
    table = sources.table
    first, count = _steps(sources, place, steps)
    for each in range(count):
        if steps[each] >= DISTANCES - 1:
            continue
        # An unsigned index needs no check for a count from the end.
        source = np.uint64(first + each)
        row = np.uint64(sources.row[source])
        step = np.uint64(steps[each])
        beyond = steps[each] - step
        after = step + np.uint64(1)
        v = table[row, step, 0] + beyond * (table[row, after, 0] - table[row, step, 0])
        vi = table[row, step, 1] + beyond * (table[row, after, 1] - table[row, step, 1])
        vii = table[row, step, 2] + beyond * (table[row, after, 2] - table[row, step, 2])
        parts[source] = vi
        for period in range(counts.shape[1]):
            sums[period, 0] += counts[source, period] * v
            sums[period, 1] += counts[source, period] * vi
            sums[period, 2] += counts[source, period] * vii


@_compiled
def exceedances(sources: Placed, counts: Floats, places: Floats) -> tuple[Floats, Floats]:
    """By place, period and level: Σ count × chance. `counts` has each source's earthquakes in each period.

    For a single place, the second result has the chance that an earthquake of each source exceeds VI there.
    """
    sums = np.zeros((len(places), counts.shape[1], 3))
    parts = np.zeros(len(counts))
    steps = np.empty(len(counts))
    for place in range(len(places)):
        _add_up(sources, counts, places[place], sums[place], parts, steps)
    return sums, parts
