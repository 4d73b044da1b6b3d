"""The step to which a catalogue's magnitudes were rounded, where that is coarser than 0.1."""

import math
from collections.abc import Iterator

import numpy as np

from aftlight.basics.arrays import Floats, Ints

# The numbers in this file are Aftlight's own choices.
# Each grid is a period in tenths, with the values that it allows in one period.
# Quarters have two grids, because 0.25 may have been rounded half up or half to even.
_GRIDS = (
    (10, (0,)),
    (5, (0,)),
    (4, (0,)),
    (3, (0,)),
    (5, (0, 3)),
    (10, (0, 2, 5, 8)),
    (2, (0,)),
)
_COARSEST_TENTHS = max(period / len(allowed) for period, allowed in _GRIDS)
# The natural logarithm of the odds that a grid needs. It takes about 25 events to reach them.
_LEAST_LOG_ODDS = 10
# A few magnitudes may come from another agency. Each one off the grid cancels so many on it.
_STRAY_WEIGHT = 4
_EVENTS_EACH_BLOCK = 100


def _grid_log_odds(counts: list[int], period: int, allowed: tuple[int, ...]) -> Iterator[float]:
    """Weigh a grid against tenths, for each way of laying it through the fullest bin."""
    fullest = counts.index(max(counts))
    for shift in allowed:
        on_grid = [count for at, count in enumerate(counts, shift - fullest) if at % period in allowed]
        strays = sum(counts) - sum(on_grid)
        support = sum(map(min, on_grid, on_grid[1:]))
        yield (support - _STRAY_WEIGHT * strays) * math.log(period / len(allowed))


def step_tenths(tenths: Ints) -> float:
    """Find the step of some magnitudes: 1, 2, 2.5, 3, 4, 5 or 10 tenths. It is 1 wherever there is doubt.

    In a catalogue in tenths, a bin between two others holds about as many events as the lesser of them, or
    more. So the support for a step s is the lesser count of each two neighbours on its grid, summed. The best
    grid is accepted if (support − 4 × the events off it) × ln s is at least 10. A heap at one value gives no
    support. The grid may start anywhere, so magnitudes may be relative to a mainshock's. The rule is
    Aftlight's own.
    """
    # So few would not be enough even if all were on the coarsest grid.
    if len(tenths) * math.log(_COARSEST_TENTHS) < _LEAST_LOG_ODDS:
        return 1
    counts = np.bincount(tenths - tenths.min())
    # This settles most cases quickly. No grid has adjacent bins, so half of this sum at least is off it.
    adjacent = np.minimum(counts[:-1], counts[1:]).sum()
    if _STRAY_WEIGHT * adjacent / 2 >= len(tenths):
        return 1
    log_odds = {grid: max(_grid_log_odds(counts.tolist(), *grid)) for grid in _GRIDS}
    best = max(log_odds, key=log_odds.__getitem__)
    period, allowed = best
    return period / len(allowed) if log_odds[best] >= _LEAST_LOG_ODDS else 1


def steps_over_time(tenths: Ints) -> Floats:
    """Give each event the step, in tenths, of its block of 100 to 200 events. They must be in time order."""
    blocks = np.array_split(tenths, max(len(tenths) // _EVENTS_EACH_BLOCK, 1))
    found = np.array([step_tenths(block) for block in blocks], dtype=np.float64)
    # A lone block that shows no step, between two that agree on one, had too few large events to show it.
    is_lone = (found[1:-1] == 1) & (found[:-2] == found[2:])
    found[1:-1][is_lone] = found[2:][is_lone]
    steps = np.repeat(found, [len(block) for block in blocks])
    # Taken together, the other blocks that show none may show one.
    steps[steps == 1] = step_tenths(tenths[steps == 1])
    return steps
