import threading
from datetime import timedelta

import pytest

from aftlight.basics.times import parse_iso
from aftlight.catalogs.catalog import Catalog
from app.cli.demo.fdsn_server import Reply, fdsn_text, replay, serve_on_loopback
from app.foundation.clock import real_time
from app.foundation.db.tables import FeedRow
from app.ingest.agencies import http
from app.operations.jobs import history
from app.operations.sources.polling import poll_live
from tests.support.processes import eventually
from tests.support.quakes import BACKGROUND, LIVELY, LONG_ERA, MAINSHOCK, after, quake
from worker.schedule import Schedule

EVERYTHING = [*BACKGROUND, MAINSHOCK, *LIVELY]
WHOLE = fdsn_text(Catalog.of(EVERYTHING).in_time_order())


@pytest.mark.parametrize(
    "reply",
    [
        Reply(204),
        Reply(200, WHOLE.splitlines()[0]),
        Reply(200, WHOLE[:-25]),
        Reply(200, "".join(WHOLE.splitlines(keepends=True)[:-4])),
        Reply(200, WHOLE[:400], {"Content-Length": str(len(WHOLE))}),
        Reply(200, '{"type": "FeatureCollection", "features": ['),
        Reply(200, fdsn_text(Catalog.of([quake("unrelated", 5, 2.0, north=1)]))),
    ],
)
def test_an_empty_or_cut_answer_deletes_nothing_and_proves_no_quiet(world, reply):
    world.publish(*EVERYTHING)
    world.poll(5)
    world.respond = lambda *request: reply
    world.poll(7)
    assert world.stored_ids() >= set(world.events)
    assert (world.sequence()["state"], world.sequence()["stale"]) == ("pending", True)


def test_a_bad_row_is_counted_and_a_future_event_set_aside(world):
    world.publish(*EVERYTHING)
    world.poll(5)
    future = fdsn_text(Catalog.of([quake("future", 9999, 7)])).splitlines()[1]
    world.respond = lambda *request: Reply(200, f"{WHOLE.replace('|35.504|', '|north|')}{future}\n")
    world.poll(7)
    assert (world.health()["skipped_rows"], world.sequence()["light"]) == (2, "red")
    assert world.stored_ids() == set(world.events)


def test_an_answer_over_the_size_limit_is_split(make_world):
    world = make_world(feed_max_megabytes=700 / 2**20)
    world.install()
    world.publish(*EVERYTHING)
    world.poll(7)
    assert len(WHOLE) > 700
    assert world.stored_ids() == set(world.events)


@pytest.mark.parametrize(("headers", "least", "most"), [({"Retry-After": "900"}, 900, 900), ({}, 168, 240)])
def test_back_off_and_retry_after(world, headers, least, most):
    asked = []
    world.respond = lambda *request: asked.append(request) or Reply(429, headers=headers)
    before = real_time()
    world.poll(1, times=3)
    poll_live(world.service, "test", only_if_due=True)
    with world.service.transaction() as session:
        due = session.get(FeedRow, ("test", world.health()["source"])).next_poll_at
    assert before + timedelta(seconds=least) <= due <= real_time() + timedelta(seconds=most)
    assert (len(asked), world.health()["failures"], world.health()["last_error"]) == (3, 3, "HTTP 429")


def test_the_rate_limit_spaces_requests(monkeypatch):
    waits = []
    monkeypatch.setattr(http, "time", type("Frozen", (), {"monotonic": lambda: 0, "sleep": waits.append}))
    pace = http._Pace()
    for host in "aaaaab":
        pace.wait(host, http.RateLimit(requests=2, seconds=10))
    assert waits == [0, 0, 10, 10, 20, 0]


def test_a_silent_feed_times_out(make_world):
    world, release = make_world(feed_timeout_seconds=0.1), threading.Event()
    world.install()
    world.respond = lambda *request: release.wait() and Reply(204)
    world.poll(1)
    release.set()
    assert "no whole answer" in world.health()["last_error"]


