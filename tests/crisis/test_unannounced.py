"""Large earthquakes that the method has no use for, and errors in one sequence. None may go unannounced."""

import importlib
import json

import pytest

from aftlight.basics.times import parse_iso, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.feed_recording import read_recording
from aftlight.live.sequences import forecast_sequences
from aftlight.live.shipped import load_region, region_models
from aftlight.models.sequences.evidence import Evidence
from aftlight.research.evaluation.hindcast import hindcast
from tests.support.processes import run
from tests.support.quakes import (
    LIVELY,
    LONG_ERA,
    MAINSHOCK,
    MODELS,
    QUIET,
    excerpt,
    heard,
    make_region,
    murmur,
    quake,
    sequences_at,
)

DAYS = 24
# The test region ends 1.5° east of its usual epicentre, and this is 2 km further.
OUTSIDE = 1.522


def told(world):
    """Each alert's type, with the earthquake that it is about."""
    changes = [each for each in world.get("/changes", limit=1000)["items"] if "sequence" in each["data"]]
    return {
        (each["type"], quake["id"])
        for each in changes
        for quake in each["data"].get("earthquakes", [each["data"]["sequence"]["mainshock"]])
    }


def test_an_earthquake_just_over_the_border_is_followed_and_hides_nothing(world):
    world.publish(quake("main", 0, 7.0, east=OUTSIDE), quake("inside", 2, 6.8, east=1.4))
    world.poll(0.02)
    sequence = world.sequence()
    assert ("sequence.opened", "main") in told(world)
    assert (sequence["outside"], sequence["beyond_method"]) == (
        True,
        "outside",
    ) and "outside" in world.codes()
    for hours in (0.2, 2.2):
        world.look_out(hours)
    assert ("aftershock.strong", "inside") in told(world) and world.get("/sequences/test.main/outlook")


def test_an_outside_earthquake_gets_no_nestore_light_once_it_has_been_announced(world):
    world.publish(quake("main", 0, 6.0, east=OUTSIDE), *murmur(0.5, 7))
    for hours in (0.1, 6.6):
        world.poll(hours)
    sequence = world.sequence()
    assert (sequence["state"], sequence["light"], sequence["light_basis"]) == (
        "active",
        "yellow",
        "calibrated",
    )
    assert [each["p_nestore"] for each in sequence["forecasts"]] == [None]


def test_an_earthquake_whose_circle_stays_outside_is_not_followed():
    near, far = quake("near", 0, 6.0, east=1.71), quake("far", 0, 6.0, north=1, east=1.74)
    assert list(sequences_at(1, [near, far])) == ["near"]


def test_a_successor_is_followed_wherever_it_lies(world):
    events = [
        quake("main", 0, 5.5, east=1.45),
        quake("next", 1, 5.9, east=1.55),
        quake("last", 2, 6.0, east=1.74),
    ]
    world.publish(*events)
    world.look_out(2.5)
    assert [world.sequence(name)["state"] for name in ("main", "next")] == ["superseded"] * 2
    assert world.sequence()["headline"] == world.sequence("last")["headline"]
    assert world.get("/sequences/test.last/outlook") and ("sequence.opened", "last") in told(world)


def test_an_earthquake_in_an_old_window_has_its_own_sequence_and_stays_an_aftershock(world):
    world.install(eras=LONG_ERA)
    world.publish(quake("old", -300 * DAYS, 7.5), quake("main", 0, 6.4, north=0.36))
    world.poll(-1)
    counted = world.sequence("old")["aftershock_count"]
    world.poll(0.02)
    sequence = world.sequence()
    assert ("sequence.opened", "main") in told(world) and sequence["headline"]["chance"] > 0.05
    assert (sequence["parent"], sequence["beyond_method"]) == ("test.old", "in_window")
    assert world.sequence("old")["aftershock_count"] == counted + 1 and not world.sequence("old")["led_by"]
    world.publish(*murmur(0.5, 7))
    world.look_out(7)
    assert world.sequence()["light_basis"] == "calibrated" and "in_window" in world.codes()
    assert world.get("/sequences/test.main/outlook")["mainshock"]["id"] == "main"


