import re
from functools import cache

import numpy as np
import pytest

from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.regression import orthogonal_regression
from aftlight.models.nestore.confusion import Confusion
from aftlight.models.scoring.scores import difference, gini, proportion, score
from aftlight.models.scoring.skill import area_under_roc, brier_skill
from aftlight.research.evaluation.evaluate import Plan, evaluate
from aftlight.research.evaluation.hindcast import ScoredForecast, hindcast
from aftlight.research.evaluation.splits import stratified_folds
from aftlight.research.evaluation.verdict import light_verdicts
from aftlight.research.reports.evaluation import evaluation_report
from aftlight.research.reports.survey import survey_report
from aftlight.research.study import Study
from aftlight.research.survey import survey
from tests.support.quakes import (
    LONG_ERA,
    MAINSHOCK,
    MODELS,
    after,
    make_region,
    quake,
    separable_history,
    sequences_at,
)


@pytest.fixture(scope="module")
def study():
    # Each further interval only adds scores and plots like the others.
    region = make_region(eras=LONG_ERA, name="<b>Bold</b>", intervals_hours=[6, 12])
    return Study.of(Catalog.of(separable_history(30)), region)


@pytest.fixture(scope="module")
def evaluated(study, brief_hindcasts):
    return cache(lambda split: evaluate(study, Plan(split)))


def test_confidence_intervals():
    wilson = proportion(8, 10)
    assert (wilson.low, wilson.high) == pytest.approx((0.4902, 0.9433), abs=1e-4)
    gap = difference(proportion(56, 70), proportion(48, 80))
    assert (gap.low, gap.high) == pytest.approx((0.0524, 0.3339), abs=1e-4)


def test_gini_of_a_split():
    found = gini(Confusion(hits=7, misses=5, false_alarms=1, correct_negatives=37))
    assert (found.below, found.above) == pytest.approx((2 * 5 / 42 * 37 / 42, 2 * 7 / 8 / 8))
    assert found.weighted + found.gain == pytest.approx(2 * 0.24 * 0.76)


def test_scores_need_three_of_the_rarer_class():
    assert score(Confusion(2, 0, 0, 30)).recall is None
    assert score(Confusion(2, 1, 0, 30)).recall.value == 2 / 3


def test_skill_scores():
    probabilities, is_a = np.array([0.1, 0.5, 0.5, 0.9]), np.array([False, False, True, True])
    assert area_under_roc(probabilities, is_a) == 0.875
    assert brier_skill(probabilities, is_a) == pytest.approx(0.48)


def test_folds_are_stratified_seeded_and_disjoint(study):
    clusters = study.research.clusters
    folds = stratified_folds(clusters, 3, seed=1)
    assert sorted(sum(each.type == "A" for each in test) for _, test in folds) == [3, 3, 4]
    assert all(set(training) == set(clusters) - set(test) for training, test in folds)
    assert folds == stratified_folds(clusters, 3, seed=1) != stratified_folds(clusters, 3, seed=2)


@pytest.mark.parametrize(("split", "tested"), [("kfold", 30), ("chronological", 10), ("autotest", 30)])
def test_each_split_scores_its_test_set_and_the_hindcast(evaluated, split, tested):
    result = evaluated(split)
    assert len(result.results) == {each.hours: each.sequences for each in result.hindcast}[6] == tested
    assert result.intervals[0].scores["P(A)"].accuracy.value == 1
    assert result.optimistic == (split == "autotest")


def test_the_hindcast_scores_only_finished_windows_before_confirmation():
    events = [MAINSHOCK, quake("strong", 13, 5.0), quake("unfinished", 24 * 499, 5.0, north=1)]
    rows = list(hindcast(Catalog.of([*events, quake("end", 24 * 500, 2)]), make_region(), MODELS))
    scored = [
        (row.mainshock_time, row.interval_hours, row.light, row.outcome) for row in rows if row.interval_hours
    ]
    assert scored == [(after(0), 6, "green", "A"), (after(0), 12, "green", "A")]


@pytest.mark.slow
def test_the_report_is_self_contained_and_keeps_text_as_text(evaluated):
    result = evaluated("kfold")
    page = evaluation_report(result)
    assert re.findall('(?:src|href)="(.{5})', page) == ["data:"] * 7
    assert "&lt;b&gt;Bold" in page and "<b>Bold" not in page
    assert [(each.type, each.fewer_than_three) for each in result.behaviour] == [("A", 0), ("B", 1)]


