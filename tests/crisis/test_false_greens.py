"""Ways in which a live feed can make a sequence look quiet. None may give a green."""

import json
from dataclasses import replace

import pytest

from aftlight.basics.times import HOUR
from aftlight.catalogs.catalog import Catalog, Details
from aftlight.live.shipped import load_region, shipped_names
from aftlight.regions.region import CutOffs, Feed
from app.cli.demo.fdsn_server import Reply, fdsn_text
from app.forecasting.regions.stored import install_region
from tests.support.agencies import imitate
from tests.support.processes import region_file, run
from tests.support.quakes import (
    FAINT,
    LIVELY,
    MAINSHOCK,
    QUIET,
    after,
    as_row,
    csv_bytes,
    heard,
    murmur,
    quake,
)

STRONG = quake("strong", 4, 5.4, north=0.02)
EPICENTRES = {
    "california": (35.5, -117.5),
    "greece": (38.3, 22.2),
    "italy": (42.7, 13.2),
    "japan": (36.5, 138.0),
    "new-zealand": (-43.5, 172.2),
    "world": (-33.0, -72.0),
}


def shown(world):
    sequence = world.sequence()
    return sequence["light"], sequence["green_withheld"]


@pytest.mark.parametrize("name", shipped_names(".toml"))
def test_a_feed_that_adds_nothing_after_the_mainshock(make_world, name):
    world, (latitude, longitude) = make_world(), EPICENTRES[name]
    feed = Feed(url=world.feed_url, latency_seconds=load_region(name).feeds[0].latency_seconds)
    with world.service.transaction() as session:
        # With these cut-offs, only the missing data stand between the calibrated chance and a green.
        changes = {
            "id": "test",
            "feeds": (feed,),
            "calibrated_light": CutOffs(green_below=0.9, red_above=0.9),
        }
        install_region(session, load_region(name).model_copy(update=changes))
    before = [
        each._replace(latitude=latitude + 0.5, longitude=longitude, magnitude=4.5 if name == "world" else 3.0)
        for each in murmur(-72, -1)
    ]
    world.events = {}
    world.publish(*before, MAINSHOCK._replace(latitude=latitude, longitude=longitude, magnitude=6.6))
    for hours in (1, 6.1, 7.5, 13, 25):
        world.poll(hours)
    assert not world.ever_green()
    assert world.sequence()["green_withheld"] and world.sequence()["stale"]
    assert "feed.stale" in world.alerts() and "behind" in world.health()["last_error"]


def test_green_comes_with_the_first_later_earthquake_and_says_why_it_waits(world):
    world.publish(MAINSHOCK, FAINT, heard(7.2))
    world.poll(1)
    world.poll(6.1)
    assert (world.sequence()["state"], world.codes() & {"no_evidence"}) == ("pending", {"no_evidence"})
    world.poll(7)
    assert shown(world) == (None, "no_evidence") and "no all-clear" in world.sequence()["summary"]
    world.poll(7.3)
    assert shown(world) == ("green", None)


def test_red_waits_for_neither_evidence_nor_the_agencys_delay(world):
    world.install(feeds=[{"url": world.feed_url, "latency_seconds": 2000}])
    world.publish(*murmur(-72, -1), MAINSHOCK, *LIVELY)
    world.poll(6.001)
    assert world.sequence()["light"] == "red"
    world.poll(12.001)
    assert (world.sequence()["stale"], len(world.sequence()["forecasts"])) == (True, 2)


def test_only_distant_events_keep_coming(world):
    world.publish(MAINSHOCK, FAINT, *(quake(f"texas{n}", n, 3.0, east=4) for n in range(-48, 170)))
    for hours in (1, 7, 25, 169):
        world.poll(hours)
    assert "texas160" in world.stored_ids()
    assert not world.ever_green() and shown(world) == (None, "no_evidence")


def test_its_own_aftershock_beyond_the_border_is_evidence(world):
    world.publish(
        quake("main", 0, 6.0, east=1.45), quake("a", 1, 2.2, east=1.55), quake("b", 6.5, 2.2, east=1.55)
    )
    world.poll(7)
    assert shown(world) == ("green", None)


