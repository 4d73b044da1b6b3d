"""One earthquake keeps one sequence, and everyone hears what changes."""

import json

import pytest

from aftlight.basics.times import SECOND
from app.cli.demo.fdsn_server import Reply
from tests.support.agencies import imitate
from tests.support.quakes import LIVELY, MAINSHOCK, QUIET, csv_bytes, heard, murmur, quake
from tests.support.receiver import Hook, receiving

STRONG = quake("strong", 4, 5.0, north=0.02)


def listed(world):
    return [(each["id"], each["state"]) for each in world.get("/sequences")["items"]]


@pytest.mark.parametrize(
    ("choices", "received"),
    [
        ({}, [("sequence.opened", 6.0), ("sequence.revised", 7.0), ("sequence.revised", 6.4)]),
        ({"min_magnitude": 6.5}, [("sequence.opened", 7.0), ("sequence.revised", 6.4)]),
        ({"types": ["sequence.opened"]}, [("sequence.opened", 6.0)]),
        ({"min_magnitude": 7.5}, []),
    ],
)
def test_a_revised_mainshock_is_announced_at_once(world, choices, received):
    with receiving() as receiver:
        hook = Hook(world, receiver.url, **choices)
        for step, magnitude in enumerate((6.0, 7.0, 7.02, 6.4)):
            world.publish(MAINSHOCK._replace(magnitude=magnitude))
            world.poll(0.1 + step / 10)
        hook.deliver()
    bodies = [json.loads(body) for _, body in receiver.accepted]
    assert [(each["type"], each["data"]["sequence"]["mainshock"]["magnitude"]) for each in bodies] == received


@pytest.mark.parametrize("was_announced", [True, False])
@pytest.mark.parametrize("route", ["revision", "upload"])
def test_an_old_green_that_is_confirmed_late_is_announced(make_world, route, was_announced):
    agency = imitate(world := make_world(), "usgs")
    world.publish(*QUIET, STRONG._replace(magnitude=3.0), quake("late", 24 * 30, 2.2))
    if was_announced:
        world.poll(7)
    world.poll(24 * 40)
    assert world.sequence()["light"] == "green" and bool(world.alerts()) == was_announced
    if route == "revision":
        agency.revise(STRONG)
        world.poll(24 * 40 + 0.01)
    else:
        world.job("catalogs", content=csv_bytes([quake("found", 30, 5.5)]))
    assert "sequence.confirmed" in world.alerts()


def test_downtime_does_not_lose_the_end_of_a_sequence(world):
    world.publish(*QUIET, heard(24 * 590))
    world.poll(7)
    world.poll(24 * 600)
    assert world.alerts()[-1] == "sequence.expired"


@pytest.mark.parametrize("seconds", [-2, 2])
@pytest.mark.parametrize("magnitude", [5.8, 6.0, 6.3])
@pytest.mark.parametrize("survivor", ["main", "twin"])
def test_a_mainshock_listed_twice_decides_nothing_and_keeps_its_id(world, seconds, magnitude, survivor):
    world.publish(*QUIET)
    world.poll(0.1)
    world.publish(quake("twin", seconds / 3600, magnitude, north=0.03))
    world.poll(7)
    sequence = world.sequence()
    assert (listed(world), sequence["green_withheld"]) == ([("test.main", "active")], "possible_twin")
    assert sequence["mainshock"]["magnitude"] == max(magnitude, 6.0)
    del world.events["twin" if survivor == "main" else "main"]
    world.poll(7.1)
    world.poll(7.7)
    assert (listed(world), world.sequence()["light"]) == ([("test.main", "active")], "green")
    assert world.sequence()["mainshock"]["magnitude"] == world.events[survivor].magnitude
    assert not {"sequence.retracted", "sequence.confirmed", "sequence.superseded"} & set(world.alerts())


