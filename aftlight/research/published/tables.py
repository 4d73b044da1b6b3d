"""The figures that the papers print."""

from collections.abc import Mapping, Sequence

from aftlight.models.nestore.features import FeatureName
from aftlight.models.nestore.model import IntervalModel, Threshold
from aftlight.models.nestore.training import Cut, Cuts
from aftlight.regions.region import DEFAULT_INTERVALS

# Anyfadi and others 2023. At each interval: the A and B counts, then each feature's
# threshold, share below, share above, and the interval at which it is measured.
_GREECE: dict[float, tuple[int, int, dict[FeatureName, tuple[float, float, float, float]]]] = {
    6: (12, 63, {"S": (0.053, 0.02, 0.85, 6), "Z": (0.026, 0.06, 0.64, 6), "Q": (0.012, 0.02, 0.92, 6)}),
    12: (
        10,
        63,
        {
            "S": (0.053, 0.00, 0.83, 12),
            "Z": (0.026, 0.03, 0.62, 12),
            "SLcum": (0.056, 0.02, 0.82, 12),
            "QLcum": (2.318, 0.02, 0.69, 12),
            "Q": (0.012, 0.02, 0.90, 12),
            "Vm": (0.35, 0.02, 0.75, 12),
        },
    ),
    18: (
        8,
        63,
        {
            "S": (0.084, 0.02, 0.88, 18),
            "Z": (0.026, 0.02, 0.58, 18),
            "SLcum": (0.056, 0.02, 0.78, 12),
            "QLcum": (2.318, 0.02, 0.64, 18),
            "SLcum2": (0.090, 0.02, 1.00, 18),
            "QLcum2": (2.79, 0.00, 0.67, 18),
            "Q": (0.013, 0.02, 0.88, 18),
            "Vm": (0.45, 0.02, 0.78, 18),
            "N2": (2.5, 0.02, 0.63, 18),
        },
    ),
}

# Thresholds from 6 h up to each feature's best interval, after which they are inherited.
_NEW_ZEALAND: dict[FeatureName, Sequence[float | None]] = {
    "S": (0.028, 0.028, 0.0355, 0.0355, 0.0355, 0.096),
    "Z": (0.053, 0.062, 0.062, 0.0635),
    "SLcum": (None, 0.027, 0.027, 0.027, 0.055, 0.1695),
    "QLcum": (None, 2.468, 2.468, 3.702),
    "SLcum2": (None, None, 0.017901, 0.017901, 0.027565),
    "QLcum2": (None, None, 2.468),
    "Q": (0.0035, 0.0035, 0.0035, 0.0035, 0.004),
    "Vm": (0.15,),
    "N2": (3.5,),
}
_NEW_ZEALAND_SHARES_AT_18_H: dict[FeatureName, tuple[float, float]] = {
    "S": (5 / 42, 7 / 8),
    "Z": (5 / 42, 7 / 8),
    "SLcum": (4 / 40, 8 / 10),
    "QLcum": (3 / 40, 9 / 10),
    "SLcum2": (3 / 36, 9 / 14),
    "QLcum2": (3 / 40, 9 / 10),
    "Q": (4 / 39, 8 / 11),
    "Vm": (4 / 40, 8 / 10),
    "N2": (6 / 44, 6 / 6),
}
_JAPAN: dict[FeatureName, Sequence[float | None]] = {
    "S": (None, 0.0525),
    "SLcum": (None, 0.0525),
    "SLcum2": (None, None, 0.0526),
    "N2s": (7.6029, 7.6029),
}


def _inherited(table: Mapping[FeatureName, Sequence[float | None]], intervals: Sequence[float]) -> Cuts:
    cuts: dict[float, dict[FeatureName, Cut]] = {hours: {} for hours in intervals}
    for feature, thresholds in table.items():
        for index, hours in enumerate(intervals):
            measured = min(index, len(thresholds) - 1)
            if (threshold := thresholds[measured]) is not None:
                cuts[hours][feature] = Cut(threshold, intervals[measured])
    return cuts


def _interval(hours: float, n_a: int, n_b: int, rows: Mapping[FeatureName, Sequence[float]]) -> IntervalModel:
    features = {
        name: Threshold(**dict(zip(Threshold.model_fields, row, strict=True))) for name, row in rows.items()
    }
    return IntervalModel(hours=hours, n_a=n_a, n_b=n_b, features=features)


NEW_ZEALAND_CUTS = _inherited(_NEW_ZEALAND, DEFAULT_INTERVALS)
_NEW_ZEALAND_ROWS_AT_18_H = {
    name: (cut.threshold, *_NEW_ZEALAND_SHARES_AT_18_H[name], cut.measured_at_hours)
    for name, cut in NEW_ZEALAND_CUTS[18].items()
}
NEW_ZEALAND_AT_18_H = _interval(18, n_a=12, n_b=38, rows=_NEW_ZEALAND_ROWS_AT_18_H)
JAPAN_CUTS = _inherited(_JAPAN, DEFAULT_INTERVALS[:3])
GREECE = tuple(_interval(hours, *row) for hours, row in _GREECE.items())
