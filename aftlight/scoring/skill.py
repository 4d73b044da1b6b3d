"""Scores of probabilities and of lights."""

from collections.abc import Sequence

import numpy as np

from aftlight.arrays import Bools, Floats
from aftlight.nestore.classify import Light
from aftlight.schema import Document
from aftlight.scoring.scores import Estimate, proportion


class LightRecord(Document):
    """How often a light was followed by a strong aftershock."""

    light: Light
    count: int
    followed: int
    rate: Estimate | None


class ReliabilityBin(Document):
    count: int
    forecast: float
    observed: Estimate


def brier_skill(probabilities: Floats, is_a: Bools, reference: Floats | float | None = None) -> float | None:
    """1 − squared error ÷ that of the reference, which by default is the set's own type A rate."""
    if is_a.all() or not is_a.any():
        return None
    reference_error = np.sum(((is_a.mean() if reference is None else reference) - is_a) ** 2)
    return float(1 - np.sum((probabilities - is_a) ** 2) / reference_error) if reference_error else None


def area_under_roc(probabilities: Floats, is_a: Bools) -> float | None:
    """The chance that a type A case is ranked above a type B one; ties count half."""
    if is_a.all() or not is_a.any():
        return None
    type_a, type_b = probabilities[is_a], np.sort(probabilities[~is_a])
    beaten = type_b.searchsorted(type_a, side="left") + type_b.searchsorted(type_a, side="right")
    return float(beaten.mean() / 2 / len(type_b))


def reliability(probabilities: Floats, is_a: Bools) -> list[ReliabilityBin]:
    """Each fifth of the forecasts, lowest first. Equal forecasts stay together."""
    if not len(probabilities):
        return []
    fifths = np.quantile(probabilities, [0.2, 0.4, 0.6, 0.8]).searchsorted(probabilities)
    return [
        ReliabilityBin(
            count=int(inside.sum()),
            forecast=float(probabilities[inside].mean()),
            observed=proportion(int(is_a[inside].sum()), int(inside.sum())),
        )
        for inside in (fifths == fifth for fifth in np.unique(fifths))
    ]


def light_records(lights: Sequence[Light | None], is_a: Sequence[bool]) -> list[LightRecord]:
    records = []
    for light in ("red", "yellow", "green"):
        outcomes = [outcome for shown, outcome in zip(lights, is_a, strict=True) if shown == light]
        rate = proportion(sum(outcomes), len(outcomes)) if outcomes else None
        records.append(LightRecord(light=light, count=len(outcomes), followed=sum(outcomes), rate=rate))
    return records
