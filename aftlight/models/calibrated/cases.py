"""Past forecasts with their terms and outcomes, as a table to fit on."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from aftlight.basics.arrays import Bools, Floats, Ints
from aftlight.basics.times import from_us
from aftlight.catalogs.catalog import Catalog
from aftlight.models.calibrated.terms import TERMS, TermName, Terms
from aftlight.models.sequences.observed import Observed, observe_sequences
from aftlight.regions.region import Region

if TYPE_CHECKING:
    from aftlight.models.outlooks.tuning import Tuning


@dataclass(frozen=True, eq=False)
class Cases:
    """A row for each sequence and interval. `values` has a column for each of TERMS, NaN where unknown."""

    values: Floats
    hours: Floats
    is_a: Bools
    region: Ints

    def __getitem__(self, rows: Bools) -> "Cases":
        return Cases(self.values[rows], self.hours[rows], self.is_a[rows], self.region[rows])

    @classmethod
    def of(cls, catalog: Catalog, region: Region) -> "Cases":
        """The forecasts that a hindcast scores, where the catalogue is complete enough."""
        found = observe_sequences(catalog, region, from_us(int(catalog.time_us.max(initial=0))))
        return cls.of_sequences(each for _, each in found if each.is_over and each.is_complete_enough)

    @classmethod
    def of_sequences(
        cls,
        sequences: Iterable[Observed],
        tuning: "Tuning | None" = None,
        names: Collection[TermName] = TERMS,
    ) -> "Cases":
        """Each sequence's opening and then its intervals. Their windows must have ended."""
        rows = []
        for observed in sequences:
            terms = Terms(observed, tuning)
            for hours in (0, *observed.intervals_hours):
                values = terms.at(hours, names)
                rows.append([hours, observed.first_strong is not None, *map(values.get, TERMS)])
        table = np.array(rows, dtype=np.float64).reshape(-1, len(TERMS) + 2)
        return cls(table[:, 2:], table[:, 0], table[:, 1] > 0, np.zeros(len(table), dtype=np.int64))

    @classmethod
    def pooled(cls, regions: Sequence["Cases"]) -> "Cases":
        """Join several regions' cases, and number the regions in that order."""
        return cls(
            np.concatenate([each.values for each in regions]),
            np.concatenate([each.hours for each in regions]),
            np.concatenate([each.is_a for each in regions]),
            np.repeat(np.arange(len(regions)), [len(each.hours) for each in regions]),
        )
