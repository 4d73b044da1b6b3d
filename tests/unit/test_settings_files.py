import json

import pytest

from aftlight.errors import InputError
from aftlight.live.shipped import load_model, load_region
from tests.support.processes import region_file
from tests.support.quakes import MODELS, make_region

ERA = {"start": "2020-01-01", "min_mainshock": 5, "completeness": 2}


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"id": "My Region"}, "id:"),
        ({"max_depth": 3}, "max_depth: unknown key"),
        ({"max_depth_km": float("nan")}, "max_depth_km"),
        ({"radius_law": "kagen"}, "radius_law: not one of"),
        ({"duration_law": "kagan"}, "duration_law"),
        ({"duration_law": "5 - M"}, "duration_law: gives"),
        ({"polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]}, "polygon"),
        ({"polygon": [[35, -117], [36, -117], [36, -118]]}, r"polygon\[0\]\[1\]"),
        ({"eras": []}, "eras"),
        ({"eras": [ERA, ERA]}, "eras: each start"),
        ({"eras": [{**ERA, "completeness": "low"}]}, r"eras\[0\].completeness"),
        ({"feeds": [{"provider": "fdsn"}]}, r"feeds\[0\]: url"),
        ({"feeds": [{"url": "file:///data"}]}, r"feeds\[0\].url"),
        ({"intervals_hours": [12, 6]}, "intervals_hours"),
    ],
)
def test_a_bad_region_names_its_field(changes, named):
    with pytest.raises(InputError, match=named):
        make_region(**changes)


def test_a_bad_model_names_its_field(tmp_path):
    model = MODELS.nestore.as_json()
    model["intervals"][1]["features"]["N2"]["p_above"] = 1.5
    (tmp_path / "model.json").write_text(json.dumps(model))
    with pytest.raises(InputError, match=r"intervals\[1\].features.N2.p_above"):
        load_model(tmp_path / "model.json")


def test_a_model_path_is_relative_to_its_region_file(tmp_path):
    (tmp_path / "mine.json").write_text(MODELS.nestore.model_dump_json())
    region = load_region(region_file(tmp_path, model="mine.json"))
    assert load_model(region.model).version == MODELS.nestore.version


def test_an_unknown_region_lists_the_shipped_ones():
    with pytest.raises(InputError, match="california"):
        load_region("atlantis")
