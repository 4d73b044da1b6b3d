import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aftlight.basics.coverage import Coverage
from aftlight.basics.times import to_us
from aftlight.live.intervals import Models
from aftlight.models.nestore.classify import FeatureReading, probability_of_a, traffic_light
from aftlight.models.nestore.model import IntervalModel
from tests.support.quakes import LIVELY, MAINSHOCK, MODELS, after, catalogs, make_region, quake, sequences_at


def codes(sequence):
    return {warning.partition(":")[0] for warning in sequence.warnings}


@pytest.mark.parametrize(
    ("hours", "events", "state", "light"),
    [
        (5.99, LIVELY, "pending", None),
        (6, LIVELY, "active", "red"),
        (6, [], "active", "green"),
        (9, [*LIVELY, quake("x", 8, 5.0)], "confirmed", "red"),
        (9, [quake("x", 8, 4.95)], "confirmed", None),
        (9, [quake("x", 8, 4.94)], "active", "green"),
        (9, [quake("x", 8, 5.5, north=0.2)], "active", "green"),
        (9, [quake("x", 8, 5.5, depth=31)], "active", "green"),
        (9, [quake("x", 8, 5.5, depth=math.nan)], "confirmed", None),
        (9, [quake("x", 8, 5.5, event_type="quarry blast")], "active", "green"),
        (9, [quake("x", 1, 5.5), quake("y", 6, 6.1)], "superseded", None),
        (9, [quake("y", 6.01, 6.1)], "confirmed", None),
        (9, [quake("same again", 0, 6.0)], "active", "green"),
        (9, [quake("y", 1, 6.0)], "confirmed", None),
        (24 * 500, [quake("x", 24 * 499.5, 5.5)], "expired", "green"),
    ],
)
def test_states(hours, events, state, light):
    sequence = sequences_at(hours, [MAINSHOCK, *events])["main"]
    assert (sequence.state, sequence.light) == (state, light)


def test_to_the_method_a_larger_event_opens_a_nested_sequence_and_an_equal_one_does_not():
    events = [MAINSHOCK, quake("equal", 8, 6.0), quake("larger", 20, 6.5)]
    assert sequences_at(30, events)["equal"].beyond_method == "in_window"
    found = sequences_at(30, events, method_only=True)
    assert list(found) == ["main", "larger"]
    assert found["larger"].parent == found["main"].id
    assert "nested" in codes(found["larger"])


def test_to_the_method_an_event_outside_the_polygon_shadows_but_is_no_mainshock():
    inside = quake("inside", 5, 5.5, east=1.45)
    assert list(sequences_at(9, [inside])) == ["inside"]
    assert sequences_at(9, [quake("outside", 0, 6.0, east=1.55), inside], method_only=True) == {}


def test_a_shadowed_event_shadows_nothing():
    events = [MAINSHOCK, quake("edge", 1, 5.9, north=0.17), quake("beyond", 2, 5.0, north=0.25)]
    assert list(sequences_at(9, events)) == ["main", "beyond"]


def test_each_era_has_its_threshold():
    eras = [
        {"start": "2020-01-01", "min_mainshock": 6.5, "completeness": 2},
        {"start": "2020-06-02", "min_mainshock": 5.0, "completeness": 2},
    ]
    events = [quake("before eras", -9000, 7, north=1), MAINSHOCK, quake("later", 24, 5.0)]
    assert list(sequences_at(30, events, make_region(eras=eras))) == ["later"]


def test_features_count_from_sixty_seconds_to_the_end_inclusive():
    events = [quake("a", 59 / 3600, 4.5), quake("b", 1 / 60, 4.0), quake("c", 3, 3.9), quake("d", 6, 4.0)]
    first = sequences_at(6, [MAINSHOCK, *events])["main"].forecasts[0]
    assert [event.id for event in first.events] == ["b", "d"]


def test_missing_data_hold_back_forecasts_and_green():
    coverage = Coverage.of([(to_us(after(-1)), to_us(after(7))), (to_us(after(11)), to_us(after(20)))])
    sequence = sequences_at(20, [MAINSHOCK], coverage=coverage)["main"]
    assert [forecast.interval_hours for forecast in sequence.forecasts] == [6]
    assert (sequence.stale, sequence.light) == (True, None)
    assert sequences_at(20_000, [MAINSHOCK], coverage=coverage)["main"].state == "active"


def test_nestore_is_not_used_when_the_catalogue_is_not_complete_enough():
    region = make_region(eras=[{"start": "2020-01-01", "min_mainshock": 5, "completeness": 4.1}])
    sequence = sequences_at(7, [MAINSHOCK], region)["main"]
    assert (sequence.light_basis, sequence.forecasts[0].p_nestore) == ("calibrated", None)
    assert "incomplete" in codes(sequence)


def test_a_high_measured_completeness_warns():
    events = [quake(f"a{n}", 0.1 + n / 20, 3.9) for n in range(80)]
    assert "measured_completeness" in codes(sequences_at(7, [MAINSHOCK, *events])["main"])
    assert "measured_completeness" not in codes(sequences_at(7, [MAINSHOCK, *events[1:]])["main"])


def test_without_a_model_there_is_no_light():
    sequence = sequences_at(7, [MAINSHOCK], models=Models())["main"]
    assert sequence.light is None
    assert "no_model" in codes(sequence)


@pytest.mark.parametrize(
    ("probabilities", "light"),
    [
        ([0.61, 0.9], "red"),
        ([0.6], "yellow"),
        ([0.4], "yellow"),
        ([0.39, 0], "green"),
        ([0.7, 0.1], "yellow"),
    ],
)
def test_traffic_light(probabilities, light):
    assert traffic_light(probabilities) == light


def test_contradicting_certainties_give_the_median():
    readings = [
        FeatureReading(name="S", value=0, threshold=0, above=True, share=share, measured_at_hours=6)
        for share in (0, 0.7, 1)
    ]
    assert probability_of_a(readings, IntervalModel(hours=6, n_a=3, n_b=9, features={})) == 0.7


@given(catalogs())
def test_no_forecast_depends_on_a_later_event(events):
    for name, sequence in sequences_at(60, events).items():
        for forecast in sequence.forecasts[:4]:
            known = [event for event in events if event.time_us <= to_us(forecast.interval_end)]
            assert forecast in sequences_at(60, known, only={sequence.id: MODELS})[name].forecasts


@given(catalogs(), st.randoms(use_true_random=False))
def test_the_order_of_events_changes_nothing(events, random):
    assert sequences_at(40, random.sample(events, len(events))) == sequences_at(40, events)
