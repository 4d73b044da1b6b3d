"""What is published about shaking at a place."""

import math

import numpy as np
from pydantic import Field as Described

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import distance_km
from aftlight.basics.schema import Document, five_figures
from aftlight.models.sequences.records import Quake
from aftlight.models.shaking.field import Field
from aftlight.models.shaking.intensity import LEVELS

PERIODS_DAYS = (1, 7, 30)
WEEK = PERIODS_DAYS.index(7)
# VI is where damage begins, so maps, lists and causes go by it.
DAMAGING = LEVELS.index("VI")
# These are Aftlight's own choices.
_MOST_CAUSES = 3
_LEAST_CAUSE_SHARE = 0.05


class LevelChances(Document):
    """The chances of shaking of at least intensity V, VI and VII, once or more in a period."""

    p_v: float
    p_vi: float
    p_vii: float
    usual_v: float | None = Described(description="This and the next two are null with too little history.")
    usual_vi: float | None
    usual_vii: float | None


_LEVEL_FIELDS = tuple(LevelChances.model_fields)


class PeriodChances(LevelChances):
    days: int


class TownChances(LevelChances):
    name: str
    latitude: float
    longitude: float
    population: int


class Cause(Document):
    """A large earthquake whose aftershocks bring a share of the week's chance of intensity VI."""

    earthquake: Quake
    distance_km: float
    share: float


def level_values(now: Floats, usual: Floats) -> dict[str, float | None]:
    """Give the fields of `LevelChances`, from the chances by level."""
    values = [None if math.isnan(each) else five_figures(each) for each in now.tolist() + usual.tolist()]
    return dict(zip(_LEVEL_FIELDS, values, strict=True))


def at_place(
    field: Field, latitude: float, longitude: float
) -> tuple[tuple[PeriodChances, ...], tuple[Cause, ...]]:
    """Give one place's chances for the next day, week and month, and their main causes."""
    counts = field.counts(PERIODS_DAYS)
    found, by_source = field.at(latitude, longitude, counts, np.array(PERIODS_DAYS))
    periods = [
        PeriodChances(days=days, **level_values(now, usual))
        for days, now, usual in zip(PERIODS_DAYS, found.now[0], found.usual[0], strict=True)
    ]

    in_week = by_source * counts[:, WEEK]
    by_cause = np.bincount(field.sources.cause[field.with_cause], in_week[field.with_cause])
    whole = in_week.sum()
    main = np.flatnonzero(by_cause > _LEAST_CAUSE_SHARE * whole).tolist()
    causes = []
    for index in sorted(main, key=lambda each: -by_cause[each])[:_MOST_CAUSES]:
        quake = field.causes[index]
        km = float(distance_km(latitude, longitude, quake.latitude, quake.longitude))
        causes.append(
            Cause(earthquake=quake, distance_km=round(km, 1), share=round(float(by_cause[index] / whole), 3))
        )
    return tuple(periods), tuple(causes)
