"""Places that were rounded to a grid, and spreading them within their cells.

Two earthquakes at exactly one place make the likelihood grow without limit as the spatial kernel narrows.
"""

import math
from dataclasses import replace

import numpy as np

from aftlight.basics.arrays import Bools, Floats
from aftlight.models.etas.model import RoundedPlaces
from aftlight.regions.earthquakes import Earthquakes

# The numbers in this file are Aftlight's own choices.
# A grid is given by its cells in one degree, so 60 means whole minutes. The coarsest is first.
_GRIDS = (1, 2, 4, 5, 10, 20, 50, 60, 100)
# These are too fine to matter, but their places often fall on the coarser grids.
_FINE_GRIDS = (200, 600)
# A place may have been printed with four decimals, and whole minutes with only three.
_TOLERANCE_DEGREES = 6e-5
_MINUTE_TOLERANCE_DEGREES = 3.4e-4
_MINUTES = 60
_USUAL_PRECISION_DEGREES = 0.001
# A grid needs so many places, so many times what chance would give, and so many deviations more than that.
_LEAST_PLACES = 10
_LEAST_RATIO = 2
_LEAST_DEVIATIONS = 6
_EVENTS_EACH_BLOCK = 500
# Rounding that puts a smaller share of the earthquakes on an earlier one's place is too slight to matter.
LEAST_REPEATED_SHARE = 0.01
_HARMLESS_CELL_DEGREES = 0.01
_SEED = 360


def _tolerance_degrees(grid: int) -> float:
    return _MINUTE_TOLERANCE_DEGREES if grid == _MINUTES else _TOLERANCE_DEGREES


def _places(events: Earthquakes) -> Floats:
    return np.column_stack([events.latitude, events.longitude])


def _distinct(places: Floats) -> Floats:
    # Complex numbers sort far faster than rows do.
    points = np.unique(places[:, 0] + 1j * places[:, 1])
    return np.column_stack([points.real, points.imag])


def _on_grid(places: Floats, grid: int) -> Bools:
    misses_degrees = np.abs(places - np.rint(places * grid) / grid)
    return np.asarray((misses_degrees <= _tolerance_degrees(grid)).all(axis=1))


def _cells_of_block(places: Floats) -> Floats:
    """Each place counts once, because one sequence can put most of a catalogue on a single node."""
    distinct = _distinct(places)
    on_grids = {grid: _on_grid(distinct, grid) for grid in (*_GRIDS, *_FINE_GRIDS)}
    # A place that a coarse grid explains is no sign of a finer one.
    unexplained = np.ones(len(distinct), dtype=bool)
    cells_degrees = np.zeros(len(places))
    for grid in _GRIDS:
        counts = {each: int(np.count_nonzero(is_on & unexplained)) for each, is_on in on_grids.items()}
        width_degrees = 2 * _tolerance_degrees(grid) + _USUAL_PRECISION_DEGREES
        from_unrounded = unexplained.sum() * (width_degrees * grid) ** 2
        from_finer = (
            counts[finer] * (math.gcd(finer, grid) / finer) ** 2 for finer in counts if finer > grid
        )
        by_chance = max(from_unrounded, *from_finer)
        beyond_doubt = by_chance + _LEAST_DEVIATIONS * math.sqrt(by_chance)
        if counts[grid] >= max(_LEAST_PLACES, _LEAST_RATIO * by_chance, beyond_doubt):
            cells_degrees[_on_grid(places, grid) & (cells_degrees == 0)] = 1 / grid
            unexplained &= ~on_grids[grid]
    return cells_degrees


def rounding_cells(events: Earthquakes) -> Floats:
    """Give the cell, in degrees, to which each place was rounded, or 0 if it was not.

    A grid counts if far more places lie on it than a finer grid would put there by chance. A place takes the
    coarsest such grid that it lies on. The catalogue is searched whole and in blocks of time, so that a few
    early years or one agency's events are found too. The rule is Aftlight's own.
    """
    places = _places(events)
    blocks = np.array_split(places, max(len(places) // _EVENTS_EACH_BLOCK, 1))
    by_block = np.concatenate([_cells_of_block(block) for block in blocks])
    return np.asarray(np.maximum(by_block, _cells_of_block(places)))


def count_repeated(events: Earthquakes) -> int:
    """Count the earthquakes that lie exactly where an earlier one does."""
    return len(events) - len(_distinct(_places(events)))


def _notable_rounding(events: Earthquakes, cells_degrees: Floats) -> tuple[RoundedPlaces, ...]:
    """Count the earthquakes by their cell, coarsest first. It is empty if the rounding is too slight."""
    is_rounded = cells_degrees > 0
    if count_repeated(events[is_rounded]) < LEAST_REPEATED_SHARE * len(events):
        return ()
    cells, counts = np.unique(cells_degrees[is_rounded], return_counts=True)
    found = zip(cells[::-1].tolist(), counts[::-1].tolist(), strict=True)
    return tuple(RoundedPlaces(cell_degrees=cell, events=count) for cell, count in found)


def roundings_to_try(events: Earthquakes, cells_degrees: Floats) -> list[tuple[RoundedPlaces, ...]]:
    """List what to spread in a first fit, and in a second one if that fails.

    Most fits are better without spreading the cells of 0.01°, so only the second spreads those.
    """
    coarse = _notable_rounding(events, cells_degrees * (cells_degrees > _HARMLESS_CELL_DEGREES))
    every = _notable_rounding(events, cells_degrees)
    return [coarse] if every == coarse else [coarse, every]


def spread_in_cells(events: Earthquakes, rounded: tuple[RoundedPlaces, ...]) -> Earthquakes:
    """Move each place with one of these cells to a point drawn evenly from it, the same one every time."""
    if not rounded:
        return events
    cells_degrees = rounding_cells(events)
    cells_degrees *= np.isin(cells_degrees, [each.cell_degrees for each in rounded])
    north, east = np.random.default_rng(_SEED).uniform(-0.5, 0.5, (len(events), 2)).T * cells_degrees
    return replace(
        events, latitude=(events.latitude + north).clip(-90, 90), longitude=events.longitude + east
    )
