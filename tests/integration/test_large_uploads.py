"""A large file is stored in steps. Here a step is five events."""

import threading

import pytest
from sqlalchemy import text

from aftlight.basics.progress import silent
from aftlight.catalogs.catalog import Catalog, Details
from app.forecasting.regions.stored import lock_region
from app.operations.jobs import history
from app.operations.jobs.context import Job
from tests.support.processes import eventually
from tests.support.quakes import LIVELY, MAINSHOCK, make_region, quake

# A minute apart, so that each step lies within the margin of the next.
SWARM = [quake(f"s{n}", -200 + n / 60, 2.5, north=n / 100) for n in range(23)]


@pytest.fixture
def store(world, monkeypatch):
    monkeypatch.setattr(history, "_EVENTS_EACH_STEP", 5)
    job = Job(world.service, make_region(), {}, silent)
    return lambda events, source="upload:1": history.store_catalog(job, Catalog.of(events), source)


def rows(world, query):
    with world.service.transaction() as session:
        return session.execute(text(query)).all()


def test_a_job_that_is_run_again_stores_only_what_was_missing(world, store):
    assert store(SWARM[:12]) == 12
    assert store(SWARM) == 11
    assert store(SWARM) == 0
    assert world.stored_ids() == {event.id for event in SWARM}


def test_steps_that_meet_other_sources_are_merged_with_them(world, store):
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(7)
    before = world.stored_ids()
    namesake = SWARM[7]._replace(id="main")
    copies = [
        each._replace(id=f"x{each.id}", time_us=each.time_us + 900_000) for each in (MAINSHOCK, *LIVELY)
    ]
    assert store([*SWARM[:7], namesake, *SWARM[8:], *copies]) == len(SWARM)
    assert world.stored_ids() - before == {each.id for each in SWARM} - {"s7"} | {"upload:1:main"}
    assert store([each._replace(id="") for each in SWARM], "upload:2") == 0


def test_every_field_is_stored(world, store):
    details = Details("Near here", {"mw": 3.4}, ("other", "full"))
    full = quake("full", -9, 3.1, magnitude_type="ml", event_type="earthquake", details=details)
    assert store([full, quake("", -8, 2.0, depth=float("nan"))]) == 2
    columns = "depth_km, magnitude_type, event_type, place, magnitudes, largest_magnitude, aliases"
    assert rows(world, f"SELECT left(id, 8), {columns} FROM events ORDER BY time") == [
        ("full", 8.0, "ml", "earthquake", "Near here", {"mw": 3.4}, 3.4, ["other"]),
        ("20200531", None, "", "", "", None, 2.0, None),
    ]


def test_nothing_is_stored_while_a_poll_has_the_region(world, store):
    loading = threading.Thread(target=store, args=[SWARM])
    with world.service.transaction() as session:
        lock_region(session, "test")
        loading.start()
        waiting = "SELECT 1 FROM pg_locks JOIN pg_database d ON d.oid = database WHERE NOT granted"
        eventually(lambda: len(rows(world, f"{waiting} AND datname = current_database()")) == 1)
        assert not rows(world, "SELECT id FROM events")
    loading.join()
    assert len(world.stored_ids()) == len(SWARM)


def test_an_event_ahead_of_the_clock_is_held_back(world, store):
    store([quake("soon", 0.05, 6.0)])
    world.poll(0.01)
    assert not world.get("/sequences")["items"]
    world.poll(0.1)
    assert [each["id"] for each in world.get("/sequences")["items"]] == ["test.soon"]