def test_a_survey_finds_a_step_in_completeness():
    random = np.random.default_rng(0)
    sizes = np.concatenate([floor - 0.05 + random.exponential(1 / np.log(10), 5000) for floor in (3.0, 2.0)])
    events = [quake(f"e{n}", n, size, *random.normal(0, 0.1, 2)) for n, size in enumerate(sizes)]
    found = survey(Catalog.of([quake("largest", -1, 8), *events]), make_region())
    assert np.median([each.completeness for each in found.over_time[:15]]) == 3.2
    assert np.median([each.completeness for each in found.over_time[-15:]]) == 2.2
    assert survey_report(found, make_region()).count("<img") == 4


def test_orthogonal_regression_is_not_flattened_by_noise_in_both_scales():
    random = np.random.default_rng(0)
    true = random.uniform(3, 5, 5000)
    fit = orthogonal_regression(
        true + random.normal(0, 0.25, 5000), 1.3 * true - 1.7 + random.normal(0, 0.25, 5000)
    )
    assert (fit.slope, fit.intercept) == pytest.approx((1.3, -1.7), rel=0.04)


def test_a_test_scores_every_kind_of_forecast_and_counts_the_same_clusters(evaluated):
    result = evaluated("chronological")
    six = next(each for each in result.hindcast if each.hours == 6)
    assert six.calibrated.count == six.nestore.count == six.rates.count == result.outlooks.sequences == 10
    first = result.features[0]
    assert sum(len(each.counts) for each in result.behaviour) == len(first.type_a + first.type_b) == 10
    assert max(first.type_b) < first.threshold <= min(first.type_a)
    assert "too few to judge" in result.conclusion[0] and "10 clusters" in result.conclusion[-1]


@pytest.mark.parametrize(
    ("said_of_a", "said_of_b", "words"),
    [(0.7, 0.1, "has skill here"), (0.1, 0.7, "does worse"), (0.26, 0.25, "cannot be told")],
)
def test_a_verdict_claims_skill_only_where_it_is_sure(said_of_a, said_of_b, words):
    outcomes = [("A", said_of_a), *[("B", said_of_b)] * 3] * 15
    rows = [ScoredForecast(after(0), 5, 6, None, None, said, None, kind) for kind, said in outcomes]
    assert words in next(light_verdicts(rows, 6))


def test_a_quiet_cluster_whose_window_is_still_open_is_not_type_b():
    events = Catalog.of([MAINSHOCK, quake("small", 1, 4.0), quake("end", 72, 2.0, north=1)])
    assert Study.of(events, make_region()).research.removed_by == ["unfinished"]
    (kept,) = Study.of(events, make_region(research={"keep_unfinished": True})).research.clusters
    assert kept.type == "B"
    (known,) = Study.of(
        Catalog.join([events, Catalog.of([quake("strong", 9, 5.6)])]), make_region()
    ).research.clusters
    assert known.type == "A"


def test_a_catalogues_floor_bounds_its_completeness():
    events = [quake(f"far{n}", -24 * 600 + 24 * 15 * n, 4.3 + n % 5 / 10, north=1.4) for n in range(100)]
    events += [MAINSHOCK, quake("after", 1, 4.4)]
    study = Study.of(Catalog.of(events), make_region(eras=LONG_ERA))
    assert study.research.removed_by == ["incomplete"] and study.region.eras[0].completeness == 4.3
    sequence = sequences_at(24 * 900, events, make_region(eras=LONG_ERA))["main"]
    assert not any(each.p_nestore for each in sequence.forecasts) and sequence.light_basis == "calibrated"
    assert any("complete from M4.3" in each for each in sequence.warnings)


@pytest.mark.parametrize(("law", "warns"), [("uhrhammer", False), ("gruenthal", True), ("2", True)])
def test_a_window_unlike_those_of_the_fit_is_warned_of(law, warns):
    (sequence,) = sequences_at(7, [quake("main", 0, 5.0)], make_region(radius_law=law)).values()
    assert any(each.startswith("unfitted_window") for each in sequence.warnings) == warns
