"""Making the field tell the same story as each open sequence's outlook."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.geo import KM_PER_DEGREE, distance_km
from aftlight.basics.times import DAY
from aftlight.models.outlooks.terms import WEEK_DAYS
from aftlight.models.shaking.exceedance import LEAST_MAGNITUDE
from aftlight.models.shaking.sources import Sources

# These are Aftlight's own choices.
# In natural logarithms. The field may keep to its own figure by a fifth, since it also sees around
# the circle.
_TOLERANCE = 0.18
_CLOSE_ENOUGH = 0.01
_MOST_ROUNDS = 200
# A source further than this outside a circle adds next to nothing to it.
_REACH_KM = 300
# The directions in which a source's share of a circle is summed.
_BEARINGS = (np.arange(24) + 0.5) * math.pi / 24


class Expectation(NamedTuple):
    """An outlook's expected number of earthquakes from a magnitude up, in its circle and its week."""

    latitude: float
    longitude: float
    radius_km: float
    min_magnitude: float
    as_of_us: int
    number: float


def share_in_circle(km: Floats, width_km: Floats, radius_km: float) -> Floats:
    """Estimate the share of a source's earthquakes that fall in a circle whose centre is `km` away.

    For a source of width d, the density d ÷ (2π (r² + d²)^1.5) is the solid angle under which a point at
    height d sees the ground, over 2π. By Green's theorem the share is the mean, around the circle's edge, of
    (1 − d ÷ √(s² + d²)) × R (R − D cos θ) ÷ s². R is the radius, D is `km`, and s is the distance to the
    edge.
    """
    toward = km[:, None] * np.cos(_BEARINGS)
    squared_km = radius_km**2 + km[:, None] ** 2 - 2 * radius_km * toward
    slant_km = np.sqrt(squared_km + width_km[:, None] ** 2)
    # This is the same as the formula, with s² cancelled so that a source on the edge divides by no zero.
    parts = radius_km * (radius_km - toward) / (slant_km * (slant_km + width_km[:, None]))
    return np.asarray(parts.mean(axis=1).clip(0, 1))


def in_circle(
    sources: Sources, circle: Expectation, now_us: int, deepest_km: float
) -> tuple[Ints, Floats, Floats]:
    """Give the sources that add to an outlook's count, their shares in its circle, and what each adds."""
    reach_km = circle.radius_km + _REACH_KM
    rows = np.flatnonzero(abs(sources.latitude - circle.latitude) < reach_km / KM_PER_DEGREE)
    km = distance_km(circle.latitude, circle.longitude, sources.latitude[rows], sources.longitude[rows])
    counts = (km < reach_km) & (sources.depth_km[rows] <= deepest_km)
    near = sources[rows[counts]]
    shares = share_in_circle(km[counts], near.width_km, circle.radius_km)
    in_week = near.expected((circle.as_of_us - now_us) / DAY, WEEK_DAYS)
    return rows[counts], shares, shares * in_week * 10 ** (LEAST_MAGNITUDE - circle.min_magnitude)


def agree(sources: Sources, circles: Sequence[Expectation], now_us: int, deepest_km: float) -> Sources:
    """Scale the sources until each circle expects within a fifth of its outlook's number.

    This is iterative proportional fitting. In turn, each circle multiplies its sources by (the number wanted
    ÷ the field's)^share, where share is the part of the source that lies in the circle. The field thereby
    takes on each sequence's fitted productivity. Where circles overlap, an earthquake is still one source.
    """
    factors = np.ones(len(sources))
    parts = [(each.number, *in_circle(sources, each, now_us, deepest_km)) for each in circles]
    for _ in range(_MOST_ROUNDS):
        largest_step = 0.0
        for number, rows, shares, adds in parts:
            if (found := adds @ factors[rows]) > 0:
                gap = math.log(number / found)
                step = math.copysign(max(abs(gap) - _TOLERANCE, 0), gap)
                factors[rows] *= np.exp(step * shares)
                largest_step = max(largest_step, abs(step))
        if largest_step < _CLOSE_ENOUGH:
            break
    return replace(
        sources, background=sources.background * factors, productivity=sources.productivity * factors
    )