def test_a_region_without_borders_needs_evidence_from_nearby(world):
    world.install(polygon=None)
    world.publish(MAINSHOCK, FAINT, quake("far", 6.5, 4.0, east=30), quake("near", 7.5, 3.0, east=3))
    world.poll(7)
    assert shown(world) == (None, "no_evidence")
    world.poll(8)
    assert shown(world) == ("green", None)


def test_both_feeds_stall_for_over_eight_days(world):
    world.publish(*murmur(-96, 0.6), MAINSHOCK, FAINT)
    world.add_fallback().update(world.events)
    world.poll(1)
    for hours in (7, 24, 24 * 8 + 2, 24 * 9, 24 * 12):
        world.poll(hours, times=2)
        assert world.get("/regions/test")["stale"] and world.sequence()["stale"]
    assert "feed.recovered" not in world.alerts()
    # The network comes back, and never fills the hole.
    world.publish(*murmur(24 * 12, 24 * 12 + 2))
    world.poll(24 * 12 + 2)
    assert shown(world) == (None, "recording_gap") and not world.ever_green()
    world.publish(*murmur(1, 24 * 12, every=2))
    world.poll(24 * 12 + 2.1, times=11)
    world.poll(24 * 12 + 3)
    assert shown(world) == ("green", None)


def test_a_standing_green_ends_when_the_network_falls_silent(world):
    world.publish(*murmur(-72, 7), MAINSHOCK, FAINT)
    world.poll(7)
    world.poll(9)
    assert shown(world) == ("green", None)
    world.poll(12.1)
    assert (world.sequence()["light"], world.alerts()[-1]) == (None, "light.changed")


def test_smaller_earthquakes_than_the_method_counts_are_evidence(world):
    world.publish(MAINSHOCK, FAINT, heard(6.05, magnitude=0.6))
    world.poll(6.01)
    world.poll(6.1)
    assert shown(world) == ("green", None) and "heard6.05" not in world.stored_ids()


@pytest.mark.parametrize(("settings", "light"), [({}, "green"), ({"completeness": 3.0}, None)])
def test_the_fallback_is_asked_for_evidence_if_it_is_as_complete(world, settings, light):
    world.publish(MAINSHOCK, FAINT)
    world.add_fallback(**settings).update({**world.events, "later": heard(6.5, 3.5)})
    world.poll(7)
    assert world.sequence()["light"] == light


def test_an_implausibly_silent_sequence_until_an_analyst_waives_it(world):
    world.publish(*murmur(-24, 7), MAINSHOCK)
    world.poll(7)
    assert shown(world) == (None, "implausibly_silent")
    waiver = {"code": "implausibly_silent", "reason": "the stations are up"}
    assert world.call("POST", "/sequences/test.main/waive", role="analyst", json=waiver)["light"] == "green"


def test_a_moderate_sequence_has_no_green_until_its_own_circle_is_heard(world):
    world.publish(*murmur(-24, 9), MAINSHOCK._replace(magnitude=5.0))
    world.install(eras=[{"start": "2020-01-01", "min_mainshock": 5.0, "completeness": 2.5}])
    world.publish(*(heard(hours, 2.6) for hours in (6.7, 8.7)))
    world.poll(7)
    assert shown(world) == (None, "implausibly_silent") and not world.ever_green()
    world.publish(quake("aftershock", 8, 2.6))
    world.poll(9)
    assert shown(world) == ("green", None)


@pytest.mark.parametrize(
    ("old", "new"), [("|5.4|", "|5.x|"), ("|5.4|", "||"), ("strong|2020-06", "|20?0-06")]
)
def test_the_strong_aftershocks_row_is_garbled(world, old, new):
    world.publish(*QUIET, STRONG)
    world.respond = lambda *ask: replace(reply := world.replay(*ask), body=reply.body.replace(old, new))
    for hours in (5, 7, 8):
        world.poll(hours)
    (doubt,) = world.doubts()
    assert "35.52" in doubt["text"] and doubt["text"] in world.api.get("/regions/test").text
    assert shown(world) == (None, "unreadable_row") and not world.ever_green()
    world.respond = world.replay
    world.poll(8.1)
    assert world.sequence()["state"] == "confirmed"
    world.poll(8.7, times=10)
    assert world.doubts() == []


