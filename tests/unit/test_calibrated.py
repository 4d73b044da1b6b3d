from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from aftlight.basics.coverage import Coverage
from aftlight.basics.times import to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.live.shipped import load_region
from aftlight.live.summary import chance_in_words
from aftlight.models.calibrated.cases import Cases
from aftlight.models.calibrated.model import logistic
from aftlight.models.calibrated.pooling import fit_pooled
from aftlight.models.calibrated.terms import TERMS
from aftlight.models.scoring.skill import area_under_roc, brier_skill
from aftlight.research.evaluation.benchmark import Benchmark
from aftlight.research.regional_fit import retrain
from aftlight.research.study import Study
from tests.support.quakes import (
    LIVELY,
    LONG_ERA,
    MAINSHOCK,
    MODELS,
    after,
    make_region,
    quake,
    separable_history,
    sequences_at,
)

ALONE = replace(MODELS, nestore=None)
QUIET_PAST = [quake("long ago", -24 * 4000, 2.0, north=1)]
BUSY_PAST = [*QUIET_PAST, *(quake(f"past{n}", -24 * 20 * n - 30, 4.5, north=0.01) for n in range(150))]


def main_at(hours, events, models=ALONE, coverage=None, **settings):
    return sequences_at(hours, [MAINSHOCK, *events], make_region(**settings), models, coverage=coverage)[
        "main"
    ]


def codes(sequence):
    return {warning.partition(":")[0] for warning in sequence.warnings}


def test_there_is_a_probability_on_opening_and_no_light_before_six_hours():
    sequence = main_at(4, QUIET_PAST, intervals_hours=[3, 6])
    for forecast in (sequence.opening, *sequence.forecasts):
        reasons = forecast.calibration
        assert 0 < reasons.low < forecast.p_calibrated < reasons.high < 1
        total = reasons.intercept + sum(each.log_odds for each in reasons.contributions)
        assert logistic(total) == pytest.approx(forecast.p_calibrated, abs=1e-5)
    assert (sequence.light, len(sequence.forecasts)) == (None, 1)


@pytest.mark.parametrize(
    ("events", "settings", "light"),
    [
        (QUIET_PAST, {}, "green"),
        ([*BUSY_PAST, *LIVELY], {}, "red"),
        (QUIET_PAST, {"calibrated_light": {"green_below": 0.01}}, "yellow"),
    ],
)
def test_without_nestore_the_light_is_calibrated(events, settings, light):
    sequence = main_at(7, events, **settings)
    assert (sequence.light, sequence.light_basis) == (light, "calibrated")
    assert ("were followed by" in sequence.forecasts[-1].summary) == (not settings)
    assert "safe" not in sequence.summary


def test_the_rules_on_missing_data_hold_for_the_calibrated_light():
    behind = Coverage.of([(QUIET_PAST[0].time_us, to_us(after(7)))])
    assert main_at(9, QUIET_PAST, coverage=behind).light is None
    coarse = main_at(7, QUIET_PAST, eras=[{**LONG_ERA[0], "completeness": 4.1}])
    assert (coarse.light, coarse.opening, coarse.forecasts[0].p_calibrated) == (None, None, None)


def test_a_nestore_green_in_a_busy_place_carries_a_warning():
    busy, quiet = main_at(7, BUSY_PAST, MODELS), main_at(7, QUIET_PAST, MODELS)
    assert (busy.light, busy.light_basis, codes(busy)) == ("green", "nestore", {"doubtful_green"})
    assert (quiet.light, codes(quiet)) == ("green", set())


def test_unknown_history_is_not_taken_for_a_quiet_past():
    unknown, quiet = main_at(7, []), main_at(7, QUIET_PAST)
    assert "short_history" in codes(unknown)
    assert unknown.forecasts[0].p_calibrated > quiet.forecasts[0].p_calibrated


def test_retraining_moves_further_from_the_pooled_model_with_more_sequences():
    def shift(count):
        history = [each for each in separable_history(count) if "strong" not in each.id]
        model = retrain(Study.of(Catalog.of(history), make_region(eras=LONG_ERA)), MODELS.calibrated)
        return MODELS.calibrated.at(6).intercept - model.at(6).intercept

    assert 0 < shift(3) < shift(30) < 1.5


def test_pooling_recovers_a_known_relation():
    random = np.random.default_rng(0)
    values = random.normal(size=(3000, len(TERMS)))
    is_a = random.random(3000) < 1 / (1 + np.exp(1 - 0.8 * values[:, TERMS.index("triggering")]))
    fitted = fit_pooled(Cases(values, np.full(3000, 6.0), is_a, np.arange(3000) % 4), 6)
    assert (fitted.intercept, fitted.terms["triggering"].coefficient) == pytest.approx((-1, 0.8), abs=0.15)
    assert abs(fitted.terms["count"].coefficient) < 0.1


@pytest.mark.parametrize(
    ("probability", "words"),
    [(0, "less than 1 in 1,000"), (0.005, "about 1 in 200"), (0.314, "about 31%"), (1, "over 99%")],
)
def test_no_chance_is_worded_as_zero_or_certain(probability, words):
    assert chance_in_words(probability) == words


@pytest.mark.slow
def test_the_shipped_model_is_the_fit_on_every_catalogue_and_has_skill_on_one_left_out(shared, monkeypatch):
    """`benchmarks.skill_floor` leaves out each region in turn."""
    # Importing a benchmark needs the data folder.
    from benchmarks.skill_floor import left_out

    def up_to_12_hours(path):
        """Later intervals have no part in the fit at 6 h."""
        return load_region(path).model_copy(update={"intervals_hours": (6, 12)})

    monkeypatch.setattr("aftlight.research.evaluation.benchmark.load_region", up_to_12_hours)
    # Only NESTORE needs the clusters.
    monkeypatch.setattr(Study, "of", lambda catalog, region: SimpleNamespace(region=region))
    benchmark = Benchmark.load(shared / "catalogs", more=True)
    cases = benchmark.cases
    design = cases[(cases.region < 9) & (cases.hours == 6)]
    assert (len(design.is_a), design.is_a.sum()) == (1583, 422)
    assert fit_pooled(cases, 6).coefficients == pytest.approx(MODELS.calibrated.at(6).coefficients, abs=1e-3)
    italy = [each.region.id for each in benchmark.studies].index("italy-horus")
    chances, is_a = left_out(benchmark, italy)
    assert brier_skill(chances, is_a) >= 0.24
    assert area_under_roc(chances, is_a) >= 0.81
