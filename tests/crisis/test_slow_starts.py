"""A feed that is slow, refuses some spans, or is bulky, must not keep the service from being useful."""

import threading

import pytest

from aftlight.catalogs.catalog import Details
from aftlight.live.shipped import load_region
from app.cli.demo.fdsn_server import Reply
from app.ingest.agencies import http
from app.operations.sources.polling import poll_live
from tests.support.agencies import imitate
from tests.support.processes import eventually
from tests.support.quakes import LIVELY, LONG_ERA, MAINSHOCK, QUIET, after, murmur, quake
from worker.schedule import Schedule

HISTORY = [quake(f"y{n}", -24 * 30 * n, 3.0, north=1) for n in range(1, 150)]


def region_codes(world):
    return {each.partition(":")[0] for each in world.get("/regions/test")["warnings"]}


def test_a_first_start_forecasts_before_any_history_is_in(world, monkeypatch):
    # A poll's own probes reach into the days that hang, and it would wait 15 s before it asks for less.
    monkeypatch.setattr("app.operations.sources.polling._LONG_READ_SECONDS", 2)
    release = threading.Event()
    world.install(eras=LONG_ERA, feeds=[{"url": world.feed_url, "poll_seconds": 0.2}])
    world.publish(*HISTORY, MAINSHOCK, *LIVELY)

    def respond(path, query):
        if query["endtime"] < "2020-05-30":
            release.wait()
        return world.replay(path, query)

    world.respond, world.now = respond, after(7)
    scheduler = Schedule(world.service).scheduler
    scheduler.start()
    try:
        eventually(lambda: world.get("/sequences", light="red")["items"])
        world.publish(quake("new", 6.9, 5.5, north=1))
        eventually(lambda: len(world.get("/sequences")["items"]) == 2)
        assert "history_incomplete" in region_codes(world) and not world.get("/regions/test")["stale"]
        release.set()
        eventually(lambda: "short_history" not in world.codes())
    finally:
        release.set()
        scheduler.shutdown()
    assert "history_incomplete" not in region_codes(world)


def test_a_first_start_does_not_take_an_earlier_earthquakes_aftershock_for_a_mainshock(world):
    world.publish(quake("old", -24 * 20, 7.0), *QUIET)
    world.now = after(1)
    poll_live(world.service, "test")
    assert [each["id"] for each in world.get("/sequences")["items"]] == ["test.old"]
    assert "sequence.opened" not in world.alerts()


@pytest.mark.parametrize("status", [400, 503])
def test_one_failing_year_blocks_no_other(world, status):
    world.install(eras=LONG_ERA)
    world.publish(*HISTORY, *QUIET)

    def respond(path, query):
        is_bad = query["starttime"] < "2016" and query["endtime"] > "2015"
        return Reply(status, "Broken") if is_bad else world.replay(path, query)

    world.respond = respond
    world.poll(7)
    years = {each["time"][:4] for each in world.get("/events", limit=1000)["items"]}
    assert years >= {"2009", "2013", "2017", "2020"} and world.sequence()["light"] == "green"
    assert "history" in world.health()["last_error"] and "history_incomplete" in region_codes(world)
    world.respond = world.replay
    world.poll()
    assert world.stored_ids() >= {each.id for each in HISTORY}


def test_a_read_that_times_out_is_split_down_to_hours(make_world):
    world, release = make_world(feed_timeout_seconds=0.3), threading.Event()
    world.install(eras=[{"start": "2020-05-25", "min_mainshock": 5.0, "completeness": 2.0}])
    world.events = {}
    world.publish(*murmur(-24, 7, every=0.2), MAINSHOCK, *LIVELY)

    def respond(path, query):
        reply = world.replay(path, query)
        if reply.body.count("\n") > 40:
            release.wait()
        return reply

    world.respond = respond
    try:
        world.poll(7)
        assert world.health()["failures"] == 0 and world.stored_ids() == set(world.events)
        assert world.sequence()["light"] == "red"
    finally:
        release.set()


@pytest.mark.parametrize("status", [500, 502, 503])
def test_a_heavy_span_that_keeps_failing_is_split(world, status):
    world.publish(*murmur(-24 * 30, 7, every=3), MAINSHOCK, *LIVELY)

    def respond(path, query):
        reply = world.replay(path, query)
        return Reply(status) if reply.body.count("\n") > 40 else reply

    world.respond = respond
    world.poll(7, times=2)
    assert world.health()["failures"] == 0 and world.stored_ids() == set(world.events)
    assert world.sequence()["light"] == "red"


@pytest.mark.parametrize(
    "no_data", [Reply(404), Reply(400), Reply(400, "Error 400: No data matches the request")]
)
def test_no_data_said_with_400_or_404(world, no_data):
    world.install(eras=LONG_ERA, polygon=[[176, 34], [-178, 34], [-178, 37], [176, 37]])
    world.events = {}
    world.publish(*(each._replace(longitude=177) for each in (*HISTORY[:20], *QUIET)))
    world.respond = lambda *ask: no_data if (reply := world.replay(*ask)).status == 204 else reply
    world.poll(7)
    assert world.health()["last_error"] is None and "history_incomplete" not in region_codes(world)
    assert world.sequence()["light"] == "green"


def test_a_refused_half_of_a_box_is_not_taken_for_quiet(world):
    world.install(polygon=[[176, 34], [-178, 34], [-178, 37], [176, 37]])
    world.publish(*(each._replace(longitude=177) for each in QUIET))
    refusal = Reply(400, "minlongitude is out of range")
    world.respond = lambda path, query: (
        refusal if query["minlongitude"] == "-180.0" else world.replay(path, query)
    )
    world.poll(7)
    assert "out of range" in world.health()["last_error"] and not world.ever_green()


def test_geonet_is_listed_as_text_and_asked_for_quakeml_only_where_it_matters(make_world):
    agency = imitate(
        world := make_world(), "geonet", magnitude=load_region("new-zealand").magnitude.as_json()
    )
    world.publish(
        *murmur(-48, 7), MAINSHOCK, *LIVELY, quake("small", 2, 2.9), quake("ended", -24 * 80, 4.6, 1)
    )

    def fetched():
        asked, agency.queries = agency.queries, []
        assert all("eventid" in query for query in asked if query["format"] == "xml")
        return sorted(query["eventid"] for query in asked if "eventid" in query)

    world.poll(7)
    assert fetched() == sorted(each.id for each in (MAINSHOCK, *LIVELY, world.events["ended"]))
    world.poll(7.5, times=12)
    assert fetched() == []
    # Only its ML changes, which the list does not show.
    agency.revise(LIVELY[0]._replace(details=Details(magnitudes={"": 4.7, "ML": 5.2})))
    for minutes in range(1, 10):
        world.poll(7.5 + minutes / 60)
    assert (fetched(), world.sequence()["state"]) == (["after1"], "confirmed")


def test_two_providers_behind_one_host_do_not_wait_for_each_other(monkeypatch):
    waits = []
    monkeypatch.setattr(http, "time", type("Frozen", (), {"monotonic": lambda: 0, "sleep": waits.append}))
    pace = http._Pace()
    for limit in [http.RateLimit(4, 1)] * 4 + [http.RateLimit(450, 300)] * 8 + [http.RateLimit(4, 1)]:
        pace.wait("gateway:8080", limit)
    assert waits == [0] * 12 + [1]
