"""How many aftershocks an earthquake has, by its tectonic regime and its depth.

The map and the regimes' figures are the USGS's, from opensha/opensha-oaf at f9edf352 (CC0).
"""

import csv
import gzip
from functools import cache
from pathlib import Path

import numpy as np

from aftlight.basics.arrays import Ints

MAP_FILE = Path(__file__).with_name("regimes.npz")
# The generic productivity a for the whole Earth. ETAS and Reasenberg-Jones agree on it to 0.01.
GLOBAL_PRODUCTIVITY = -2.43
# Each regime's generic a: in ETAS, and in Reasenberg-Jones.
PRODUCTIVITIES = {
    "ANSR-DEEPCON": (-2.23, -2.13),
    "ANSR-HOTSPOT": (-3.143, -3.0),
    "ANSR-OCEANBD": (-2.959, -3.19),
    "ANSR-SHALCON": (-2.463, -2.42),
    "ANSR-ABSLDEC": (-2.2, -2.29),
    "ANSR-ABSLOCB": (-2.52, -2.82),
    "ANSR-ABSLSHC": (-2.652, -2.85),
    "SCR-ABVSLAB": (-2.364, -2.85),
    "SCR-GENERIC": (-2.364, -2.85),
    "SOR-ABVSLAB": (-3.302, -3.04),
    "SOR-GENERIC": (-3.302, -3.04),
    "SZ-GENERIC": (-2.268, -2.47),
    "SZ-INLBACK": (-2.47, -2.43),
    "SZ-ONSHORE": (-2.282, -2.34),
    "SZ-OUTERTR": (-2.298, -2.42),
}
_NAMES = list(PRODUCTIVITIES)
# Aftlight's own choices. A deep earthquake's a is lower by this much, which leaves a third of the rate.
DEEP_OFFSET = -0.5
# Between these depths, an earthquake goes by degrees from wholly shallow to wholly deep.
_SHALLOW_TO_KM = 35
_DEEP_FROM_KM = 80
_CELLS_EACH_DEGREE = 20
_CELLS_EACH_ROW = 360 * _CELLS_EACH_DEGREE


def _cell(latitude: float, longitude: float) -> int:
    """The number of the nearest point of the grid, counted eastward in rows from the South Pole."""
    row = round((latitude + 90) * _CELLS_EACH_DEGREE)
    column = round((longitude + 180) * _CELLS_EACH_DEGREE) % _CELLS_EACH_ROW
    return row * _CELLS_EACH_ROW + column


@cache
def _runs() -> tuple[Ints, Ints]:
    """The first cell of each run of one regime, and that regime's place in `PRODUCTIVITIES`."""
    with np.load(MAP_FILE) as packed:
        return packed["steps"].cumsum(dtype=np.int64), packed["regimes"]


def regime_at(latitude: float, longitude: float) -> str:
    """Give the USGS's name for the regime of a place, such as "SZ-GENERIC"."""
    starts, regimes = _runs()
    run = starts.searchsorted(_cell(latitude, longitude), side="right") - 1
    return _NAMES[int(regimes[run])]


def productivity_offset(regime: str) -> float:
    """Give the mean of a regime's two values of a, less the global one, in log10 of the rate."""
    return sum(PRODUCTIVITIES[regime]) / 2 - GLOBAL_PRODUCTIVITY


def deepness(depth_km: float | None) -> float:
    """Give 0 for a shallow earthquake, and up to 1 for a deep one. An unknown depth counts as shallow."""
    share = ((depth_km or 0) - _SHALLOW_TO_KM) / (_DEEP_FROM_KM - _SHALLOW_TO_KM)
    return min(max(share, 0), 1)


def pack_regimes(grid: Path, output: Path) -> None:
    """Make the map's file from a gzipped CSV, in which each row holds from its longitude up to the next's."""
    with gzip.open(grid, "rt") as lines:
        rows = [row for row in csv.DictReader(lines) if float(row["from_longitude"]) < 180]
    starts = [_cell(float(row["latitude"]), float(row["from_longitude"])) for row in rows]
    regimes = [_NAMES.index(row["regime"]) for row in rows]
    steps = np.diff(starts, prepend=0).astype(np.uint16)
    np.savez_compressed(output, steps=steps, regimes=np.array(regimes, dtype=np.uint8))