def test_a_lost_aftershock_gives_green_only_after_thirty_minutes_of_answers(world):
    world.publish(*QUIET, STRONG)
    world.poll(7)
    del world.events["strong"]
    world.poll(7.1)
    assert shown(world) == (None, "lost_event")
    world.publish(STRONG)
    world.poll(7.2)
    assert (world.sequence()["state"], world.doubts()) == ("confirmed", [])
    del world.events["strong"]
    world.poll(7.3)
    world.poll(7.79)
    world.respond = lambda *request: Reply(503)
    world.poll(8)
    assert not world.ever_green()
    world.respond = world.replay
    world.poll(8.1)
    assert shown(world) == ("green", None)


def test_an_answer_with_fewer_rows_than_its_total_is_a_failure(make_world):
    agency = imitate(world := make_world(), "emsc")
    world.publish(*QUIET, STRONG)
    world.poll(7)

    def short(path, query):
        features = json.loads(agency(path, query).body or '{"features": []}')["features"]
        kept = [each for each in features if each["properties"]["unid"] != "strong"]
        return Reply(200, json.dumps({"metadata": {"totalCount": len(features)}, "features": kept}))

    world.respond = short
    world.poll(7.05)
    assert world.sequence()["state"] == "confirmed"
    assert world.health()["failures"] == 1 and "totalCount" in world.health()["last_error"]


def test_a_file_with_fewer_rows_than_its_total_warns(shared):
    assert "totalCount" in run("catalog", "convert", shared / "cases/feed_short_of_total.json").stderr


@pytest.mark.parametrize("still_linked", [False, True])
def test_the_usgs_splits_one_event_in_two(make_world, still_linked):
    agency = imitate(world := make_world(), "usgs")
    world.publish(MAINSHOCK._replace(details=Details(aliases=("second",))), *QUIET[1:])
    world.poll(1)
    if not still_linked:
        agency.revise(MAINSHOCK)
    agency.revise(quake("second", 40 / 3600, 6.0, north=0.05))
    world.poll(7, times=3)
    assert (world.sequence()["state"], world.sequence()["decided_by"]["id"]) == ("confirmed", "second")
    assert world.sequence()["mainshock"]["time"] == "2020-06-01T00:00:00Z"


@pytest.mark.parametrize("name", shipped_names(".toml"))
def test_a_large_aftershock_that_is_published_twenty_minutes_late(world, name):
    world.install(
        feeds=[{"url": world.feed_url, "latency_seconds": load_region(name).feeds[0].latency_seconds}]
    )
    world.publish(*QUIET)
    for minutes in (301, 361, 365, 369):
        world.poll(minutes / 60)
    assert shown(world) == (None, "agency_delay")
    world.publish(quake("late", 350 / 60, 6.5))
    world.poll(370 / 60)
    assert world.sequence()["state"] == "superseded" and not world.ever_green()


def test_a_feeds_delay_is_measured_shown_and_waited_for(world):
    world.publish(MAINSHOCK, FAINT)
    for step in range(14):
        world.publish(heard(round(3 + step / 10 - 0.45, 2)))
        world.poll(3 + step / 10)
    assert world.health()["measured_delay_seconds"] == world.health()["delay_seconds"] == 24 * 60
    world.publish(heard(6.01))
    world.poll(6.3)
    assert shown(world) == (None, "agency_delay")
    world.poll(6.41)
    assert shown(world) == ("green", None)


def test_a_feeds_least_magnitude_counts_as_its_completeness(world):
    world.install(feeds=[{"url": world.feed_url, "min_magnitude": 4.5}])
    world.publish(MAINSHOCK, FAINT, heard(6.5, 4.6))
    world.poll(7)
    assert world.sequence()["light"] == "yellow" and "incomplete" in world.codes()


