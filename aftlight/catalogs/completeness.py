"""The completeness magnitude Mc, by maximum curvature."""

import math
from collections.abc import Iterator

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.catalogs.magnitude_steps import steps_over_time

# NESTORE measures a cluster's Mc only from so many aftershocks, and adds 0.2 to the fullest bin (Gentili,
# Brondi and Di Giovambattista 2023).
LEAST_EVENTS = 80
_CORRECTION_TENTHS = 2
# These are Aftlight's own choices.
_ENOUGH_TO_SHOW_A_FLOOR = 100
_EVENTS_EACH_AREA = 200
_LARGER_ABOVE_SHARE = 0.95
_CAUTIOUS_SHARE = 0.9


def completeness_tenths(tenths: Ints) -> int:
    """Estimate the magnitude of completeness, Mc, by maximum curvature.

    The estimate is the 0.1 bin that holds most events, plus 0.2. Of equally full bins, the highest is
    taken. This is the rule of NESTORE (Gentili, Brondi and Di Giovambattista 2023). Magnitudes go in and
    come out in tenths, so 25 means M2.5.
    """
    largest = int(tenths.max())
    return largest - int(np.bincount(largest - tenths).argmax()) + _CORRECTION_TENTHS


def best_recorded_rows(tenths: Ints, steps: Floats) -> Ints:
    """Where steps differ, give the rows of the step that has the fullest bin for its width."""

    def fullest_density(step: float) -> float:
        return float(np.bincount(tenths[steps == step] - tenths.min()).max() / step)

    return np.flatnonzero(steps == max(np.unique(steps).tolist(), key=fullest_density))


def stepped_completeness_tenths(tenths: Ints, steps: Floats) -> int:
    """Estimate Mc by maximum curvature, for magnitudes that may be rounded more coarsely than to 0.1.

    In tenths it is `completeness_tenths`. With a coarser step it is the value after the fullest one, since
    the catalogue can hold nothing between them. Magnitudes and their steps are in tenths.
    """
    rows = best_recorded_rows(tenths, steps)
    step = float(steps[rows[0]])
    completeness = completeness_tenths(tenths[rows])
    if step == 1:
        return completeness
    fullest = completeness - _CORRECTION_TENTHS
    # In tenths, quarters are 2 and 3 apart by turns.
    nearer = fullest + math.floor(step)
    return nearer if nearer in tenths[rows] else fullest + math.ceil(step)


def completeness_error(tenths: Ints, seed: int = 0, draws: int = 200) -> float:
    """Estimate the error of Mc by the bootstrap.

    The magnitudes are resampled `draws` times, and the error is the standard deviation of Mc over those
    samples, as in Gentili, Brondi and Di Giovambattista (2023). Magnitudes go in as tenths. The error comes
    out in magnitude units.
    """
    counts = np.bincount(tenths.max() - tenths)
    samples = np.random.default_rng(seed).multinomial(len(tenths), counts / len(tenths), size=draws)
    return float(samples.argmax(axis=1).std(ddof=1)) / 10


def catalog_floor(tenths: Ints) -> float | None:
    """Give a catalogue's smallest magnitude, which bounds its completeness. Under 100 events show none."""
    return int(tenths.min()) / 10 if len(tenths) >= _ENOUGH_TO_SHOW_A_FLOOR else None


def _areas(points: Floats, rows: Ints) -> Iterator[Ints]:
    """Halve the events across their longer side, until each part is just large enough to estimate Mc."""
    if len(rows) < 2 * _EVENTS_EACH_AREA:
        yield rows
        return
    order = rows[np.argsort(points[rows, points[rows].std(axis=0).argmax()], kind="stable")]
    for half in np.array_split(order, 2):
        yield from _areas(points, half)


def local_completeness_tenths(tenths: Ints, points: Floats) -> Ints:
    """Give each event the Mc of its area, by maximum curvature, in tenths. An area has 200 to 400 events.

    The events must be in time order, so that a change in the magnitudes' step can be found.
    """
    steps = steps_over_time(tenths)
    local = np.zeros(len(tenths), dtype=np.int64)
    for rows in _areas(points, np.arange(len(tenths))):
        local[rows] = stepped_completeness_tenths(tenths[rows], steps[rows])
    return local


def cautious_completeness_tenths(tenths: Ints, points: Floats) -> int:
    """Estimate an Mc that holds where nine in ten of the larger earthquakes happen.

    One Mc for a whole catalogue is that of its best recorded part, since most small events come from there.
    Here the events are divided into areas of 200 to 400, and each area gets its Mc by maximum curvature. The
    larger earthquakes are those above the Mc of 95% of the areas. `points` has each event's two map
    coordinates. Magnitudes are in tenths. The rule is Aftlight's own.
    """
    local = local_completeness_tenths(tenths, points)
    larger = local[tenths >= np.quantile(local, _LARGER_ABOVE_SHARE)]
    return int(np.quantile(larger if len(larger) else local, _CAUTIOUS_SHARE, method="inverted_cdf"))