@pytest.mark.parametrize(
    ("action", "body", "state"),
    [("exclude", {"event_id": "twin"}, "active"), ("waive", {"code": "possible_twin"}, "superseded")],
)
def test_an_analyst_settles_a_twin(world, action, body, state):
    world.publish(*QUIET)
    world.poll(0.1)
    world.publish(quake("twin", 8 / 3600, 6.4, north=0.1))
    world.poll(7)
    found = world.call(
        "POST", f"/sequences/test.main/{action}", role="analyst", json={"reason": "seen", **body}
    )
    assert (found["state"], found["mainshock"]["magnitude"]) == (state, 6.0)
    assert "possible_twin" not in world.codes() and len(listed(world)) == 1 + (state == "superseded")


def test_a_feed_settles_a_twin_by_keeping_both_for_a_month(world):
    world.publish(*QUIET, quake("twin", 8 / 3600, 5.5, north=0.1))
    world.poll(7)
    world.poll(24 * 29)
    assert world.sequence()["state"] == "active"
    world.poll(24 * 31)
    assert (world.sequence()["state"], world.alerts()[-1]) == ("confirmed", "sequence.confirmed")


@pytest.mark.parametrize("in_one_answer", [True, False])
def test_a_new_id_far_from_the_old_solution_is_the_same_mainshock(world, in_one_answer):
    world.publish(MAINSHOCK)
    world.poll(0.1)
    del world.events["main"]
    if not in_one_answer:
        world.poll(0.15)
    world.publish(quake("renamed", 61 / 3600, 6.8, north=1.25))
    world.poll(0.2, times=2)
    assert (listed(world), world.sequence()["mainshock"]["magnitude"]) == ([("test.main", "pending")], 6.8)
    assert world.alerts() == ["sequence.opened", "sequence.revised"]


@pytest.mark.parametrize(
    ("near", "far", "why"),
    [
        ({"magnitude": 5.9}, {"magnitude": 5.2}, "now M5.2"),
        ({"depth_km": 31}, {"depth_km": 90}, "90 km deep"),
        ({"latitude": 37.2}, {"latitude": 39.0}, "outside the region"),
        ({"magnitude": 5.9}, {"event_type": "quarry blast"}, "quarry blast"),
    ],
)
def test_an_announced_sequence_stays_near_the_rule_and_a_retraction_says_why(world, near, far, why):
    world.install(eras=[{"start": "2020-01-01", "min_mainshock": 6.0, "completeness": 2.0}])
    first = MAINSHOCK._replace(magnitude=6.4)
    world.publish(first)
    world.poll(0.1)
    world.publish(first._replace(**near))
    world.poll(0.2)
    world.poll(6.1)
    assert world.sequence()["state"] == "active" and "outside_rule" in world.codes()
    world.publish(first._replace(**far))
    world.poll(6.2)
    last = world.get("/changes")["items"][-1]
    assert last["type"] == "sequence.retracted" and why in last["data"]["sequence"]["summary"]
    assert last["data"]["sequence"]["mainshock"]["magnitude"] == far.get("magnitude", 6.4)


def test_a_mainshocks_revision_is_read_at_every_poll_of_a_busy_sequence(world):
    world.publish(MAINSHOCK, *(quake(f"a{n}", 0.1 + n / 100, 2.5) for n in range(250)))
    world.poll(3)
    for magnitude in (6.3, 6.6, 4.8):
        world.publish(MAINSHOCK._replace(magnitude=magnitude))
        world.poll()
        assert (world.sequence()["mainshock"]["magnitude"], world.alerts()[-1]) == (
            magnitude,
            "sequence.revised",
        )


def test_a_busy_sequence_gets_no_green_while_its_early_hours_cannot_be_checked(world):
    world.publish(MAINSHOCK, *(quake(f"a{n}", 0.1 + n / 40, 2.5) for n in range(250)))
    world.poll(5.9)
    world.respond = lambda path, query: (
        Reply(503) if query["starttime"] < "2020-06" else world.replay(path, query)
    )
    world.poll(6.2)
    assert (world.sequence()["light"], world.health()["failures"]) == (None, 0)
    world.publish(*LIVELY)
    world.respond = world.replay
    world.poll(6.25)
    assert world.sequence()["light"] == "red" and not world.ever_green()


