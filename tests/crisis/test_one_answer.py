"""One light and one chance, the same wherever people look."""

import re

import pytest

from aftlight.live.shipped import load_region
from aftlight.live.summary import percent
from tests.support.pages import shown
from tests.support.quakes import (
    LIVELY,
    LONG_ERA,
    MAINSHOCK,
    QUIET,
    make_region,
    murmur,
    quake,
    sequences_at,
)

SMALL_ERA = [{"start": "2020-01-01", "min_mainshock": 4.0, "completeness": 2.0}]
SMALL_AND_QUIET = [quake("main", 0, 4.8), *QUIET[1:]]
# Too small for NESTORE to count, and so many that the week's chance is high.
SWARM = [quake(f"s{n}", 1 + n / 60, 3.4 + n % 6 / 10, north=n / 9000) for n in range(290)]


def latest_cap(world):
    return world.api.get(f"/v1/cap/{world.get('/changes', limit=1000)['items'][-1]['id']}").text


def test_a_green_goes_in_the_poll_that_brings_a_larger_earthquake_next_door(world, subscribe):
    world.install(eras=SMALL_ERA)
    world.publish(*SMALL_AND_QUIET, *murmur(6.5, 9), quake("large", 8, 7.2, north=0.2))
    person = subscribe(world)
    world.look_out(6.01)
    assert person.titles() == ["GREEN light"]
    world.poll(8.02)
    assert (world.sequence()["light"], world.sequence()["green_withheld"]) == (None, "larger_nearby")
    assert person.titles() == ["GREEN light withdrawn", "New earthquake"]


def test_the_weeks_chance_counts_a_large_earthquake_whose_circle_does_not_reach_here(world):
    world.install(eras=SMALL_ERA, radius_law="10", calibrated_model=None)
    world.publish(*SMALL_AND_QUIET, *murmur(6.5, 9), quake("large", 8, 7.2, north=0.2))
    world.look_out(7)
    assert world.sequence()["light"] == "green"
    for step in (world.poll, world.look_out):
        step(8.1)
        sequence = world.sequence()
        assert (sequence["led_by"], sequence["light"], sequence["green_withheld"]) == (None, None, "outlook")
    assert sequence["headline"]["chance"] == sequence["outlook_brief"]["week_strong"] > 0.5


def test_by_default_a_green_that_the_calibrated_chance_doubts_reaches_nobody(world):
    world.install(nestore_green=load_region("california").nestore_green)
    world.publish(*QUIET)
    world.look_out(6.01)
    sequence = world.sequence()
    assert (sequence["light"], sequence["green_withheld"]) == (None, "doubtful_green")
    assert sequence["forecasts"][0]["light"] == "green" and sequence["headline"]["chance"] < 0.2
    assert "light.changed" not in world.alerts() and "GREEN" not in latest_cap(world)
    page = world.api.get("/sequences/test.main").text
    assert "too high for a green" in page and "Data in doubt" not in page


def test_no_green_stands_beside_a_high_week_even_before_any_outlook(world):
    tail = [quake(f"tail{n}", 6 + n / 2, 2.2) for n in range(280)]
    world.publish(*QUIET, *SWARM, *tail, *murmur(6.5, 150, 2))
    for step in (world.poll, world.look_out):
        step(6.01)
        sequence = world.sequence()
        assert (sequence["forecasts"][0]["light"], sequence["light"]) == ("green", None)
        assert sequence["headline"]["chance"] > 0.2 and world.get("/sequences", light="green")["items"] == []
    assert "GREEN" not in latest_cap(world)
    world.look_out(145)
    assert world.sequence()["headline"]["chance"] < 0.2 and world.sequence()["light"] == "green"


@pytest.mark.parametrize("events", [[], LIVELY, SWARM, [quake("near", 2, 6.8, north=0.25)]])
def test_the_estimate_is_close_to_the_simulation(events):
    region = make_region(radius_law="20")
    estimated, simulated = (
        sequences_at(6, [MAINSHOCK, *events], region, outlooks=each)["main"].headline
        for each in (False, True)
    )
    assert (estimated.basis, simulated.basis) == ("estimate", "outlook")
    assert estimated.chance == pytest.approx(simulated.chance, rel=0.05)


