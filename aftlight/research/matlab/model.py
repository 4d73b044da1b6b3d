"""Trained models: the Th_prob, range and NumAB files."""

import math
from collections.abc import Sequence
from pathlib import Path

from aftlight.errors import InputError
from aftlight.models.nestore.features import FEATURES
from aftlight.models.nestore.model import NestoreModel
from aftlight.regions.region import DEFAULT_INTERVALS
from aftlight.research.matlab.numbers import format_row, read_numbers

_FEATURES = FEATURES[:9]


def _find(folder: Path, prefix: str, name: str) -> Path:
    found = [path for path in sorted(folder.glob(f"{prefix}_*")) if name in path.name]
    if len(found) != 1:
        raise InputError(f"{folder}: expected one {prefix}_*{name}* file, and found {len(found)}")
    return found[0]


def read_matlab_model(
    folder: Path, name: str = "", intervals_hours: Sequence[float] = DEFAULT_INTERVALS
) -> NestoreModel:
    """`name` picks one training run where the folder holds several."""
    paths = [_find(folder, prefix, name) for prefix in ("Th_prob", "range", "NumAB")]
    table, ranges, count_rows = map(read_numbers, paths)
    counts = [count for row in count_rows for count in row]
    for path, rows, width in ((paths[0], table, 3 * len(intervals_hours)), (paths[1], ranges, 3)):
        if len(rows) != len(_FEATURES) or any(len(row) != width for row in rows):
            raise InputError(f"{path}: expected {len(_FEATURES)} rows of {width} numbers")
    if len(counts) != 2 * len(intervals_hours):
        raise InputError(f"{paths[2]}: expected two counts for each of {len(intervals_hours)} intervals")
    intervals = []
    for index, hours in enumerate(intervals_hours):
        features = {}
        for feature, row, (_, best_days, _) in zip(_FEATURES, table, ranges, strict=True):
            threshold, below, above = row[3 * index : 3 * index + 3]
            if not math.isnan(threshold):
                features[feature] = {
                    "threshold": threshold,
                    "p_below": None if math.isnan(below) else below,
                    "p_above": above,
                    "measured_at_hours": min(hours, round(best_days * 24, 3)),
                }
        n_a, n_b = counts[2 * index : 2 * index + 2]
        intervals.append({"hours": hours, "n_a": n_a, "n_b": n_b, "features": features})
    provenance = {"source": f"Imported from the NESTOREv1.0 file {paths[0].name}"}
    return NestoreModel.parse({"intervals": intervals, "provenance": provenance}, str(paths[0]))


def write_matlab_model(model: NestoreModel, folder: Path, name: str) -> list[Path]:
    """The three files, with a column for each of the package's ten intervals or else the model's own."""
    if any("N2s" in interval.features for interval in model.intervals):
        raise InputError("the model uses N2s, which the MATLAB package does not have")
    hours = [interval.hours for interval in model.intervals]
    column_hours = DEFAULT_INTERVALS if set(hours) <= set(DEFAULT_INTERVALS) else hours
    columns = [model.at(each) for each in column_hours]
    table, ranges = "", ""
    for feature in _FEATURES:
        rules = [interval.features.get(feature) if interval else None for interval in columns]
        cells = [(rule.threshold, rule.p_below, rule.p_above) if rule else (None,) * 3 for rule in rules]
        table += format_row(value for cell in cells for value in cell)
        using = [each for each in model.intervals if feature in each.features]
        used = {each.hours: each.features[feature].measured_at_hours for each in using}
        if any(measured != min(each, max(used.values())) for each, measured in used.items()):
            raise InputError(
                f"{feature} is inherited from more than one interval, which the package cannot express"
            )
        span = (min(*used, *used.values()), max(used.values()), max(used)) if used else (math.nan,) * 3
        ranges += format_row(each / 24 for each in span)
    counts = format_row(count for each in columns for count in ((each.n_a, each.n_b) if each else (0, 0)))
    files = {
        folder / f"Th_prob_M2_{name}_stop.txt": table,
        folder / f"range_M2_{name}_no_stop.dat": ranges,
        folder / f"NumAB_{name}_stop.txt": counts,
    }
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in files.items():
        path.write_text(text, encoding="utf-8")
    return list(files)
