"""Trained models of the NESTOREv1.0 MATLAB package: its Th_prob, range and NumAB files."""

import math
from collections.abc import Sequence
from pathlib import Path

from aftlight.errors import InputError, read_bytes
from aftlight.formats.decode import decode_text
from aftlight.nestore.features import FEATURES
from aftlight.nestore.model import NestoreModel
from aftlight.region import DEFAULT_INTERVALS

_FEATURES = FEATURES[:9]


def read_numbers(path: Path) -> list[list[float]]:
    """Rows of numbers, as MATLAB's `load` takes them."""
    rows = []
    for number, line in enumerate(decode_text(read_bytes(path)).split("\n"), 1):
        try:
            row = [float(cell) for cell in line.partition("%")[0].replace(",", " ").replace(";", " ").split()]
        except ValueError as error:
            raise InputError(f"{path}: line {number} is not a row of numbers") from error
        if row:
            rows.append(row)
    return rows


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
