"""Simulating ETAS catalogues, generation by generation."""

import math
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.geo import KM_PER_DEGREE, Box
from aftlight.basics.times import DAY, to_us
from aftlight.catalogs.catalog import Catalog, unlabelled
from aftlight.errors import InputError
from aftlight.models.etas.model import Parameters

# These limits are Aftlight's own choices.
_MOST_EVENTS = 5_000_000
_FARTHEST_KM = 2000
# Depth is not modelled.
_DEPTH_KM = 10.0


@dataclass(frozen=True)
class Planted:
    """An earthquake put into a simulation, with a factor on its number of direct aftershocks."""

    days: float
    latitude: float
    longitude: float
    magnitude: float
    vigour: float = 1


@dataclass(frozen=True)
class Scenario:
    """What to simulate: the ETAS parameters, the place, the period and the magnitudes.

    Background earthquakes are spread evenly over the box, and aftershocks may fall outside it. Magnitudes
    follow the Gutenberg-Richter law, from the completeness to `largest_magnitude`.
    """

    parameters: Parameters
    box: Box
    start: datetime
    days: float
    background_per_day: float
    completeness: float
    b_value: float = 1
    largest_magnitude: float = 7.5
    planted: tuple[Planted, ...] = ()


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated catalogue in time order, with each event's parent row, or −1 for background."""

    catalog: Catalog
    parents: Ints


def _magnitudes(scenario: Scenario, count: int, random: np.random.Generator) -> Floats:
    """Draw from the Gutenberg-Richter law, of density ∝ e^(−β m) with β = b ln 10, in steps of 0.1."""
    beta = scenario.b_value * math.log(10)
    span = scenario.largest_magnitude - scenario.completeness + 0.1
    excess = -np.log1p(random.random(count) * math.expm1(-beta * span)) / beta
    return np.round(scenario.completeness + np.floor(excess * 10) / 10, 1)


def _offspring(scenario: Scenario, events: Floats, random: np.random.Generator) -> tuple[Floats, Ints]:
    """Draw the next generation, and each one's parent. Rows are days, latitude, longitude, magnitude, vigour.

    Delays and distances are drawn by inverting the integrals of the kernels in `Parameters`.
    """
    law = scenario.parameters
    days, latitude, longitude, magnitude, vigour = events.T
    excess = magnitude - scenario.completeness
    in_time = law.decay_between(0, scenario.days - days)
    parents = np.repeat(np.arange(len(events)), random.poisson(law.productivity(excess) * in_time * vigour))
    count = len(parents)

    reached = in_time[parents] * random.random(count)
    growth = reached if law.p == 1 else np.log1p((1 - law.p) * reached) / (1 - law.p)
    delay_days = law.c_days * np.expm1(growth)
    km = np.sqrt(law.spread_km2(excess[parents]) * ((1 - random.random(count)) ** (1 / (1 - law.q)) - 1))
    degrees = np.minimum(km, _FARTHEST_KM) / KM_PER_DEGREE
    bearing = random.uniform(0, 2 * math.pi, count)
    north = np.clip(latitude[parents] + degrees * np.cos(bearing), -89, 89)
    east = longitude[parents] + degrees * np.sin(bearing) / np.cos(np.radians(latitude[parents]))
    sizes = _magnitudes(scenario, count, random)
    return np.column_stack([days[parents] + delay_days, north, east, sizes, np.ones(count)]), parents


def simulate(scenario: Scenario, seed: int = 0) -> Simulation:
    """Simulate a catalogue with the ETAS model (Zhuang, Ogata and Vere-Jones 2002).

    The background is a Poisson process. Each earthquake then has a Poisson number of direct aftershocks,
    with delays in days and distances in km drawn from the kernels of `Parameters`. This repeats for each
    generation. The same seed gives the same catalogue.
    """
    random = np.random.default_rng(seed)
    box = scenario.box
    count = random.poisson(scenario.background_per_day * scenario.days)
    origins = random.uniform([0, box.south, box.west], [scenario.days, box.north, box.east], (count, 3))
    background = np.column_stack([origins, _magnitudes(scenario, count, random), np.ones(count)])
    generations = [np.vstack([background, *(list(vars(each).values()) for each in scenario.planted)])]
    links = [np.full(len(generations[0]), -1)]
    earlier = 0
    while len(generations[-1]):
        children, parents = _offspring(scenario, generations[-1], random)
        links.append(parents + earlier)
        earlier += len(generations[-1])
        generations.append(children)
        if earlier > _MOST_EVENTS:
            raise InputError(
                f"the simulation passed {_MOST_EVENTS:,} events; is its branching ratio under 1?"
            )
    table = np.vstack(generations)
    order = np.argsort(table[:, 0], kind="stable")
    days, latitude, longitude, sizes, _ = table[order].T
    times_us = to_us(scenario.start) + np.rint(days * DAY).astype(np.int64)
    longitude = (longitude + 180) % 360 - 180
    depths_km = np.full(len(days), _DEPTH_KM)
    catalog = unlabelled(times_us, latitude.round(5), longitude.round(5), depths_km, sizes)
    names = np.array([f"simulated{row}" for row in range(len(days))], dtype=object)
    # The added −1 is where a parent of −1 looks itself up.
    sorted_rows = np.append(np.argsort(order), -1)
    return Simulation(replace(catalog, id=names), sorted_rows[np.concatenate(links)[order]])
