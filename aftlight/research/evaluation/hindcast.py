"""The hindcast: the live rule applied to a past catalogue, with nothing excluded by hindsight."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

import numpy as np
from pydantic import Field

from aftlight.basics.arrays import Bools, Floats
from aftlight.basics.progress import Progress, silent
from aftlight.basics.schema import Document, Hours
from aftlight.basics.times import from_us
from aftlight.catalogs.catalog import Catalog
from aftlight.live.intervals import Models
from aftlight.live.sequences import forecast_sequences
from aftlight.models.nestore.classify import ClusterType, Light
from aftlight.models.scoring.skill import (
    LightRecord,
    ReliabilityBin,
    area_under_roc,
    brier_skill,
    light_records,
    reliability,
)
from aftlight.models.sequences.records import LightBasis
from aftlight.regions.region import Region


class ScoredForecast(NamedTuple):
    mainshock_time: datetime
    magnitude: float
    interval_hours: float
    p_nestore: float | None
    light: Light | None
    p_calibrated: float | None
    p_rates: float | None
    outcome: ClusterType
    light_basis: LightBasis | None = None


class Skill(Document):
    count: int = Field(description="Forecasts that had this probability; the scores are of those alone.")
    brier_skill: float | None = Field(description="0 is no better than their own type A rate; 1 is perfect.")
    auc: float | None
    reliability: list[ReliabilityBin]


class IntervalRecord(Document):
    hours: Hours
    sequences: int
    type_a: int
    nestore: Skill
    calibrated: Skill
    rates: Skill
    lights: list[LightRecord]


def hindcast(
    catalog: Catalog,
    region: Region,
    models: Models,
    only: Mapping[str, Models] | None = None,
    progress: Progress = silent,
) -> Iterator[ScoredForecast]:
    """Give the method's forecasts on a past catalogue, each with its outcome. No green is withheld.

    Every sequence whose window ends within the catalogue is scored, at each interval before it was
    confirmed or superseded. Nothing else is left out. The outcome is "A" if an earthquake of at least Mm −
    1 followed in the window, and otherwise "B".
    """
    if not len(catalog):
        return
    start, end = from_us(catalog.time_us.min()), from_us(catalog.time_us.max())
    for sequence in forecast_sequences(catalog, region, models, end, only=only, method_only=True):
        if sequence.target.until <= end:
            progress("Hindcasting", (sequence.mainshock.time - start) / (end - start))
            for forecast in filter(None, (sequence.opening, *sequence.forecasts)):
                yield ScoredForecast(
                    sequence.mainshock.time,
                    sequence.mainshock.magnitude,
                    forecast.interval_hours,
                    forecast.p_nestore,
                    forecast.light,
                    forecast.p_calibrated,
                    forecast.p_rates,
                    "A" if sequence.decided_by else "B",
                    forecast.light_basis,
                )


def chances_and_outcomes(rows: Iterable[ScoredForecast], column: str) -> tuple[Floats, Bools]:
    """Give one model's probabilities, where it has them, and whether each of those sequences was type A."""
    given = [row for row in rows if getattr(row, column) is not None]
    chances = np.array([getattr(row, column) for row in given], dtype=np.float64)
    return chances, np.array([row.outcome == "A" for row in given], dtype=bool)


def _skill(rows: list[ScoredForecast], column: str) -> Skill:
    probabilities, is_a = chances_and_outcomes(rows, column)
    return Skill(
        count=len(is_a),
        brier_skill=brier_skill(probabilities, is_a),
        auc=area_under_roc(probabilities, is_a),
        reliability=reliability(probabilities, is_a),
    )


def summarise(forecasts: Iterable[ScoredForecast]) -> list[IntervalRecord]:
    groups = defaultdict(list)
    for forecast in forecasts:
        groups[forecast.interval_hours].append(forecast)
    return [
        IntervalRecord(
            hours=hours,
            sequences=len(rows),
            type_a=sum(row.outcome == "A" for row in rows),
            nestore=_skill(rows, "p_nestore"),
            calibrated=_skill(rows, "p_calibrated"),
            rates=_skill(rows, "p_rates"),
            lights=light_records([row.light for row in rows], [row.outcome == "A" for row in rows]),
        )
        for hours, rows in sorted(groups.items())
    ]
