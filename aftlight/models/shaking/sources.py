"""Where earthquakes are expected: a list of sources, each spread around an earlier earthquake."""

from dataclasses import dataclass

import numpy as np

from aftlight.basics.arrays import Bools, Floats, Ints
from aftlight.models.outlooks.posterior import Prior
from aftlight.models.rates.reasenberg_jones import omori_integral

# The USGS's global value of Omori's p, which goes with its productivity.
_P = 0.97
# The usual stand-in of catalogues.
UNKNOWN_DEPTH_KM = 10.0
# The cause of a source that no large earthquake accounts for.
NO_CAUSE = -1


@dataclass(frozen=True, eq=False)
class Sources:
    """A column for each value. Rates are a day, of earthquakes of at least M4.5."""

    latitude: Floats
    longitude: Floats
    depth_km: Floats
    width_km: Floats
    # The rate in a usual year.
    usual: Floats
    # The rate now is background + productivity × (age + c)^−p.
    background: Floats
    productivity: Floats
    age_days: Floats
    # An index into the field's large earthquakes, or `NO_CAUSE`.
    cause: Ints

    def __len__(self) -> int:
        return len(self.latitude)

    def __getitem__(self, rows: Bools | Ints) -> "Sources":
        return Sources(*(column[rows] for column in vars(self).values()))

    @classmethod
    def join(cls, *parts: "Sources") -> "Sources":
        return cls(*map(np.concatenate, zip(*(vars(each).values() for each in parts), strict=True)))

    def triggered(self, from_days: float, days: float) -> Floats:
        """Estimate how many earthquakes each triggers in a period. One that had yet to come triggers none."""
        age_days = self.age_days + from_days
        rows = np.flatnonzero((self.productivity > 0) & (age_days >= 0))
        numbers = np.zeros(len(self))
        numbers[rows] = self.productivity[rows] * omori_integral(
            age_days[rows], age_days[rows] + days, _P, Prior.c_days
        )
        return numbers

    def expected(self, from_days: float, days: float) -> Floats:
        """Estimate each source's number of earthquakes, in a period that starts `from_days` from now."""
        return np.asarray(self.background * days + self.triggered(from_days, days))
