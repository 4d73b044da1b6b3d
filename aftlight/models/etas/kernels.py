"""The loops over pairs of events, compiled. Each works on a range of sources and releases the GIL."""

import math

import numba
import numpy as np
from numpy.typing import NDArray

from aftlight.basics.arrays import Floats, Ints

Targets = NDArray[np.int32]
# The index of space is a grid of latitude and longitude over the whole Earth.
CELL_DEGREES = 0.2
ROWS = 901
COLUMNS = 1800
_KM_PER_DEGREE = 111.19
_compiled = numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


@_compiled
def _squared_km(points: Floats, i: int, j: int) -> float:
    """Along the chord, which is within 0.1% of the arc up to 1,000 km."""
    dx = points[i, 1] - points[j, 1]
    dy = points[i, 2] - points[j, 2]
    dz = points[i, 3] - points[j, 3]
    return float(dx * dx + dy * dy + dz * dz)


@_compiled
def _first_after(values: Floats, low: int, high: int, value: float) -> int:
    while low < high:
        middle = (low + high) // 2
        if values[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low


@_compiled
def find_pairs(
    first: int,
    last: int,
    points: Floats,
    times: Floats,
    degrees: Floats,
    level: Ints,
    edges: Floats,
    reach_km: Floats,
    by_cell: Ints,
    cell_times: Floats,
    cell_starts: Ints,
    starts: Ints,
    targets: Targets,
) -> None:
    """Count each source's targets into `starts`, or, once `targets` has room, list them there.

    A source of some level reaches reach_km[level, band] at delays from edges[band] to edges[band + 1].
    """
    listing = len(targets) > 0
    for i in range(first, last):
        found = starts[i] if listing else 0
        for band in range(len(edges) - 1 if level[i] >= 0 else 0):
            km = reach_km[level[i], band]
            begin = times[i] + edges[band]
            end = times[i] + edges[band + 1]
            low = _first_after(times, i, len(times), begin)
            high = _first_after(times, low, len(times), end)
            if km <= 0 or low == high:
                continue
            # The box of cells around the reach. Adding 540° keeps a longitude positive west of −180°.
            north = 2 * math.degrees(math.asin(min(km / (2 * math.degrees(_KM_PER_DEGREE)), 1)))
            east = min(north / math.cos(math.radians(min(abs(degrees[i, 0]) + north, 89.99))), 180)
            top = min(int((degrees[i, 0] + north + 90) / CELL_DEGREES), ROWS - 1)
            bottom = max(int((degrees[i, 0] - north + 90) / CELL_DEGREES), 0)
            left = int((degrees[i, 1] - east + 540) / CELL_DEGREES)
            width = min(int((degrees[i, 1] + east + 540) / CELL_DEGREES) - left + 1, COLUMNS)
            cells = (top - bottom + 1) * width
            # A brief band holds few events, and a long one few cells; go through whichever is less.
            by_time = high - low < 4 * cells
            for step in range(1 if by_time else cells):
                if not by_time:
                    cell = (bottom + step // width) * COLUMNS + (left + step % width) % COLUMNS
                    low = _first_after(cell_times, cell_starts[cell], cell_starts[cell + 1], begin)
                    high = _first_after(cell_times, low, cell_starts[cell + 1], end)
                for position in range(low, high):
                    j = position if by_time else by_cell[position]
                    if _squared_km(points, i, j) <= km * km:
                        if listing:
                            targets[found] = j
                        found += 1
        if not listing:
            starts[i + 1] = found


@_compiled
def add_rates(
    first: int,
    last: int,
    points: Floats,
    excess: Floats,
    starts: Ints,
    targets: Targets,
    theta: Floats,
    sums: Floats,
    goals: Floats,
    parents: Ints,
) -> None:
    """Add to each target's row of `sums` the slope of its rate in each of `theta`; the first is the rate.

    `theta` is ln k, alpha, ln c, p, ln d, gamma and ln(q − 1). For each column of `goals`,
    the source with which the running rate passes the target's goal is written to `parents`.
    """
    c = math.exp(theta[2])
    p = theta[3]
    q = 1 + math.exp(theta[6])
    for i in range(first, last):
        m = excess[i]
        spread = math.exp(theta[4] + theta[5] * m)
        scale = math.exp(theta[0] + theta[1] * m) * (q - 1) / (math.pi * spread * c)
        for pair in range(starts[i], starts[i + 1]):
            j = targets[pair]
            late = 1 + (points[j, 0] - points[i, 0]) / c
            far = 1 + _squared_km(points, i, j) / spread
            log_late = math.log(late)
            log_far = math.log(far)
            rate = scale * math.exp(-p * log_late - q * log_far)
            for draw in range(goals.shape[1]):
                if sums[j, 0] <= goals[j, draw] < sums[j, 0] + rate:
                    parents[j, draw] = i
            by_spread = rate * (q - 1 - q / far)
            sums[j, 0] += rate
            sums[j, 1] += rate * m
            sums[j, 2] += rate * (p - 1 - p / late)
            sums[j, 3] -= rate * log_late
            sums[j, 4] += by_spread
            sums[j, 5] += by_spread * m
            sums[j, 6] += rate * (1 - (q - 1) * log_far)
