"""Scores of probabilities and of lights."""

from collections.abc import Sequence

import numpy as np

from aftlight.basics.arrays import Bools, Floats
from aftlight.basics.schema import Document
from aftlight.models.nestore.classify import Light
from aftlight.models.scoring.scores import Estimate, proportion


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
    """Give the Brier skill of probabilities p: 1 − Σ(p − y)² ÷ Σ(reference − y)², where y is 1 for type A.

    The default reference is the set's own rate of type A. A skill of 1 is perfect, 0 is no better than the
    reference, and below 0 is worse. It is None unless both types occur.
    """
    if is_a.all() or not is_a.any():
        return None
    if reference is None:
        reference = is_a.mean()
    reference_error = np.sum((reference - is_a) ** 2)
    return float(1 - np.sum((probabilities - is_a) ** 2) / reference_error) if reference_error else None


def area_under_roc(probabilities: Floats, is_a: Bools) -> float | None:
    """Give the area under the ROC curve, which is the chance that a type A case ranks above a type B one.

    With R the sum of the ranks of the a type A cases, and b type B cases, it is (R − a(a + 1)/2) ÷ ab. Ties
    count half, and 0.5 is no better than chance. It is None unless both types occur.
    """
    if is_a.all() or not is_a.any():
        return None
    from scipy.stats import rankdata

    n_a = is_a.sum()
    n_b = (~is_a).sum()
    return float((rankdata(probabilities)[is_a].sum() - n_a * (n_a + 1) / 2) / (n_a * n_b))


def reliability(probabilities: Floats, is_a: Bools) -> list[ReliabilityBin]:
    """Compare forecast and outcome in each fifth of the forecasts, lowest first.

    Each bin has the mean probability and the observed share of type A. They agree when the probabilities
    mean what they say. Equal forecasts stay in one bin.
    """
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
    """Count how often each light was shown, and how often a strong aftershock followed it."""
    records = []
    for light in ("red", "yellow", "green"):
        outcomes = [outcome for shown, outcome in zip(lights, is_a, strict=True) if shown == light]
        rate = proportion(sum(outcomes), len(outcomes)) if outcomes else None
        records.append(LightRecord(light=light, count=len(outcomes), followed=sum(outcomes), rate=rate))
    return records
