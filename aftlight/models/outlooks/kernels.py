"""The outlook's inner loops, compiled. Each releases the GIL.

Times are days after the mainshock. Sizes are tenths of a magnitude above it. A rate is of earthquakes of at
least the mainshock's magnitude, so with b = 1 that of a size s is 10^(−s/10) times as much.
"""

import math
from typing import NamedTuple

import numba
import numpy as np
from numpy.random import Generator

from aftlight.basics.arrays import Floats, Ints

# Left to itself, fastmath would give other last bits on another processor.
_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_LN_10 = math.log(10)
# So many rates can be multiplied before their logarithm is taken, with no fear of underflow.
_RATES_EACH_LOG = 8
# A guard on the mean of a Poisson draw. A cascade is stopped long before it has so many events.
_LARGEST_MEAN = 1e7
# Aftlight's own choice: above Mm + 1, the kernel around a simulated earthquake grows no wider.
_WIDEST_SIZE = 10
# The columns of a listing of simulated events. The parent is a row of the listing, or `PAST`.
CATALOG, DAYS, SIZE, PARENT = range(4)
# As a parent, this stands for the background and for every earthquake that was known at the issue.
PAST = -1
# The last axis of `Tallies.totals`.
WHOLE_RATE, STOPPED = range(2)


class Triggering(NamedTuple):
    """How earthquakes trigger others: at the rate productivity × strength × (t + c)^−p."""

    p: Floats
    c_days: float
    # The smallest size that is simulated, and the strength of each size from that one up.
    least: int
    strengths: Floats
    # A cascade is stopped at this many events.
    most_events: int


class Past(NamedTuple):
    """By p and node, the direct aftershocks expected of the known earthquakes, for a productivity of 1."""

    # Days after the issue. Each number is the total from the issue to its node.
    nodes: Floats
    main: Floats
    others: Floats


class Asked(NamedTuple):
    """What to count: the events of at least each level of size, in each period."""

    levels: Ints
    # The node at which each period ends. The next period starts there.
    period_ends: Ints
    # The node at which the window ends, or −1 if the window is not asked for.
    window_node: int


class Tallies(NamedTuple):
    """What a simulation fills in. The first two axes of each but `listing` are catalogue and period."""

    # By level, the number of events.
    counts: Ints
    # By level, the integrated rate from the past and from each event whose line of descent stays below that
    # level. One more period at the end is the rest of the window.
    exposures: Floats
    # The whole integrated rate, and 1 if the cascade was stopped.
    totals: Floats
    # A row for each event, while there is room.
    listing: Floats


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
        main_productivity = points[row, 0]
        others_productivity = points[row, 1]
        background = points[row, 2]
        power = p_index[row]
        product = 1.0
        for at in range(len(weights)):
            product *= (
                main_productivity * main[power, at] + others_productivity * others[power, at] + background
            )
            if (at + 1) % _RATES_EACH_LOG == 0 or at + 1 == len(weights) or weights[at + 1] != weights[at]:
                sums[row] += weights[at] * math.log(product)
                product = 1.0
    return sums


@_compiled
def _direct_until(node: int, draw: Floats, main: Floats, others: Floats, nodes: Floats) -> float:
    """The expected number of events that the past triggers directly, from the issue to a node."""
    return float(draw[0] * main[node] + draw[1] * others[node] + draw[2] * nodes[node])


@_compiled
def _direct_time(
    goal: float, low: int, high: int, draw: Floats, main: Floats, others: Floats, nodes: Floats
) -> float:
    """When the expected number of direct aftershocks reaches a goal, between two nodes."""
    while high - low > 1:
        middle = (low + high) // 2
        if _direct_until(middle, draw, main, others, nodes) <= goal:
            low = middle
        else:
            high = middle
    before = _direct_until(low, draw, main, others, nodes)
    after = _direct_until(high, draw, main, others, nodes)
    return float(nodes[low] + (nodes[high] - nodes[low]) * (goal - before) / (after - before))


@_compiled
def _draw_size(random: Generator, least: int, largest: int) -> int:
    """Draw a size from the Gutenberg-Richter law with b = 1, by inverting its cumulative distribution."""
    share = random.random() * (1 - 10 ** ((least - largest - 1) / 10))
    return min(least + int(-10 * math.log1p(-share) / _LN_10), largest)


