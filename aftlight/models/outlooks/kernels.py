"""The outlook's inner loops, compiled. Each releases the GIL.

Times are days after the mainshock. Sizes are tenths of a magnitude above it. A rate is of earthquakes of at
least the mainshock's magnitude, so with b = 1 that of a size s is 10^(−s/10) times as much.
"""

import math

import numba
import numpy as np
from numpy.random import Generator

from aftlight.basics.arrays import Floats, Ints

# Left to itself, fastmath would give other last bits on another processor.
_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_LN_10 = math.log(10)


@_compiled
def decay_sums(times: Floats, sources: Floats, strengths: Floats, powers: Floats, c_days: float) -> Floats:
    """For each power q and time t, Σ strength × (t − source + c)^q over the earlier sources."""
    sums = np.zeros((len(powers), len(times)))
    for at in range(len(times)):
        for source in range(len(sources)):
            if sources[source] < times[at]:
                log_delay = math.log(times[at] - sources[source] + c_days)
                for power in range(len(powers)):
                    sums[power, at] += strengths[source] * math.exp(powers[power] * log_delay)
    return sums


@_compiled
def integrated_sums(times: Floats, sources: Floats, strengths: Floats, p: Floats, c_days: float) -> Floats:
    """For each p and time t, Σ strength × ∫ (u + c)^−p du from 0 to t − source. No p may be 1."""
    sums = decay_sums(times, sources, strengths, 1 - p, c_days)
    for at in range(len(times)):
        started = strengths[sources < times[at]].sum()
        for power in range(len(p)):
            sums[power, at] = (sums[power, at] - started * c_days ** (1 - p[power])) / (1 - p[power])
    return sums


@_compiled
def log_rate_sums(points: Floats, p_index: Ints, main: Floats, others: Floats, weights: Floats) -> Floats:
    """For each row of (mainshock's productivity, others', background), Σ weight × ln(rate) at the events.

    Events of one weight are adjacent, so eight rates at a time share one logarithm.
    """
    sums = np.zeros(len(points))
    for row in range(len(points)):
        first, second, background = points[row, 0], points[row, 1], points[row, 2]
        product, power = 1.0, p_index[row]
        for at in range(len(weights)):
            product *= first * main[power, at] + second * others[power, at] + background
            if at % 8 == 7 or at + 1 == len(weights) or weights[at + 1] != weights[at]:
                sums[row] += weights[at] * math.log(product)
                product = 1.0
    return sums


@_compiled
def _direct_until(node: int, draw: Floats, main: Floats, others: Floats, nodes: Floats) -> float:
    return float(draw[0] * main[node] + draw[1] * others[node] + draw[2] * nodes[node])