def test_a_pushed_event_just_ahead_of_our_clock_is_held(make_world):
    world = make_world()
    world.install(feeds=[])
    receipt = world.push([MAINSHOCK._replace(time_us=MAINSHOCK.time_us + 5 * SECOND, magnitude=6.4)])
    assert (receipt["held"], receipt["clock_ahead_seconds"], listed(world)) == (1, 5, [])
    world.poll(6 / 3600)
    assert listed(world) == [("test.main", "pending")] and "sequence.opened" in world.alerts()


def test_a_pushed_mainshock_that_the_feed_lacks_puts_only_its_sequence_in_doubt(world):
    world.publish(*QUIET)
    world.poll(0.1)
    world.push([quake("pushed", 0, 5.2, north=1)])
    world.poll(7)
    assert not world.get("/regions/test")["stale"] and world.sequence()["light"] == "green"
    assert world.sequence("pushed")["green_withheld"] == "unlisted_event"
    world.publish(quake("theirs", 1 / 3600, 5.1, north=1), quake("its own", 4, 2.2, north=1))
    world.poll(7.1)
    assert (world.sequence("pushed")["light"], world.doubts()) == ("green", [])


def test_a_strong_aftershock_that_only_the_fallback_listed_is_flagged(world):
    world.publish(*QUIET)
    world.add_fallback().update({**world.events, "strong": STRONG})
    world.poll(1)
    world.respond = lambda *request: Reply(503)
    world.poll(5)
    assert (world.sequence()["state"], world.doubts()) == ("confirmed", [])
    world.respond = world.replay
    world.poll(7)
    assert world.sequence()["state"] == "confirmed" and "unlisted_event" in world.codes()
    assert [each["event_id"] for each in world.doubts()] == ["strong"]


def test_the_fallback_raises_the_alarm_while_the_first_feed_is_silently_stalled(world):
    world.publish(*murmur(-120, -2))
    world.add_fallback().update({**world.events, **{each.id: each for each in (*murmur(-2, 0), MAINSHOCK)}})
    world.poll(-2)
    world.poll(0.1)
    assert world.alerts() == ["sequence.opened"]


def test_ten_small_late_events_page_nobody_and_revise_only_the_current_forecast(world):
    world.publish(MAINSHOCK, *LIVELY, heard(169))
    world.poll(170)
    world.alerts()
    for n in range(10):
        world.publish(quake(f"late{n}", 2 + n / 10, 2.5 + n % 3 / 10))
        world.poll()
    assert world.alerts() == []
    assert [each["interval_hours"] for each in world.revisions() if each["revision"] > 1] == [168] * 10


def test_a_pause_of_some_hours_does_not_withhold_and_restore_a_green(world):
    world.publish(*QUIET, *murmur(-30, 12, 0.1))
    for hours in (1, 6.2, 6.5):
        world.poll(hours)
    assert world.sequence()["light"] == "green" and world.alerts()
    world.poll(11)
    assert world.sequence()["light"] == "green" and world.alerts() == []


def test_deleting_a_superseded_first_solution_does_not_cancel_the_real_one(world):
    """As at Hyūganada in 2024, where a first solution 53 s early was listed beside the final one."""
    world.publish(quake("early", -53 / 3600, 6.9, east=0.2), quake("main", 0, 7.1))
    world.poll(0.3)
    assert sorted(listed(world)) == [("test.early", "superseded"), ("test.main", "pending")]
    del world.events["early"]
    for hours in (1.5, 1.65):
        world.poll(hours)
    assert sorted(listed(world)) == [("test.early", "retracted"), ("test.main", "pending")]


def test_a_mainshock_revised_into_an_earlier_sequence_is_retracted_for_that_reason(world):
    world.publish(quake("earlier", -5, 5.1), quake("main", 0, 5.2))
    world.poll(0.2)
    world.publish(quake("main", 0, 4.8))
    world.poll(0.5)
    assert "belongs to the sequence of another earthquake" in world.sequence()["summary"]
