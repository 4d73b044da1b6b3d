"""A region's eras, from lasting steps in its catalogue's completeness."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.basics.times import from_us
from aftlight.catalogs.completeness import completeness_tenths
from aftlight.models.calibrated.kinds import least_mainshock
from aftlight.regions.earthquakes import Earthquakes
from aftlight.regions.region import LARGEST_MAGNITUDE, Era
from aftlight.research.survey import cautious_completeness, without_bursts

LEAST_EVENTS = 200
_LEAST_STEP_TENTHS = 3
_LEAST_BLOCKS = 2


def years_of(time_us: Ints) -> Ints:
    return time_us.astype("datetime64[us]").astype("datetime64[Y]").astype(np.int64) + 1970


def _blocks(years: Ints) -> list[int]:
    """The first rows of whole years, joined until each block has enough events, and then the end."""
    edges = [0]
    for row in (np.flatnonzero(np.diff(years)) + 1).tolist():
        if min(row - edges[-1], len(years) - row) >= LEAST_EVENTS:
            edges.append(row)
    return [*edges, len(years)]


def _steps(values: Ints, first: int, last: int) -> Iterator[int]:
    """Split where two levels fit best, for as long as they differ enough."""

    def misfit(cut: int) -> float:
        return float(sum(np.var(part) * len(part) for part in (values[first:cut], values[cut:last])))

    cut = min(range(first + _LEAST_BLOCKS, last - _LEAST_BLOCKS + 1), key=misfit, default=None)
    if cut and abs(np.median(values[first:cut]) - np.median(values[cut:last])) >= _LEAST_STEP_TENTHS:
        yield from (*_steps(values, first, cut), cut, *_steps(values, cut, last))


def _completeness_of_each(parts: list[Earthquakes]) -> list[float]:
    """An era that lists fewer earthquakes a year than the next one cannot be the more complete of the two."""
    found = [min(max(cautious_completeness(each), -3), LARGEST_MAGNITUDE - 2) for each in parts]
    rates = [len(each) / max(int(np.ptp(each.time_us)), 1) for each in parts]
    for at in reversed(range(len(parts) - 1)):
        if rates[at] < rates[at + 1]:
            found[at] = max(found[at : at + 2])
    return found


def propose_eras(events: Earthquakes) -> list[Era]:
    """Start a new era wherever the yearly Mc takes a step of 0.3 that lasts two years or more.

    Each era gets a completeness that holds across the area, and mainshocks from 1 above that.
    """
    calm = without_bursts(events)
    edges = _blocks(years_of(calm.time_us))
    values = np.array([completeness_tenths(calm.tenths[first:last]) for first, last in pairwise(edges)])
    cuts = [0, *(edges[each] for each in _steps(values, 0, len(values))), len(calm)]
    parts = [calm[first:last] for first, last in pairwise(cuts)]
    eras: list[Era] = []
    for part, completeness in zip(parts, _completeness_of_each(parts), strict=True):
        if eras and abs(completeness - eras[-1].completeness) < 0.15:
            start, completeness = eras[-1].start, max(completeness, eras.pop().completeness)
        else:
            start = date(from_us(part.time_us[0]).year, 1, 1) if eras else from_us(events.time_us[0]).date()
        eras.append(Era(start=start, min_mainshock=least_mainshock(completeness), completeness=completeness))
    return eras