@pytest.fixture
def pushed(make_world):
    world = make_world()
    world.install(feeds=[])
    world.now = after(1)
    world.push([MAINSHOCK, FAINT], through=1)
    return world


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("remedy", ["resend", "waive"])
def test_a_pushed_row_that_is_unreadable_leaves_a_hole(pushed, alone, remedy):
    bad = {**as_row(quake("bad", 4, 3.0)), "latitude": "north"}
    pushed.now = after(5)
    pushed.push([bad] if alone else [bad, heard(4.5)], through=5, status=422 if alone else 200)
    pushed.now = after(7)
    assert pushed.push([], through=7)["warnings"][0].startswith("unreadable_row")
    assert shown(pushed) == (None, "unreadable_row") and not pushed.ever_green()
    if remedy == "resend":
        pushed.push([quake("bad", 4, 3.0)])
    else:
        path = f"/regions/test/doubts/{pushed.doubts()[0]['id']}/waive"
        pushed.call("POST", path, role="analyst", json={"reason": "a test signal"})
    assert shown(pushed) == ("green", None)


def test_only_the_senders_word_closes_a_gap(pushed):
    pushed.now = after(73)
    pushed.push([heard(72.99)])
    assert shown(pushed) == (None, "unconfirmed_gap") and not pushed.ever_green()
    pushed.push([], through=73)
    assert shown(pushed) == ("green", None) and "long_gap" in pushed.codes()
    pushed.push([], start=0, through=73)
    assert "long_gap" not in pushed.codes()


def test_a_bare_heartbeat_after_a_long_gap_warns(pushed):
    pushed.now = after(73)
    pushed.push([], through=73)
    assert shown(pushed) == ("green", None) and "long_gap" in pushed.codes()


@pytest.mark.parametrize("event_type", ["other", "other event"])
def test_an_event_of_unknown_type_is_never_silently_ignored(world, event_type):
    world.publish(
        *QUIET, STRONG._replace(event_type=event_type), quake("big", 2, 6.5, 1, event_type=event_type)
    )
    world.poll(7)
    assert (world.sequence()["state"], shown(world)) == ("active", (None, "unknown_type"))
    assert "unknown_type" in world.codes("big")
    world.call(
        "POST",
        "/sequences/test.main/exclude",
        role="analyst",
        json={"event_id": "strong", "reason": "a test"},
    )
    assert shown(world) == ("green", None)


def test_geonets_volcanic_earthquakes_count_and_its_duplicates_do_not(make_world):
    imitate(world := make_world(), "geonet", magnitude={"prefer": ["ML"]})
    world.publish(*QUIET, quake("copy", 1, 5.9, event_type="duplicate"))
    world.poll(7)
    assert shown(world) == ("green", None)
    world.publish(STRONG._replace(event_type="volcano-tectonic"))
    world.poll(7.1)
    assert world.sequence()["state"] == "confirmed"


def test_local_times_labelled_as_utc_make_the_feed_unhealthy(world):
    world.publish(*QUIET)
    world.poll(5)
    nine_hours_on = [each._replace(time_us=each.time_us + 9 * HOUR) for each in world.events.values()]
    world.respond = lambda *request: Reply(200, fdsn_text(Catalog.of(nine_hours_on).in_time_order()))
    world.poll(7)
    assert world.health()["failures"] == 1 and "local" in world.health()["last_error"]
    assert world.sequence()["stale"] and "feed_clock" in world.codes() and not world.ever_green()
    world.respond = world.replay
    world.poll(7.1)
    assert shown(world) == ("green", None)


@pytest.mark.parametrize(("events", "light"), [(QUIET[:2], None), (QUIET, "green")])
def test_a_file_that_ends_too_soon_gives_no_green(tmp_path, events, light):
    (tmp_path / "events.csv").write_bytes(csv_bytes(events))
    done = run(
        "forecast", tmp_path / "events.csv", "--region", region_file(tmp_path), "--at", after(7), "--json"
    )
    (sequence,) = json.loads(done.stdout)["items"]
    assert (sequence["light"], sequence["forecasts"][0]["light"]) == (light, light)
    assert sequence["forecasts"][0]["p_nestore"] < 0.4
