import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import aftlight
from aftlight.catalogs.catalog import Catalog
from aftlight.errors import InputError
from aftlight.research.notebook.inputs import CatalogWarning
from tests.support.processes import AFTLIGHT, run
from tests.support.quakes import BACKGROUND, FAINT, LIVELY, MAINSHOCK, QUIET, SETTINGS, after, excerpt
from tests.support.spellings import exported, frame

pytestmark = pytest.mark.filterwarnings("ignore")
EVENTS = [each._replace(magnitude_type="ML") for each in (*BACKGROUND[::-1], MAINSHOCK, *LIVELY)]


@pytest.mark.slow
def test_the_manuals_examples_run(shared, tmp_path, monkeypatch, brief_hindcasts):
    excerpt(shared / "catalogs/california_south_scedc.csv.gz", 2009, 2019, tmp_path)
    page = (Path(__file__).parents[2] / "docs/library.md").read_text()
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert 7.1 in names["table"].query("is_open").magnitude.tolist()
    assert names["trained"].model.usable and names["past"].to_dataframe().p_nestore.notna().any()
    assert {path.name for path in tmp_path.iterdir()} == set(
        re.findall(r'"([\w-]+\.(?:png|json|csv))"', page)
    )
    for name in ("result", "outlooks", "trained", "past", "tested"):
        assert len(names[name].to_dataframe()) and isinstance(names[name].figure(), Figure)
        assert "<table" in names[name]._repr_html_() and "California" in repr(names[name])


def test_chalfant_has_the_published_probabilities(shared):
    path = shared / "reference/nestore-v1/Calif_NRT_Catalog.zmap"
    table = aftlight.forecast(path, "california", at="1986-07-21T09:00:00Z").to_dataframe()
    assert table.interval_hours.tolist() == [6, 12, 18]
    assert table.p_nestore.tolist() == pytest.approx([0.88, 0.9864, 0.9622], abs=1e-4)
    assert set(table.light) == {"red"} and table.p_calibrated.between(0, 1).all()


def from_obspy(path):
    import obspy

    return obspy.read_events(path)


def from_seismostats(path):
    import seismostats

    return seismostats.Catalog.from_quakeml(str(path))


def from_pycsep(path):
    from csep.core.catalogs import CSEPCatalog

    return CSEPCatalog(data=[(e.id, e.time_us // 1000, *e[1:5]) for e in EVENTS])


WAYS_IN = {
    "path": str,
    "frame": lambda path: frame(EVENTS),
    "local times": lambda path: frame(EVENTS).assign(time=lambda f: f.time.dt.tz_convert("Asia/Tokyo")),
    "nanoseconds": lambda path: frame(EVENTS).astype({"time": "datetime64[ns, UTC]"}).set_index("time"),
    "our frame": lambda path: Catalog.of(EVENTS).to_dataframe(),
    "our catalogue": lambda path: Catalog.of(EVENTS[::-1]),
    "ObsPy": from_obspy,
    "SeismoStats": from_seismostats,
    "pyCSEP": from_pycsep,
    "pyCSEP's frame": lambda path: from_pycsep(path).to_dataframe(),
}


@pytest.mark.parametrize("way", WAYS_IN)
def test_every_way_in_gives_the_same_events(way, tmp_path):
    (path := tmp_path / "events.xml").write_text(exported("quakeml", EVENTS))
    read = aftlight.read_catalog(WAYS_IN[way](path))
    assert read.time_us.tolist() == [each.time_us for each in EVENTS]
    assert np.array([e[1:5] for e in read]) == pytest.approx(np.array([e[1:5] for e in EVENTS]))


@pytest.mark.parametrize(
    ("column", "scale", "named"),
    [
        (0, 1000, "nanoseconds"),
        (0, 1e-6, "seconds"),
        (1, 10, "latitude"),
        (3, 1000, "metres"),
        (4, 10, "magnitude"),
    ],
)
def test_arrays_in_other_units_are_refused(column, scale, named):
    columns = [np.array(each) for each in zip(*(event[:5] for event in EVENTS), strict=True)]
    columns[column] = (columns[column] * scale).astype(columns[column].dtype)
    with pytest.raises(InputError, match=named):
        Catalog.from_arrays(*columns)


def test_advice_for_a_frame_names_the_argument_and_works():
    metres = frame(EVENTS).assign(depth=8000)
    with pytest.raises(InputError, match="depth_unit="):
        aftlight.read_catalog(metres)
    assert set(aftlight.read_catalog(metres, depth_unit="m").depth_km) == {8}
    with pytest.warns(CatalogWarning, match="depth"):
        aftlight.read_catalog(metres.drop(columns="depth"))


def test_a_catalogue_that_ends_early_gives_no_green():
    def light(events):
        return aftlight.forecast(frame(events), SETTINGS, at=after(6.01)).to_dataframe().light.tolist()

    assert light(QUIET) == ["green"]
    assert light([MAINSHOCK, FAINT]) == [None]


def test_a_quiet_catalogue_gives_an_empty_table_and_a_name_stays_text():
    result = aftlight.forecast(frame(BACKGROUND), {**SETTINGS, "name": "<b>Ours</b>"})
    assert result.to_dataframe().empty and "p_nestore" in result.to_dataframe()
    assert "&lt;b&gt;Ours" in result._repr_html_() and "No sequence is open" in repr(result)


def test_importing_and_help_load_no_heavy_package():
    probe = "import sys, aftlight, app.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True)
    assert not {"pandas", "numpy", "scipy", "matplotlib", "sqlalchemy"} & set(loaded.stdout.split())
    assert run("--version", program=AFTLIGHT).stdout == f"aftlight {aftlight.__version__}\n"
