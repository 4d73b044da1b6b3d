"""The skill benchmark: each region's forecasts come from models that never saw it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import get_args

import numpy as np

from aftlight.basics.progress import Progress, silent
from aftlight.basics.times import from_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.read import read_catalog
from aftlight.errors import InputError
from aftlight.live.intervals import Models
from aftlight.live.shipped import load_region
from aftlight.models.calibrated.cases import Cases
from aftlight.models.calibrated.model import CalibratedModel
from aftlight.models.calibrated.pooling import fit_pooled
from aftlight.models.scoring.skill import LightRecord, light_records
from aftlight.models.sequences.observed import observe_sequences
from aftlight.models.sequences.records import LightBasis
from aftlight.regions.region import DEFAULT_INTERVALS, CutOffs
from aftlight.research.evaluation.evaluate import models_by_time_block, sequence_times
from aftlight.research.evaluation.hindcast import ScoredForecast, hindcast
from aftlight.research.evaluation.overlaps import independent_regions
from aftlight.research.study import Recipe, Study

INTERVALS = (0.0, *DEFAULT_INTERVALS)


def _fit(cases: Cases) -> CalibratedModel:
    intervals = tuple(fit_pooled(cases, hours) for hours in INTERVALS)
    return CalibratedModel(kind="calibrated", intervals=intervals)


@dataclass(frozen=True)
class Benchmark:
    catalogs: Sequence[Catalog]
    studies: Sequence[Study]
    cases: Cases

    @classmethod
    def load(cls, folder: Path, progress: Progress = silent, *, more: bool = False) -> "Benchmark":
        """Every catalogue in the folder that has a region file beside it, and then those in its `more`."""
        paths = [*sorted(folder.glob("*.toml")), *sorted(folder.glob("more/*.toml") if more else ())]
        if len(paths) < 4:
            raise InputError(f"{folder}: the benchmark needs at least four catalogues with region files")
        catalogs, studies, cases = [], [], []
        for done, path in enumerate(paths):
            progress("Reading catalogues", done / len(paths))
            catalogs.append(catalog := read_catalog(path.with_suffix(".csv.gz")).catalog)
            studies.append(Study.of(catalog, region := load_region(path)))
            cases.append(Cases.of(catalog, region))
        return cls(catalogs, studies, Cases.pooled(cases))

    @cached_property
    def independent(self) -> list[list[int]]:
        """For each region, the others that have none of its mainshocks."""
        mainshocks = []
        for catalog, study in zip(self.catalogs, self.studies, strict=True):
            sequences = observe_sequences(catalog, study.region, from_us(catalog.time_us.max()))
            mainshocks.append([each.mainshock for _, each in sequences])
        return independent_regions(mainshocks)

    def out_of_sample(self, progress: Progress = silent) -> dict[str, list[ScoredForecast]]:
        """By region. NESTORE is trained on its other time blocks, the calibrated model elsewhere."""
        scored = {}
        for index, (catalog, study) in enumerate(zip(self.catalogs, self.studies, strict=True)):
            progress(f"Leaving out {study.region.id}", index / len(self.studies))
            calibrated = _fit(self.cases[np.isin(self.cases.region, self.independent[index])])
            times = sequence_times(catalog, study.region)
            blocks = models_by_time_block(times, study.research.clusters, study.region, Recipe())
            only = {name: replace(models, calibrated=calibrated) for name, models in blocks.items()}
            scored[study.region.id] = list(hindcast(catalog, study.region, Models(), only))
        return scored

    def pooled_model(self, scored: Sequence[ScoredForecast]) -> CalibratedModel:
        """Fitted on every region, and carrying the out-of-sample record of each light."""
        model = _fit(self.cases)
        intervals = []
        for each in model.intervals:
            records = {basis: _records(scored, each.hours, basis) for basis in get_args(LightBasis)}
            intervals.append(each.model_copy(update={"records": records}) if each.hours else each)
        return model.model_copy(update={"intervals": tuple(intervals)})


def _records(scored: Sequence[ScoredForecast], hours: float, basis: LightBasis) -> list[LightRecord]:
    rows = [row for row in scored if row.interval_hours == hours]
    if basis == "nestore":
        lights = [row.light if row.light_basis == basis else None for row in rows]
    else:
        lights = [None if row.p_calibrated is None else CutOffs().of(row.p_calibrated) for row in rows]
    return light_records(lights, [row.outcome == "A" for row in rows])