@pytest.mark.parametrize(("days", "followed"), [(30, ["old"]), (30.01, ["old", "later"])])
def test_a_larger_earthquake_covers_its_circle_for_thirty_days(days, followed):
    events = [quake("old", 0, 7.5), quake("later", days * DAYS, 5.0, north=0.3)]
    assert list(sequences_at(31 * DAYS, events)) == followed


def test_an_aftershock_of_the_same_second_does_not_swallow_a_mainshock_beyond_its_circle():
    """As 13 minutes after Hector Mine in 1999."""
    events = [quake("old", 0, 7.1), quake("after", 0.2, 5.8), quake("main", 0.2007, 5.6, north=0.75)]
    assert list(sequences_at(1, events, evidence=Evidence.of(Catalog.of(events)))) == ["old", "main"]


def test_the_hindcast_scores_only_the_methods_mainshocks():
    events = [
        MAINSHOCK,
        quake("later", 40 * DAYS, 5.2),
        quake("beyond", 0, 6.5, east=OUTSIDE),
        heard(999 * DAYS),
    ]
    assert len(sequences_at(999 * DAYS, events)) == 3
    assert {each.magnitude for each in hindcast(Catalog.of(events), make_region(), MODELS)} == {6.0}


def test_a_large_aftershock_is_announced_within_the_poll_and_a_routine_one_is_not(world):
    world.publish(quake("main", 0, 7.5), quake("routine", 1, 5.9), quake("large", 2, 6.0))
    for hours, alerts in ((0.02, ["sequence.opened"]), (1.02, []), (2.02, ["aftershock.large"]), (2.5, [])):
        world.poll(hours)
        assert world.alerts() == alerts
    assert ("aftershock.large", "large") in told(world)


def test_a_strong_aftershock_is_announced_though_its_sequence_is_superseded_in_the_same_poll(world):
    """As at Visso in 2016."""
    world.publish(MAINSHOCK, quake("strong", 2, 5.1), quake("larger", 2.01, 6.6))
    for hours in (1, 2.1):
        world.look_out(hours)
    assert {("aftershock.large", "strong"), ("sequence.opened", "larger")} <= told(world)


def test_a_window_that_is_still_open_after_ten_years_stops_nothing(world):
    world.install(eras=LONG_ERA, radius_law="uhrhammer", duration_law="uhrhammer")
    world.publish(quake("old", -11 * 365 * DAYS, 9.1), quake("main", 0, 8.3))
    for hours in (-1, 0.2):
        world.look_out(hours)
    assert ("sequence.opened", "main") in told(world) and world.health()["failures"] == 0
    assert world.get("/sequences/test.old/rates")["hours_after"] > 87_660
    assert [each["fault"] for each in world.get("/sequences")["items"]] == [None, None]


@pytest.mark.parametrize(
    ("at", "magnitude", "first_year"), [("2021-02-13T16:07Z", 7.1, 2011), ("2022-03-16T16:36Z", 7.3, 2000)]
)
def test_the_earthquakes_off_fukushima_are_followed(shared, tmp_path, at, magnitude, first_year):
    """The sequences before 2011 had ended by either time, so they are worked out only once."""
    file = excerpt(shared / "catalogs/japan_comcat_m45.csv.gz", first_year, 2022, tmp_path)
    items = json.loads(run("forecast", file, "--region", "japan", "--at", at, "--json").stdout)["items"]
    newest, parent = items[0], next(each for each in items if each["id"] == items[0]["parent"])
    assert (newest["mainshock"]["magnitude"], parent["mainshock"]["magnitude"]) == (magnitude, 9.1)
    assert newest["light"] is None and newest["headline"]["chance"] == newest["outlook"]["week_strong"]
    assert not any(each["fault"] for each in items)