@_compiled
def run_cascades(
    randoms: tuple[Generator, ...],
    draws: Floats,
    p_index: Ints,
    triggering: Triggering,
    past: Past,
    asked: Asked,
    tallies: Tallies,
) -> int:
    """Simulate one catalogue for each row of `draws`, and fill `tallies`. Returns the number of events.

    A draw has four values: the productivity of the mainshock, that of the other known earthquakes, the
    background, and the productivity of the events to come. `p_index` has each draw's choice of p.

    In each period, an event has a Poisson number of direct aftershocks. With q = 1 − p, their mean is

        productivity × strength × ((end + c)^q − (start + c)^q) ÷ q × 10^(−least/10)

    where start and end are the event's ages in days. Each aftershock then becomes a parent in its turn.
    Each period has its own generator, so that a later period changes no earlier one.
    """
    p, c_days, least, strengths, most_events = triggering
    nodes, main_by_p, others_by_p = past
    levels, period_ends, window_node = asked
    counts, exposures, totals, listing = tallies
    largest = least + len(strengths) - 1
    # This turns a rate of at least Mm into a rate of all the simulated sizes.
    scale = 10 ** (-least / 10)
    periods = len(period_ends)

    times = np.empty(most_events)
    sizes = np.empty(most_events, dtype=np.int64)
    parents = np.empty(most_events, dtype=np.int64)
    # The largest size among each event and its simulated ancestors.
    lineage = np.empty(most_events, dtype=np.int64)
    # (age + c)^q, at the age up to which each event's aftershocks have been drawn.
    reached = np.empty(most_events)
    listed = 0
    for k in range(len(draws)):
        draw = draws[k]
        productivity = draw[3]
        main = main_by_p[p_index[k]]
        others = others_by_p[p_index[k]]
        q = 1 - p[p_index[k]]
        at_birth = c_days**q
        count = 0
        start_node = 0
        for period in range(periods):
            random = randoms[period]
            end_node = period_ends[period]
            first_new = count
            before = _direct_until(start_node, draw, main, others, nodes)
            direct = _direct_until(end_node, draw, main, others, nodes) - before
            totals[k, period, WHOLE_RATE] += direct
            exposures[k, period, :] += direct

            parent = PAST
            while parent < count:
                expected = direct
                span = 0.0
                if parent >= 0:
                    strength = strengths[sizes[parent] - least]
                    if strength == 0:
                        parent += 1
                        continue
                    span = (nodes[end_node] - times[parent] + c_days) ** q - reached[parent]
                    expected = productivity * strength * span / q
                    totals[k, period, WHOLE_RATE] += expected
                    for level in range(len(levels)):
                        exposures[k, period, level] += expected if lineage[parent] < levels[level] else 0.0
                for _ in range(random.poisson(min(expected * scale, _LARGEST_MEAN))):
                    if count == most_events:
                        totals[k, period, STOPPED] = 1
                        break
                    sizes[count] = _draw_size(random, least, largest)
                    parents[count] = parent
                    reached[count] = at_birth
                    if parent < 0:
                        goal = before + direct * random.random()
                        times[count] = _direct_time(goal, start_node, end_node, draw, main, others, nodes)
                        lineage[count] = sizes[count]
                    else:
                        goal = reached[parent] + span * random.random()
                        times[count] = times[parent] - c_days + goal ** (1 / q)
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
            exposures[k, periods, :] = _direct_until(window_node, draw, main, others, nodes)
            for event in range(count):
                if times[event] < nodes[window_node]:
                    span = (nodes[window_node] - times[event] + c_days) ** q - at_birth
                    expected = productivity * strengths[sizes[event] - least] * span / q
                    for level in range(len(levels)):
                        exposures[k, periods, level] += expected if lineage[event] < levels[level] else 0.0

        if listed + count <= len(listing):
            for event in range(count):
                listing[listed + event, CATALOG] = k
                listing[listed + event, DAYS] = times[event]
                listing[listed + event, SIZE] = sizes[event]
                listing[listed + event, PARENT] = PAST if parents[event] < 0 else listed + parents[event]
        listed += count
    return listed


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
    """Call `run_cascades` with its records spelt out, for programs that use this released name."""
    triggering = Triggering(p, c_days, least, strengths, most_events)
    past = Past(nodes, main, others)
    asked = Asked(levels, period_ends, window_node)
    tallies = Tallies(counts, exposures, totals, listing)
    return int(run_cascades(randoms, draws, p_index, triggering, past, asked, tallies))


@_compiled
def kernel_density(east: Floats, north: Floats, sources: Floats) -> Floats:
    """At each point, Σ weight × d ÷ (2π (r² + d²)^1.5) over rows of (east, north, width d, weight)."""
    density = np.zeros(len(east))
    for source in range(len(sources)):
        x = sources[source, 0]
        y = sources[source, 1]
        width = sources[source, 2]
        weight = sources[source, 3]
        for at in range(len(east)):
            squared = (east[at] - x) ** 2 + (north[at] - y) ** 2 + width * width
            density[at] += weight * width / (2 * math.pi * squared * math.sqrt(squared))
    return density


@_compiled
def place_events(
    random: Generator, events: Floats, cells: Floats, cell_width: float, width_at_mainshock: float
) -> tuple[Floats, Floats]:
    """Give each listed event a place in the unit circle. `cells` has east, north and a cumulative share.

    An event that the past triggers falls in a cell of the map. Any other falls at the distance
    d √((1 − u)^−2 − 1) from its parent, with u uniform, which is a draw from the kernel of `kernel_density`.
    The width d is that of a cell, plus a part that grows as the parent's rupture, 10^(m/2).
    """
    east = np.empty(len(events))
    north = np.empty(len(events))
    shares = cells[:, 2].copy()
    for row in range(len(events)):
        parent = int(events[row, PARENT])
        # Start outside the circle, and draw until the place is inside.
        east[row] = north[row] = 1
        while east[row] ** 2 + north[row] ** 2 > 1:
            if parent < 0:
                cell = min(int(np.searchsorted(shares, random.random())), len(cells) - 1)
                east[row] = cells[cell, 0] + cell_width * (random.random() - 0.5)
                north[row] = cells[cell, 1] + cell_width * (random.random() - 0.5)
            else:
                width = cell_width + width_at_mainshock * 10 ** (min(events[parent, SIZE], _WIDEST_SIZE) / 20)
                distance = width * math.sqrt((1 - random.random()) ** -2 - 1)
                angle = 2 * math.pi * random.random()
                east[row] = east[parent] + distance * math.cos(angle)
                north[row] = north[parent] + distance * math.sin(angle)
    return east, north
