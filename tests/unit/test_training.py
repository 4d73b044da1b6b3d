import numpy as np
import pytest

from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.completeness import completeness_error, completeness_tenths
from aftlight.models.nestore.stump import fit_stump, leave_one_out
from aftlight.models.nestore.training import Cut, train_on_thresholds
from aftlight.research.study import Study
from tests.support.quakes import LONG_ERA, MAINSHOCK, make_region, quake, separable_history


def study(events, **settings):
    return Study.of(Catalog.of(events), make_region(**settings))


def labels(text):
    return np.array([letter == "A" for letter in text])


def test_completeness_takes_the_highest_of_equal_bins():
    assert completeness_tenths(np.array([20, 20, 25, 25, 30])) == 27
    assert completeness_error(np.array([20] * 100)) == 0
    assert completeness_error(np.array([20, 30] * 50)) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize(("hours", "mainshock", "kind"), [(6, "big", "B"), (6.1, "main", "A")])
def test_the_largest_becomes_the_mainshock_only_within_six_hours(hours, mainshock, kind):
    far = quake("far", 50, 4.0, north=0.3)
    (cluster,) = study([quake("fore", -100, 3), MAINSHOCK, quake("big", hours, 6.8), far]).research.found
    assert (cluster.mainshock.id, cluster.type) == (mainshock, kind)
    assert "far" in cluster.aftershocks.id
    assert "fore" in cluster.foreshocks.id


def test_each_rule_counts_what_it_removed():
    eras = [{"start": "2020-01-01", "min_mainshock": 5.0, "completeness": 3.5}]
    pairs = [
        (6, 4, 3),
        (6, 2.9, -1),
        (5.4, 3.5, -0.5),
        (6, 5.2, 0),
        (6, 4.8, 0.5),
        (6, 4.7, 1),
        (6, 5.3, 1.4),
    ]
    events = [quake("lone", 0, 6, east=1), quake("end", 24 * 600, 3, east=1)]
    for n, (first, second, north) in enumerate(pairs):
        events += [quake(f"m{n}", n, first, north), quake(f"a{n}", n + 20, second, north)]
    assert study(events, eras=eras).research.counts == {
        "found": 7,
        "outside_region": 1,
        "no_aftershock": 1,
        "incomplete": 1,
        "ambiguous": 2,
        "unfinished": 0,
        "kept": 2,
        "type_a": 1,
        "type_b": 1,
    }


@pytest.mark.parametrize(
    ("classes", "cut"),
    [
        ("BBBBBBBAAA", 6.5),
        ("BBBBBBAAA", None),
        ("BBBBABBBBB", None),
        ("AAABBBBAAA", 2.5),
        ("BBBBABAAAA", 3.5),
    ],
)
def test_stump(classes, cut):
    assert fit_stump(np.arange(len(classes), dtype=float), labels(classes)).cut == cut


def test_leave_one_out_answers_b_when_the_others_are_equal():
    assert leave_one_out(np.zeros(12), labels("AAAAAAAAAABB")).called_a == 0


def test_a_trained_model_records_its_data_settings_and_scores():
    found = study(separable_history(), eras=LONG_ERA)
    model = found.train()
    assert model.at(12).features["N2"].as_json() == {
        "threshold": 3.0,
        "p_below": 0.0,
        "p_above": 1.0,
        "measured_at_hours": 6,
    }
    assert model.provenance.data_sha256 == found.data_sha256 != study(separable_history(21)).data_sha256
    assert model.scores["autotest_optimistic"]["6"]["hits"] == 8
    assert model.version == found.train().version != model.model_copy(update={"name": "other"}).version


def test_too_few_clusters_is_a_result_with_its_reason():
    model = study(separable_history(8), eras=LONG_ERA).train()
    assert not model.usable
    assert "9 clusters" in model.unused_features["S"]


def test_fixed_thresholds_keep_step_five():
    clusters = study(separable_history(), eras=LONG_ERA).research.clusters
    model = train_on_thresholds(clusters, {6: {"N2": Cut(4.5, 6), "S": Cut(0.001, 6)}})
    assert (model.at(6).n_a, model.at(6).n_b, list(model.at(6).features)) == (8, 16, ["N2"])
    assert model.unused_features["S"].startswith("step 5")
