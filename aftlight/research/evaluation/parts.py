"""The benchmarks' sequences, in the parts that are left out in turn."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from pathlib import Path

from aftlight.basics.times import from_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.shipped import load_region
from aftlight.models.outlooks import learning
from aftlight.models.outlooks.cases import Case, sequence_cases
from aftlight.models.outlooks.learning import Samples
from aftlight.models.outlooks.surroundings import Surroundings
from aftlight.models.outlooks.tuning import Tuning, shipped_tuning
from aftlight.models.sequences.mainshocks import Mainshock
from aftlight.models.sequences.observed import Observed, observe_sequences
from aftlight.regions.region import Region
from aftlight.research.evaluation.overlaps import independent_regions

WORLD = "world"
# In the data folder. It is the only catalogue with deep earthquakes, so its years are left out in turn.
_WORLD_CATALOG = "catalogs/global_comcat_m45_2012_2018.csv.gz"
_WORLD_REGION = "usgs/all_depths.toml"
# Every third sequence is also seen as by a poorer network, which is complete from one of these sizes.
_THINNED_EVERY = 3
_THINNED_SIZES = (-18, -15, -12, -10, -7)


def past_sequences(catalog: Catalog, region: Region) -> list[tuple[Mainshock, Observed]]:
    """Give every sequence that the service would follow, as it is known at the catalogue's end."""
    return list(observe_sequences(catalog, region, from_us(catalog.time_us.max()), every_large=True))


@dataclass(frozen=True, eq=False)
class Part:
    """One catalogue's sequences, or one year of the world's."""

    name: str
    followed: Sequence[tuple[Mainshock, Observed]]

    @cached_property
    def sequences(self) -> list[tuple[Observed, Surroundings, list[Case]]]:
        """Those of the method's mainshocks, each with its outlooks' cases."""
        return [sequence_cases(each) for mainshock, each in self.followed if not mainshock.beyond_method]

    @cached_property
    def thinned(self) -> list[tuple[Observed, Surroundings, list[Case]]]:
        """Some of them, as a poorer network would have seen them. The world's network is poor already."""
        chosen = [] if self.name == WORLD else self.sequences[::_THINNED_EVERY]
        return [
            (observed, seen.thinned(_THINNED_SIZES[number % len(_THINNED_SIZES)]), cases)
            for number, (observed, seen, cases) in enumerate(chosen)
        ]

    def samples(self, number: int) -> Samples:
        both = *self.sequences, *self.thinned
        return Samples.of(((seen, case) for _, seen, cases in both for case in cases), number)


def catalog_part(path: Path) -> Part:
    """Read a region file, and the catalogue of the same name beside it."""
    region = load_region(path)
    return Part(region.id, past_sequences(read_catalog(path.with_suffix(".csv.gz")).catalog, region))


def world_parts(data: Path) -> Iterator[Part]:
    catalog = read_catalog(data / _WORLD_CATALOG).catalog
    followed = past_sequences(catalog, load_region(data / _WORLD_REGION))
    for _, of_year in groupby(followed, key=lambda each: each[1].mainshock.time.year):
        yield Part(WORLD, list(of_year))


def independent_parts(parts: Sequence[Part]) -> list[list[int]]:
    """For each part, the positions of the others that have none of its mainshocks."""
    return independent_regions([[each.mainshock for _, each in part.followed] for part in parts])


def tuned_on(samples: Sequence[Samples]) -> Tuning:
    """Give the shipped tuning, with its regressions chosen and fitted on these samples alone."""
    pooled = Samples.pooled(samples)
    choice = learning.LeftOut(pooled, learning.COMPLETE_SPREAD).choose()
    complete = learning.fit_regression(pooled, *choice, learning.COMPLETE_SPREAD)
    sparse = learning.fit_regression(pooled, *choice, learning.SPARSE_SPREAD)
    return shipped_tuning().model_copy(update={"complete": complete, "sparse": sparse})