def test_a_hung_feed_holds_up_no_other_region(world):
    release = threading.Event()
    world.publish(*EVERYTHING)
    world.now = after(7)
    with serve_on_loopback(lambda *request: release.wait() and Reply(503)) as hung:
        world.install(id="a-hung", feeds=[{"url": hung}])
        scheduler = Schedule(world.service).scheduler
        scheduler.start()
        try:
            eventually(lambda: world.get("/sequences", light="red")["items"])
            assert world.get("/regions/a-hung")["feeds"][0]["failures"] == 0
        finally:
            release.set()
            scheduler.shutdown()


@pytest.mark.parametrize(("completeness", "basis"), [({}, "nestore"), ({"completeness": 4.5}, "calibrated")])
def test_a_fallback_takes_over_and_duplicates_count_once(world, completeness, basis):
    theirs = [
        e._replace(id=f"b-{e.id}", time_us=e.time_us + 2_000_000, magnitude=e.magnitude + 0.1)
        for e in EVERYTHING
    ]
    with serve_on_loopback(replay(Catalog.of(theirs).in_time_order(), lambda: world.now)) as fallback:
        world.install(feeds=[{"url": world.feed_url}, {"url": fallback, **completeness}])
        world.publish(*EVERYTHING)
        world.poll(1.2)
        assert world.health(1)["last_success"] is None
        world.respond = lambda *request: Reply(503)
        world.poll(7)
        assert [world.sequence()[name] for name in ("light", "light_basis", "aftershock_count")] == [
            "red",
            basis,
            6,
        ]
        world.respond = world.replay
        world.poll(8)
    events = world.get("/events")["items"]
    assert sorted(each["magnitude"] for each in events) == sorted(each.magnitude for each in EVERYTHING)
    assert (world.sequence()["state"], world.sequence()["light"]) == ("active", "red")


@pytest.mark.parametrize("fault", [Reply(204), Reply(503), Reply(200, "<html>")])
def test_the_fallback_gives_the_history_that_the_first_feed_lacks(world, fault):
    older = [quake(f"y{n}", -24 * 100 * n, 4.0) for n in range(1, 8)]
    world.add_fallback().update({each.id: each for each in (*world.events.values(), *older)})
    feeds = world.get("/regions/test")["settings"]["feeds"]
    world.install(feeds=feeds, eras=[{**LONG_ERA[0], "start": "2019-06-01"}])
    world.poll(1)
    assert {"y1", "y2", "y3"} <= world.stored_ids() and world.health(1)["last_success"] is None
    # Now it fails, as NOA's first host has with 204 to everything.
    world.respond = lambda *request: fault
    assert world.job("backfills", json={"start": "2018-01-01T00:00:00Z"})["state"] == "succeeded"
    assert {each.id for each in older} <= world.stored_ids()


def test_a_backfill_resumes_where_it_failed(world, monkeypatch):
    monkeypatch.setattr(history, "back_off_seconds", lambda *arguments: 0)
    world.install(eras=[{**LONG_ERA[0], "start": "1980-01-01"}])
    # One in twelve opens a sequence, the oldest among them.
    world.publish(*(quake(f"y{n}", -24 * 100 * n, 5.0 if n % 12 == 1 else 4.0) for n in range(1, 110)))
    world.poll(0)
    asked = []

    def failing(path, query):
        return Reply(503) if query["starttime"] < "1998-06" < query["endtime"] else world.replay(path, query)

    world.respond = failing
    failed = world.job("backfills", json={"start": "1990-01-01T00:00:00Z"})
    assert (failed["state"], "resumes" in failed["error"]) == ("failed", True)
    world.respond = lambda path, query: asked.append(query["starttime"]) or world.replay(path, query)
    assert world.job("backfills", json={"start": "1990-01-01T00:00:00Z"})["progress"] == 1
    # Only the part that failed is left, and each request reaches back over five known events.
    assert parse_iso(min(asked)).year >= 1994
    assert world.stored_ids() == set(world.events)
    assert world.sequence("y109")["state"] != "pending"