@_compiled
def _direct_time(
    goal: float, low: int, high: int, draw: Floats, main: Floats, others: Floats, nodes: Floats
) -> float:
    """When the expected number of direct aftershocks reaches a goal, between two nodes."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (
            (middle, high) if _direct_until(middle, draw, main, others, nodes) <= goal else (low, middle)
        )
    before, after = (
        _direct_until(low, draw, main, others, nodes),
        _direct_until(high, draw, main, others, nodes),
    )
    return float(nodes[low] + (nodes[high] - nodes[low]) * (goal - before) / (after - before))


@_compiled
def _draw_size(random: Generator, least: int, largest: int) -> int:
    """Gutenberg-Richter with b = 1."""
    share = random.random() * (1 - 10 ** ((least - largest - 1) / 10))
    return min(least + int(-10 * math.log1p(-share) / _LN_10), largest)


@_compiled
def simulate_cascades(
    randoms: tuple[Generator, ...],
    draws: Floats,
    p_index: Ints,
    p: Floats,
    c_days: float,
    strengths: Floats,
    main: Floats,
    others: Floats,
    nodes: Floats,
    period_ends: Ints,
    window_node: int,
    least: int,
    levels: Ints,
    most_events: int,
    counts: Ints,
    exposures: Floats,
    totals: Floats,
    listing: Floats,
) -> int:
    """Simulate one catalogue for each row of `draws`, a period at a time. Returns how many events it listed.

    A draw has the productivities of the mainshock and of the others so far, the background, and the
    productivity of the events to come. `main` and `others` are the expected direct aftershocks for a
    productivity of 1, up to each of `nodes`, which are days after the issue. `strengths` is each size's
    factor on productivity, from `least` up. Each period has its own generator, so a later one changes no
    earlier.

    It fills these, for each catalogue and period: `counts` of at least each level; `exposures`, the
    integrated rate from all that has no ancestor of that level; and `totals`, which has the whole integrated
    rate, and then whether `most_events` was reached. The last period of `exposures` is the rest of the
    window. `listing` gets each event's catalogue, time, size and parent's row, while there is room.
    """
    times, sizes = np.empty(most_events), np.empty(most_events, dtype=np.int64)
    lineage, parents = np.empty(most_events, dtype=np.int64), np.empty(most_events, dtype=np.int64)
    reached = np.empty(most_events)
    scale, largest, periods, listed = 10 ** (-least / 10), least + len(strengths) - 1, len(period_ends), 0
    for k in range(len(draws)):
        draw, own_main, own_others, q = draws[k], main[p_index[k]], others[p_index[k]], 1 - p[p_index[k]]
        count, start_node, at_birth = 0, 0, c_days**q
        for period in range(periods):
            random, end_node, first_new = randoms[period], period_ends[period], count
            before = _direct_until(start_node, draw, own_main, own_others, nodes)
            direct = _direct_until(end_node, draw, own_main, own_others, nodes) - before
            totals[k, period, 0] += direct
            exposures[k, period, :] += direct
            # The row −1 stands for everything that was known at the issue.
            parent = -1
            while parent < count:
                expected, span = direct, 0.0
                if parent >= 0 and strengths[sizes[parent] - least] == 0:
                    parent += 1
                    continue
                if parent >= 0:
                    span = (nodes[end_node] - times[parent] + c_days) ** q - reached[parent]
                    expected = draw[3] * strengths[sizes[parent] - least] * span / q
                    totals[k, period, 0] += expected
                    for level in range(len(levels)):
                        exposures[k, period, level] += expected if lineage[parent] < levels[level] else 0.0
                for _ in range(random.poisson(min(expected * scale, 1e7))):
                    if count == most_events:
                        totals[k, period, 1] = 1
                        break
                    sizes[count], parents[count], reached[count] = (
                        _draw_size(random, least, largest),
                        parent,
                        at_birth,
                    )
                    if parent < 0:
                        goal = before + direct * random.random()
                        times[count] = _direct_time(
                            goal, start_node, end_node, draw, own_main, own_others, nodes
                        )
                        lineage[count] = sizes[count]
                    else:
                        times[count] = (
                            times[parent] - c_days + (reached[parent] + span * random.random()) ** (1 / q)
                        )
                        lineage[count] = max(sizes[count], lineage[parent])
                    count += 1
                if parent >= 0:
                    reached[parent] += span
                parent += 1
            for event in range(first_new, count):
                for level in range(len(levels)):
                    counts[k, period, level] += sizes[event] >= levels[level]
            start_node = end_node
        if window_node >= 0:
            exposures[k, periods, :] = _direct_until(window_node, draw, own_main, own_others, nodes)
            for event in range(count):
                if times[event] < nodes[window_node]:
                    span = (nodes[window_node] - times[event] + c_days) ** q - at_birth
                    expected = draw[3] * strengths[sizes[event] - least] * span / q
                    for level in range(len(levels)):
                        exposures[k, periods, level] += expected if lineage[event] < levels[level] else 0.0
        if listed + count <= len(listing):
            for event in range(count):
                listing[listed + event, 0], listing[listed + event, 1] = k, times[event]
                listing[listed + event, 2] = sizes[event]
                listing[listed + event, 3] = -1 if parents[event] < 0 else listed + parents[event]
        listed += count
    return listed


@_compiled
def kernel_density(east: Floats, north: Floats, sources: Floats) -> Floats:
    """At each point, Σ weight × d ÷ (2π (r² + d²)^1.5) over rows of (east, north, width d, weight)."""
    density = np.zeros(len(east))
    for source in range(len(sources)):
        x, y, width, weight = sources[source, 0], sources[source, 1], sources[source, 2], sources[source, 3]
        for at in range(len(east)):
            squared = (east[at] - x) ** 2 + (north[at] - y) ** 2 + width * width
            density[at] += weight * width / (2 * math.pi * squared * math.sqrt(squared))
    return density


@_compiled
def place_events(
    random: Generator, events: Floats, cells: Floats, cell_width: float, width_at_mainshock: float
) -> tuple[Floats, Floats]:
    """Give each listed event a place in the unit circle. `cells` has east, north and a cumulative share."""
    east, north, shares = np.empty(len(events)), np.empty(len(events)), cells[:, 2].copy()
    for row in range(len(events)):
        parent, east[row], north[row] = int(events[row, 3]), 1, 1
        while east[row] ** 2 + north[row] ** 2 > 1:
            if parent < 0:
                cell = min(int(np.searchsorted(shares, random.random())), len(cells) - 1)
                east[row] = cells[cell, 0] + cell_width * (random.random() - 0.5)
                north[row] = cells[cell, 1] + cell_width * (random.random() - 0.5)
            else:
                width = cell_width + width_at_mainshock * 10 ** (min(events[parent, 2], 10) / 20)
                distance, angle = (
                    width * math.sqrt((1 - random.random()) ** -2 - 1),
                    2 * math.pi * random.random(),
                )
                east[row] = east[parent] + distance * math.cos(angle)
                north[row] = north[parent] + distance * math.sin(angle)
    return east, north
