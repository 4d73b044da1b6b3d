"""What the large earthquakes outside a sequence's circle add inside it."""

import math
from dataclasses import dataclass

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.times import DAY, YEAR
from aftlight.models.rates.reasenberg_jones import GENERIC_A, GENERIC_C_DAYS, GENERIC_P, omori_integral
from aftlight.models.sequences.observed import Observed

# These are Aftlight's own choices.
# An older earthquake's aftershocks are left to the circle's background.
NEIGHBOURS_FOR_US = YEAR
_REACH_RUPTURES = 3
# As a share of the rupture's length. The outlook's map gives a mainshock a kernel of the same shape.
_KERNEL_WIDTH = 0.3
# A density is averaged over the circle on a grid of 20 by 20 cells.
_CELLS = (np.arange(20) + 0.5) / 10 - 1
_EAST, _NORTH = np.meshgrid(_CELLS, _CELLS)
_IN_CIRCLE = np.hypot(_EAST, _NORTH) <= 1


def rupture_km(magnitude: Floats | float) -> Floats:
    """Estimate the length of a rupture as 10^(0.5 M − 1.7) km, which is also Kagan's radius."""
    return np.asarray(10 ** (0.5 * np.asarray(magnitude) - 1.7))


def reach_km(magnitude: Floats | float, radius_km: float) -> Floats:
    """How far from a circle's centre an earthquake still adds to it. A tenth of its kernel lies further."""
    return np.asarray(radius_km + _REACH_RUPTURES * rupture_km(magnitude))


def neighbour_rows(observed: Observed) -> Ints:
    """The earthquakes of at least Mm that lie outside the circle and within reach of it."""
    quakes = observed.earthquakes
    first = quakes.count_until(observed.start_us - NEIGHBOURS_FOR_US)
    stop = quakes.count_until(observed.end_us)
    rows = first + np.flatnonzero(quakes.tenths[first:stop] >= observed.tenths)
    km = quakes.km_from(observed.row, rows)
    is_near = km <= reach_km(quakes.tenths[rows] / 10, observed.radius_km)
    return rows[is_near & (km > observed.radius_km)]


def share_in_circle(magnitude: float, km: float, radius_km: float) -> float:
    """Estimate the share of an earthquake's aftershocks that fall in a circle whose centre is `km` away.

    Their density at a distance r is d ÷ (2π (r² + d²)^1.5), where d is 0.3 of the rupture's length. It is
    averaged over the circle, and multiplied by its area.
    """
    width_km = _KERNEL_WIDTH * rupture_km(magnitude)
    squared_km = (km + radius_km * _EAST[_IN_CIRCLE]) ** 2 + (radius_km * _NORTH[_IN_CIRCLE]) ** 2
    density = width_km / (2 * math.pi * (squared_km + width_km**2) ** 1.5)
    return float(density.mean() * math.pi * radius_km**2)


@dataclass(frozen=True)
class Neighbour:
    """Its time in days after the mainshock, and 10^(m − Mm) times the share that falls in the circle."""

    days: float
    strength: float


def find_neighbours(observed: Observed) -> tuple[Neighbour, ...]:
    """Give the time and the strength of each earthquake of `neighbour_rows`."""
    quakes = observed.earthquakes
    main = observed.mainshock
    found = []
    for row in neighbour_rows(observed).tolist():
        magnitude = quakes.magnitude(row)
        km = float(observed.km_to(quakes.latitude[row], quakes.longitude[row]))
        strength = 10 ** (magnitude - main.magnitude) * share_in_circle(magnitude, km, observed.radius_km)
        found.append(Neighbour(int(quakes.time_us[row] - observed.start_us) / DAY, strength))
    return tuple(found)


def expected_from(neighbours: tuple[Neighbour, ...], days: float, lengths_days: Floats) -> Floats:
    """Estimate how many earthquakes of at least Mm the neighbours add to the circle, in periods from `days`.

    Each adds 10^a × strength × ∫ (t + c)^−p dt, where t is the time since it in days. That is the rate of
    Reasenberg and Jones with b = 1 and the USGS's generic values, which include aftershocks of aftershocks.
    """
    expected = np.zeros(len(lengths_days))
    for each in neighbours:
        age_days = days - each.days
        decay = omori_integral(age_days, age_days + lengths_days, GENERIC_P, GENERIC_C_DAYS)
        expected += 10**GENERIC_A * each.strength * decay
    return expected
