import math
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from aftlight.basics.coverage import Coverage
from aftlight.basics.times import to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.live.shipped import load_region
from aftlight.live.summary import chance_in_words
from aftlight.models.calibrated.cases import Cases
from aftlight.models.calibrated.kinds import Kind
from aftlight.models.calibrated.model import Term, logistic
from aftlight.models.calibrated.pooling import fit_pooled
from aftlight.models.calibrated.terms import OUTLOOK_TERMS, TERMS
from aftlight.models.scoring.scores import proportion
from aftlight.models.scoring.skill import LightRecord, area_under_roc, brier_skill
from aftlight.research.evaluation.parts import catalog_part, tuned_on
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


def complete_from(magnitude):
    return [{**LONG_ERA[0], "completeness": magnitude}]


def with_thin_greens(followed, count):
    """The shipped model, as if this had been the record of its greens on thin catalogues."""
    record = LightRecord(light="green", count=count, followed=followed, rate=proportion(followed, count))
    tested = {"kind_records": {kind: [record] for kind in get_args(Kind)}}
    intervals = tuple(each.model_copy(update=tested) for each in MODELS.calibrated.intervals)
    return replace(MODELS, calibrated=MODELS.calibrated.model_copy(update={"intervals": intervals}))


def test_a_catalogue_too_thin_for_nestore_gets_its_light_from_the_calibrated_chance():
    sequence = main_at(7, [*BUSY_PAST, *LIVELY], MODELS, eras=complete_from(4.2))
    assert (sequence.light, sequence.light_basis) == ("red", "calibrated")
    assert sequence.forecasts[0].p_nestore is None and "incomplete" in codes(sequence)


@pytest.mark.parametrize(
    ("followed", "count", "completeness", "light"),
    [(12, 100, 4.1, "green"), (13, 100, 4.1, "yellow"), (0, 15, 4.1, "yellow"), (0, 100, 5.1, "yellow")],
)
def test_a_thin_catalogue_is_green_only_where_such_greens_held_in_tests(followed, count, completeness, light):
    # Few aftershocks follow a deep earthquake, so its chance is low however little the network sees.
    events = [*QUIET_PAST, MAINSHOCK._replace(depth_km=300)]
    region = make_region(eras=complete_from(completeness), max_depth_km=None)
    sequence = sequences_at(7, events, region, with_thin_greens(followed, count))["main"]
    assert sequence.forecasts[0].p_calibrated < 0.2
    assert (sequence.light, "never_green" in codes(sequence)) == (light, light == "yellow")


def test_a_model_that_counts_small_aftershocks_is_kept_from_a_thin_catalogue():
    """Stored models of earlier releases have such terms, and would take it for a quiet one."""
    counting = {"terms": {"count": Term(coefficient=1, centre=0, limit=5)}, "covariance": [[1, 0], [0, 1]]}
    intervals = tuple(each.model_copy(update=counting) for each in MODELS.calibrated.intervals)
    models = replace(ALONE, calibrated=MODELS.calibrated.model_copy(update={"intervals": intervals}))
    coarse = main_at(7, QUIET_PAST, models, eras=complete_from(4.1))
    assert (coarse.light, coarse.opening, coarse.forecasts[0].p_calibrated) == (None, None, None)
    assert "no_model" in codes(coarse)
    counted = main_at(7, [*QUIET_PAST, *LIVELY], models).forecasts[0].calibration.contributions
    assert [each.value for each in counted] == pytest.approx([math.log(7)])


def test_a_nestore_green_in_a_busy_place_is_withheld_unless_the_region_wants_it_as_published():
    default = {"nestore_green": load_region("california").nestore_green}
    busy, quiet = main_at(7, BUSY_PAST, MODELS, **default), main_at(7, QUIET_PAST, MODELS, **default)
    assert (busy.light, busy.green_withheld, len(busy.warnings)) == (None, "doubtful_green", 1)
    assert (busy.forecasts[0].light, busy.forecasts[0].light_basis) == ("green", "nestore")
    assert busy.summary.startswith("There is no light, because the chance")
    assert (quiet.light, codes(quiet)) == ("green", set())
    published = main_at(7, BUSY_PAST, MODELS, nestore_green="as_published")
    assert (published.light, published.light_basis, codes(published)) == (
        "green",
        "nestore",
        {"doubtful_green"},
    )


def test_nestores_red_goes_out_though_the_calibrated_chance_fails(monkeypatch):
    monkeypatch.setattr("aftlight.models.calibrated.terms.window_chance", lambda *_: 1 / 0)
    lively, quiet = main_at(7, LIVELY, MODELS), main_at(7, QUIET_PAST, MODELS)
    assert (lively.light, lively.fault) == ("red", "ZeroDivisionError")
    assert (quiet.light, quiet.has_lights) == (None, False)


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
    is_a = random.random(3000) < 1 / (1 + np.exp(1 - 0.8 * values[:, TERMS.index("outlook")]))
    fitted = fit_pooled(Cases(values, np.full(3000, 6.0), is_a, np.arange(3000) % 4), 6)
    assert (fitted.intercept, fitted.terms["outlook"].coefficient) == pytest.approx((-1, 0.8), abs=0.15)
    assert all(abs(each.coefficient) < 0.1 for name, each in fitted.terms.items() if name != "outlook")


@pytest.mark.parametrize(
    ("probability", "words"),
    [(0, "less than 1 in 1,000"), (0.005, "about 1 in 200"), (0.314, "about 31%"), (1, "over 99%")],
)
def test_no_chance_is_worded_as_zero_or_certain(probability, words):
    assert chance_in_words(probability) == words


def at_six_hours(part):
    region = part.followed[0][1].region.model_copy(update={"intervals_hours": (6,)})
    return replace(part, followed=[(main, replace(each, region=region)) for main, each in part.followed])


@pytest.mark.slow
def test_a_model_from_other_countries_has_skill_in_italy(shared):
    """`benchmarks.skill` leaves out each region in turn, and checks that the shipped model is the fit."""
    names = "italy_horus", "california_north_ncsn", "japan_jma_m4", "philippines_phivolcs_2017_2022"
    italy, *others = (at_six_hours(catalog_part(shared / f"catalogs/{name}.toml")) for name in names)
    tuning = tuned_on([part.samples(number) for number, part in enumerate(others)])

    def cases(part):
        ended = (each for each, _, _ in part.sequences if each.is_over)
        return Cases.of_sequences(ended, tuning, OUTLOOK_TERMS)

    fitted = fit_pooled(Cases.pooled([cases(part) for part in others]), 6)
    unseen = (every := cases(italy))[every.hours == 6]
    designs = [fitted.design(dict(zip(TERMS, values, strict=True))) for values in unseen.values]
    chances = np.array([logistic(np.dot(each, fitted.coefficients)) for each in designs])
    assert (len(unseen.is_a), unseen.is_a.sum()) == (343, 73)
    assert brier_skill(chances, unseen.is_a) >= 0.24
    assert area_under_roc(chances, unseen.is_a) >= 0.81