@pytest.mark.parametrize("has_outlook", [False, True])
def test_every_surface_gives_the_same_chance_and_no_other(world, subscribe, has_outlook):
    world.install(eras=LONG_ERA)
    world.publish(quake("old", -24 * 900, 4.5), MAINSHOCK, *LIVELY)
    person = subscribe(world)
    (world.look_out if has_outlook else world.poll)(5.9)
    world.poll(6.01)
    sequence = world.sequence()
    (message,) = person.read()
    cap = latest_cap(world)
    page = shown(world, "/sequences/test.main")
    for words in (sequence["summary"], message.body, cap, page):
        assert set(re.findall(r"\d+%", words)) == {percent(sequence["headline"]["chance"])}
        assert re.search("usual week.*1 in", words, re.S)
    assert f"<value>{sequence['headline']['chance']}</value>" in cap


def test_a_parent_and_a_child_on_the_same_ground_have_one_figure(world, subscribe):
    world.publish(MAINSHOCK, *LIVELY, quake("child", 8, 6.6, north=0.1), quake("again", 9, 5.2))
    person = subscribe(world)
    world.look_out(6.01)
    assert person.titles() == ["RED light"]
    for step in (world.poll, world.look_out):
        step(8.2)
        assert world.sequence()["headline"] == world.sequence("child")["headline"]
    assert world.sequence()["headline"]["basis"] == "outlook" and world.sequence()["led_by"] == "test.child"
    world.look_out(9.2)
    assert [(each.sequence_id, each.title[:14]) for each in person.read()] == [
        ("test.child", "New earthquake")
    ]
    world.call("POST", "/sequences/test.child/retract", role="analyst", json={"reason": "A phantom."})
    assert world.sequence()["headline"]["sequence"] == "test.main"


def test_a_chance_from_doubtful_data_is_not_called_a_floor(world, subscribe):
    world.publish(MAINSHOCK, *LIVELY, quake("odd", 5, 5.0, event_type="other event"))
    person = subscribe(world)
    world.look_out(6.01)
    usgs_form = world.get("/sequences/test.main/forecast.json", model="outlook")
    page = world.api.get("/sequences/test.main").text
    for words in (world.sequence()["summary"], person.read()[-1].body, page, usgs_form["injectableText"]):
        assert "may be wrong, because" in words and not re.search("a floor|at least \\d|may be higher", words)


def test_a_green_that_is_held_and_withheld_is_at_the_desk(world):
    world.install(approval={"hold": "green"})
    world.publish(*QUIET, quake("odd", 5, 5.0, event_type="other event"))
    world.poll(6.01)
    (held,) = world.call("GET", "/held-lights", role="analyst")["items"]
    assert (held["forecast"]["light"], held["forecast"]["green_withheld"]) == ("green", "unknown_type")
    body = {"light": "green", "reason": "Checked."}
    assert world.call("POST", "/sequences/test.main/release", role="analyst", json=body)["light"] is None


@pytest.mark.parametrize("polls", [(1, 9), (9,), (1, 24 * 20)])
def test_missed_polls_publish_no_green_that_nobody_approved(world, polls):
    world.install(approval={"hold": "green"})
    world.publish(*QUIET, quake("strong", 8, 5.5), *murmur(6.5, polls[-1], 2))
    for hours in polls:
        world.poll(hours)
    assert world.sequence()["state"] == "confirmed" and not world.ever_green()


def test_a_green_says_so_where_quiet_cannot_be_told_from_an_outage(world, subscribe):
    world.publish(*QUIET)
    person = subscribe(world)
    world.poll(6.01)
    assert world.sequence()["light"] == "green" and "quiet_unproven" in world.codes()
    assert "local outage" in person.read()[-1].body
    assert "if the nearest stations were down" in world.api.get("/sequences/test.main").text


def test_a_new_earthquake_comes_before_the_great_old_one_in_whose_window_it_lies(world):
    world.install(eras=LONG_ERA, radius_law="uhrhammer", duration_law="uhrhammer")
    world.publish(quake("old", -24 * 3600, 9.1), quake("main", 0, 7.1, north=0.5))
    world.look_out(2)
    assert re.findall(r'href="/sequences/test.(\w+)"', world.api.get("/").text)[:2] == ["main", "old"]
    happened = world.api.get("/sequences/test.old").text.partition("What has happened")[2]
    assert re.findall(r"<li><b>(M[\d.]+)", happened)[:2] == ["M7.1", "M9.1"]
