import csv

import numpy as np
import pytest

from aftlight.regions.regimes import MAP_FILE, PRODUCTIVITIES, pack_regimes, regime_at


@pytest.mark.parametrize(
    ("latitude", "longitude", "regime"),
    [
        (38.3, 142.4, "SZ-ONSHORE"),
        (19.4, -155.3, "ANSR-HOTSPOT"),
        (0, -17.5, "ANSR-OCEANBD"),
        (-25, 130, "SCR-GENERIC"),
        (90, 180, "SOR-GENERIC"),
        (-90, -180, "ANSR-SHALCON"),
    ],
)
def test_known_places(latitude, longitude, regime):
    assert regime_at(latitude, longitude) == regime_at(latitude, longitude - 360) == regime


def test_the_shipped_map_and_figures_are_those_of_the_usgs(shared, tmp_path):
    pack_regimes(shared / "usgs/regime_grid.csv.gz", tmp_path / "map.npz")
    with np.load(tmp_path / "map.npz") as packed, np.load(MAP_FILE) as shipped:
        assert all(np.array_equal(packed[name], shipped[name]) for name in ("steps", "regimes"))
    rows = csv.DictReader((shared / "usgs/regime_priors.csv").read_text().splitlines())
    assert {row["regime"]: (float(row["etas_a"]), float(row["rj_a"])) for row in rows} == PRODUCTIVITIES
