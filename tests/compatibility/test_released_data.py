"""What users stored with a release opens whole."""

import json
import tomllib
from datetime import timedelta

import pytest
from sqlalchemy import text

from aftlight.basics.times import parse_iso, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.live.shipped import load_region, parse_model, region_models
from app.cli.demo.fdsn_server import replay
from app.foundation.clock import FastClock
from app.ingest.events.load import load_catalog
from tests.support.database import World
from tests.support.processes import eventually, run, running
from tests.support.quakes import quake
from tests.support.receiver import receiving
from tests.support.releases import ROOT, lost


def test_the_released_region_files(release, tmp_path):
    paths = sorted(release.check_out("models", tmp_path).glob("*.toml"))
    for path in paths:
        region = load_region(path)
        written = json.loads(json.dumps(tomllib.loads(path.read_text()), default=str))
        assert list(lost(written, region.as_json(), path.name)) == []
        assert region_models(region).present
    assert paths


def test_the_released_model_files(release, tmp_path):
    paths = sorted(release.check_out("models", tmp_path).glob("*.json"))
    for path in paths:
        written = json.loads(path.read_text())
        assert list(lost(written, parse_model(written, path.name).as_json(), path.name)) == []
    assert paths


def test_no_released_migration_was_edited_or_removed(release, tmp_path):
    paths = sorted(release.check_out("migrations/versions", tmp_path).glob("*.py"))
    for path in paths:
        assert (ROOT / path.relative_to(tmp_path)).read_text() == path.read_text()
    assert paths


@pytest.fixture
def restored(release, databases, make_world):
    """The release's database, restored as an operator would, with the clock where it stopped."""
    with databases.without_tables() as url:
        run("restore", release.folder / "database.dump", AFTLIGHT_DATABASE_URL=url)
        world = World(url, make_world().stack)
        with world.service.transaction() as session:
            world.now = session.scalar(text("SELECT max(last_success) FROM feeds"))
        yield world


def test_the_database_gives_the_recorded_answers(release, restored):
    headers, faults = restored.headers(), []
    for path, recorded in release.read("answers.json.gz").items():
        answer = restored.api.get(path, headers=headers).json()
        if path == "/v1/admin/keys":
            # The newest is the key that this test made to ask with.
            answer["items"].pop()
        faults += lost(recorded, answer, path)
    assert faults == []


def keep_on_loopback(world, receiver):
    """Serve each region's stored events as its feed, and send every alert to the receiver."""
    for hook in world.call("GET", "/admin/webhooks")["items"]:
        everything = {"url": receiver.url, "types": [], "regions": [], "min_magnitude": None}
        world.call("PATCH", f"/admin/webhooks/{hook['id']}", json=everything)
    polled = [each["id"] for each in world.get("/regions")["items"] if each["feeds"]]
    for name in polled:
        with world.service.transaction() as session:
            world.events |= {event.id: event for event in load_catalog(session, name)}
        feeds = [{"url": world.feed_url, "poll_seconds": 0.5}]
        world.call("PATCH", f"/admin/regions/{name}", json={"feeds": feeds})
    return polled


def test_a_worker_goes_on_without_repeating_old_news(restored, tmp_path):
    world, restored.events = restored, {}
    world.now += timedelta(seconds=1)
    clock = FastClock(start=world.now, anchor=4e9, speed=1)
    with receiving() as receiver:
        region_id, *_ = keep_on_loopback(world, receiver)
        world.respond = replay(Catalog.of(world.events.values()).in_time_order(), clock)
        old_news, before = world.alerts(), world.get("/sequences")["items"]
        # A green that only had a warning is now withheld, which is news.
        doubted = [
            each for each in before if each["state"] == "active" and "doubtful_green" in str(each["warnings"])
        ]
        for each in doubted:
            each["light"] = None
        environment = {
            "AFTLIGHT_DATABASE_URL": world.url,
            "AFTLIGHT_CLOCK": clock.model_dump_json(),
            "AFTLIGHT_WEBHOOK_ALLOWED_NETWORKS": "127.0.0.1/32",
        }
        with running(tmp_path / "worker.log", "worker", **environment):
            polls = text("SELECT polls FROM feeds WHERE source LIKE :source")
            with world.service.engine.connect() as connection:
                source = {"source": "%" + world.feed_url.removeprefix("http://")}
                eventually(lambda: (connection.scalar(polls, source) or 0) >= 3)
            assert old_news and world.alerts() == ["light.changed"] * len(doubted)
            after = world.get("/sequences")["items"]
            for field in ("id", "state", "light", "mainshock"):
                assert [each[field] for each in after] == [each[field] for each in before]

            # It is not merely mute: a new mainshock is still announced.
            west, south = world.get(f"/regions/{region_id}")["settings"]["polygon"][0]
            time_us = to_us(parse_iso(world.get(f"/regions/{region_id}")["read_through"])) - 1000
            world.publish(quake("new", 0, 5.5, time_us=time_us, latitude=south + 0.1, longitude=west + 0.1))
            world.respond = world.replay
            eventually(lambda: len(receiver.accepted) > len(doubted))
        delivered = [json.loads(body)["type"] for _, body in receiver.accepted]
        assert delivered == [*["light.changed"] * len(doubted), "sequence.opened"]
