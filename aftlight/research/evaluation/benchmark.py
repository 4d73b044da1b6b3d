"""The skill benchmark: each region's forecasts come from models that never saw it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np

from aftlight.basics.progress import Progress, silent
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.read import read_catalog
from aftlight.errors import InputError
from aftlight.live.intervals import Models
from aftlight.live.shipped import load_region
from aftlight.models.calibrated.cases import Cases
from aftlight.models.calibrated.kinds import Kind, kind_of, least_mainshock
from aftlight.models.calibrated.model import CalibratedModel
from aftlight.models.calibrated.pooling import fit_pooled
from aftlight.models.calibrated.terms import OUTLOOK_TERMS, TERMS
from aftlight.models.scoring.skill import LightRecord, light_records
from aftlight.models.sequences.mainshocks import Mainshock
from aftlight.models.sequences.observed import Observed
from aftlight.models.sequences.records import LightBasis
from aftlight.regions.region import DEFAULT_INTERVALS, CutOffs, Region
from aftlight.research.evaluation.evaluate import models_by_time_block, sequence_times
from aftlight.research.evaluation.hindcast import ScoredForecast, hindcast
from aftlight.research.evaluation.parts import Part, independent_parts, past_sequences, tuned_on, world_parts
from aftlight.research.study import Recipe, Study

INTERVALS = (0.0, *DEFAULT_INTERVALS)
# Aftlight's own choice: so many smaller mainshocks from each catalogue keep a large one from deciding alone.
_MOST_SMALLER = 200


class Origin(NamedTuple):
    """What a row of the cases stands for."""

    observed: Observed
    kind: Kind | None


def _fit(cases: Cases) -> CalibratedModel:
    intervals = tuple(fit_pooled(cases, hours) for hours in INTERVALS)
    return CalibratedModel(kind="calibrated", intervals=intervals)


def _smaller(catalog: Catalog, region: Region) -> list[tuple[Mainshock, Observed]]:
    """Some of the sequences that `init` would follow here, and for which the catalogue is too thin."""
    eras = [
        era.model_copy(update={"min_mainshock": min(era.min_mainshock, least_mainshock(era.completeness))})
        for era in region.eras
    ]
    followed = past_sequences(catalog, region.model_copy(update={"eras": tuple(eras)}))
    thin = [(mainshock, each) for mainshock, each in followed if not each.is_complete_enough]
    return thin[:: len(thin) // _MOST_SMALLER + 1]


@dataclass(frozen=True)
class Benchmark:
    """A case's `region` is the number of its part. The first parts are the catalogues, in order."""

    catalogs: Sequence[Catalog]
    studies: Sequence[Study]
    cases: Cases
    parts: Sequence[Part] = ()
    origins: Sequence[Origin] = ()

    @classmethod
    def load(cls, folder: Path, progress: Progress = silent, *, more: bool = False) -> "Benchmark":
        """Every catalogue in the folder that has a region file beside it.

        With `more`, also those in its folder `more`, and the world at all depths. Each part's terms come from
        an outlook that was tuned without it.
        """
        paths = [*sorted(folder.glob("*.toml")), *sorted(folder.glob("more/*.toml") if more else ())]
        if len(paths) < 4:
            raise InputError(f"{folder}: the benchmark needs at least four catalogues with region files")
        catalogs = []
        studies = []
        parts = []
        smaller = defaultdict(list)
        for number, path in enumerate(paths):
            progress("Reading catalogues", number / len(paths))
            catalogs.append(catalog := read_catalog(path.with_suffix(".csv.gz")).catalog)
            studies.append(Study.of(catalog, region := load_region(path)))
            parts.append(Part(region.id, past_sequences(catalog, region)))
            smaller[number] = _smaller(catalog, region)
        parts += world_parts(folder.parent) if more else ()
        samples = [part.samples(number) for number, part in enumerate(parts)]
        cases = []
        origins = []
        for number, others in enumerate(independent_parts(parts)):
            progress("Measuring sequences", number / len(parts))
            ended = [each for each in (*parts[number].followed, *smaller[number]) if each[1].is_over]
            tuning = tuned_on([samples[other] for other in others])
            cases.append(Cases.of_sequences((each for _, each in ended), tuning, OUTLOOK_TERMS))
            for mainshock, each in ended:
                origins += [Origin(each, kind_of(each, mainshock.beyond_method))] * (
                    1 + len(each.intervals_hours)
                )
        return cls(catalogs, studies, Cases.pooled(cases), parts, origins)

    @cached_property
    def independent(self) -> list[list[int]]:
        """For each part, the others that have none of its mainshocks."""
        return independent_parts(self.parts)

    def _left_out(self, number: int) -> Iterator[tuple[Kind | None, ScoredForecast]]:
        """A part's calibrated forecasts, from a model that was fitted elsewhere."""
        cases = self.cases
        model = _fit(cases[np.isin(cases.region, self.independent[number])])
        for row in np.flatnonzero(cases.region == number).tolist():
            observed, kind = self.origins[row]
            hours = float(cases.hours[row])
            chance = model.predict(hours, dict(zip(TERMS, cases.values[row].tolist(), strict=True)))[0]
            yield (
                kind,
                ScoredForecast(
                    observed.mainshock.time,
                    observed.mainshock.magnitude,
                    hours,
                    p_nestore=None,
                    light=CutOffs().of(chance) if hours else None,
                    p_calibrated=chance,
                    p_rates=observed.rates_probability(hours),
                    outcome="A" if cases.is_a[row] else "B",
                    light_basis="calibrated" if hours else None,
                ),
            )

    @cached_property
    def calibrated(self) -> dict[Kind | None, dict[str, list[ScoredForecast]]]:
        """The calibrated forecasts out of sample, by the kind of sequence and then by region."""
        found: dict[Kind | None, dict[str, list[ScoredForecast]]] = defaultdict(lambda: defaultdict(list))
        for number, part in enumerate(self.parts):
            for kind, row in self._left_out(number):
                found[kind][part.name].append(row)
        return found

    def out_of_sample(self, progress: Progress = silent) -> dict[str, list[ScoredForecast]]:
        """By region. NESTORE is trained on its other time blocks, the calibrated model elsewhere."""
        scored = {}
        for index, (catalog, study) in enumerate(zip(self.catalogs, self.studies, strict=True)):
            region = study.region
            progress(f"Leaving out {region.id}", index / len(self.studies))
            times = sequence_times(catalog, region)
            blocks = models_by_time_block(times, study.research.clusters, region, Recipe())
            by_nestore = {
                (row.mainshock_time, row.interval_hours): row
                for row in hindcast(catalog, region, Models(), blocks)
                if row.light
            }
            scored[region.id] = [
                by_nestore.get((row.mainshock_time, row.interval_hours), row)._replace(
                    p_calibrated=row.p_calibrated
                )
                for row in self.calibrated[None][region.id]
            ]
        return scored

    def pooled_model(self, scored: Sequence[ScoredForecast]) -> CalibratedModel:
        """Fitted on every region, and carrying the out-of-sample record of each light."""
        model = _fit(self.cases)
        by_kind = {
            kind: [row for rows in regions.values() for row in rows]
            for kind, regions in self.calibrated.items()
            if kind
        }
        intervals = []
        for each in model.intervals:
            records = {
                "records": {basis: _records(scored, each.hours, basis) for basis in get_args(LightBasis)},
                "kind_records": {
                    kind: _records(rows, each.hours, "calibrated") for kind, rows in by_kind.items()
                },
            }
            intervals.append(each.model_copy(update=records) if each.hours else each)
        return model.model_copy(update={"intervals": tuple(intervals)})


def _records(scored: Sequence[ScoredForecast], hours: float, basis: LightBasis) -> list[LightRecord]:
    rows = [row for row in scored if row.interval_hours == hours]
    if basis == "nestore":
        lights = [row.light if row.light_basis == basis else None for row in rows]
    else:
        lights = [None if row.p_calibrated is None else CutOffs().of(row.p_calibrated) for row in rows]
    return light_records(lights, [row.outcome == "A" for row in rows])