def test_the_earthquake_off_cape_mendocino_is_followed_in_california(shared):
    recording, _ = read_recording(shared / "recordings/mendocino_2024_comcat.csv.gz")
    region, at = load_region("california"), parse_iso("2024-12-05T19:30Z")
    catalog = recording.at(to_us(at))
    found = forecast_sequences(catalog, region, region_models(region), at, evidence=Evidence.of(catalog))
    (sequence,) = (each for each in found if each.mainshock.magnitude == 7.0)
    assert sequence.outside and sequence.headline.chance > 0.05


def break_for_main(monkeypatch, target, is_main):
    module, _, name = target.rpartition(".")
    real = getattr(importlib.import_module(module), name)

    def broken(*arguments, **options):
        if is_main(*arguments):
            raise ZeroDivisionError
        return real(*arguments, **options)

    monkeypatch.setattr(target, broken)


BREAKS = {
    "lights": ("aftlight.live.drafts.Forecaster", lambda observed, *_: observed.mainshock.id == "main"),
    "rates": ("aftlight.live.drafts.rate_table", lambda posterior, *_: posterior.mainshock_magnitude == 6),
    "estimate": ("aftlight.live.drafts.estimated_headline", lambda _, name: name == "test.main"),
    "storing": ("app.forecasting.issuing.hold_back", lambda draft, *_: draft.id == "test.main"),
    "saving": ("app.forecasting.issuing.place_name", lambda north, _: north == MAINSHOCK.latitude),
    "outlook": ("app.operations.outlooks.outlook_issue", lambda observed: observed.mainshock.id == "main"),
    "alert": ("app.alerts.announce.alerts_for", lambda change, *_: change.after.id == "test.main"),
}


@pytest.mark.parametrize("part", BREAKS)
def test_an_error_in_one_sequence_takes_its_green_is_reported_and_spares_the_others(world, monkeypatch, part):
    def reports():
        at_fault = 'aftlight_sequence_faults{region="test"} 1.0' in world.api.get("/metrics").text
        on_page = "An error has kept this sequence" in world.api.get("/sequences/test.main").text
        return at_fault, on_page, not world.api.get("/readyz").json()["sequences"]

    world.publish(*QUIET, *murmur(6.5, 13), quake("other", 12, 6.5, north=1))
    world.look_out(6.01)
    assert world.sequence()["light"] == "green" and reports() == (False,) * 3
    with monkeypatch.context() as patch:
        break_for_main(patch, *BREAKS[part])
        world.look_out(12.1)
    assert (world.sequence()["light"], world.sequence()["green_withheld"]) == (None, "fault")
    assert reports() == (True,) * 3 and world.health()["failures"] == 0
    assert ("sequence.opened", "other") in told(world) and world.sequence("other")["fault"] is None
    world.look_out(12.3)
    assert world.sequence()["light"] == "green" and reports() == (False,) * 3


@pytest.mark.parametrize("part", ["lights", "storing", "outlook"])
def test_a_sequence_at_fault_is_still_announced_with_its_strong_aftershocks(world, monkeypatch, part):
    break_for_main(monkeypatch, *BREAKS[part])
    world.publish(MAINSHOCK, quake("first", 1, 5.1), quake("second", 2, 5.2))
    for hours in (0.2, 1.1, 2.1):
        world.look_out(hours)
    assert {("sequence.opened", "main"), ("sequence.confirmed", "main")} <= told(world)
    assert "second" in {name for _, name in told(world)}


def test_a_red_stands_through_an_error(world, monkeypatch):
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(6.01)
    break_for_main(monkeypatch, *BREAKS["lights"])
    world.poll(12.01)
    assert (world.sequence()["light"], world.sequence()["fault"]) == ("red", "ZeroDivisionError")
    assert not any(each["withdrawn"] for each in world.revisions())
