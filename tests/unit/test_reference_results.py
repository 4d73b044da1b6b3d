"""The results of the method's original package, and the check values of its papers."""

import csv
import json

import pytest

from aftlight.live.shipped import load_model, load_region
from aftlight.models.nestore.features import FEATURES
from aftlight.models.scoring.scores import chance_probability
from aftlight.research.evaluation.evaluate import Plan, evaluate
from aftlight.research.matlab.clusters import study_of_cluster_file
from aftlight.research.matlab.model import read_matlab_model
from aftlight.research.matlab.parameters import read_matlab_region
from aftlight.research.study import Recipe, Study
from tests.support.quakes import real_catalog


def study(shared, name, **changes):
    region = load_region(shared / f"reference/{name}.toml").model_copy(update=changes)
    return Study.of(real_catalog(shared / f"reference/{name}.zmap.gz"), region)


def assert_same_model(model, path):
    expected = json.loads(path.read_text())
    assert len(model.intervals) == len(expected["intervals"])
    for ours, theirs in zip(model.intervals, expected["intervals"], strict=True):
        assert (ours.hours, ours.n_a, ours.n_b) == (theirs["hours"], theirs["n_a"], theirs["n_b"])
        assert ours.features.keys() == theirs["features"].keys()
        for name, rule in theirs["features"].items():
            found = ours.features[name].as_json()
            assert found.pop("threshold") == pytest.approx(rule.pop("threshold"), abs=1e-3)
            assert found == pytest.approx(rule, abs=1e-5)
    assert list(model.outliers) == expected.get("outliers", [])


@pytest.mark.parametrize(("name", "found"), [("socal", 381), ("japan", 134)])
def test_clusters_and_features(shared, name, found):
    research = study(shared, name).research
    assert len(research.found) == found
    with (shared / f"reference/{name}_features.csv").open() as file:
        rows = {(row["mainshock_time"], float(row["interval_hours"])): row for row in csv.DictReader(file)}
    hours = sorted({each for _, each in rows})
    ours = {(c.label, each): c for c in research.clusters for each in hours if c.takes_part(each)}
    assert ours.keys() == rows.keys()
    for key, row in rows.items():
        assert (ours[key].type, ours[key].mainshock.magnitude) == (row["type"], float(row["magnitude"]))
        for feature in FEATURES[:9]:
            expected = pytest.approx(float(row[feature]), abs=1e-5) if row[feature] else None
            assert ours[key].value(feature, key[1]) == expected, (key, feature)


def test_southern_california_model(shared):
    model = study(shared, "socal").train(Recipe(repenese=False))
    assert_same_model(model, shared / "reference/socal_model.json")
    assert sum(len(interval.features) for interval in model.intervals) == 41
    assert load_model(shared / "reference/socal_model.json").usable


def test_no_feature_passes_in_japan_and_each_has_its_reason(shared):
    model = study(shared, "japan").train(Recipe(repenese=False))
    assert not model.usable
    assert set(model.unused_features) == set(FEATURES[:9])
    assert all(reason.startswith("step ") for reason in model.unused_features.values())


def test_repenese_in_japan(shared):
    model = study(shared, "japan", intervals_hours=(6, 12, 18, 24)).train()
    assert_same_model(model, shared / "reference/japan_repenese_model.json")


def test_the_nine_test_clusters_of_the_california_paper(shared):
    folder = shared / "reference/nestore-v1"
    files = [folder / "fileinput_clus_identification.txt", folder / "fileinput_testing.txt"]
    region, _ = read_matlab_region(files, "test")
    found = study_of_cluster_file(folder / "cluster_TEST_Calif_NS.dat", region)
    result = evaluate(found, Plan(model=read_matlab_model(folder)))
    ours = {
        (each.mainshock_time, p.hours): (each.type, round(p.p_a, 2), p.calls["P(A)"], p.calls["vote"])
        for each in result.results
        for p in each.predictions
    }
    with (shared / "reference/california_test_expected.csv").open() as file:
        assert ours == {
            (r["mainshock_time"], float(r["interval_hours"])): (
                r["type"],
                float(r["p_a"]),
                r["bayes"],
                r["vote"],
            )
            for r in csv.DictReader(file)
        }
    assert [each.scores["P(A)"].accuracy.value for each in result.intervals[:2]] == [8 / 9, 1]


def test_the_shipped_california_is_the_published_one(shared):
    folder = shared / "reference/nestore-v1"
    assert load_model("california").intervals == read_matlab_model(folder).intervals
    region, _ = read_matlab_region([folder / "fileinput_nrt_class.txt"], "test")
    assert region.polygon == load_region("california").polygon


def test_chance_probability():
    assert round(100 * chance_probability(4, 4, 4 / 15), 4) == 0.5057
    assert round(100 * chance_probability(9, 12, 12 / 50), 4) == 0.0281
