import re

import pytest

from aftlight.catalogs.catalog import Details
from aftlight.live.shipped import load_region
from app.cli.demo.fdsn_server import Reply
from tests.support.agencies import imitate
from tests.support.quakes import LIVELY, MAINSHOCK, quake

PROVIDERS = ["fdsn", "usgs", "geonet", "quakesearch", "ingv", "emsc", "noa", "scedc"]


@pytest.mark.parametrize("provider", PROVIDERS)
def test_nothing_is_lost_to_a_cap_or_at_180_degrees(make_world, provider):
    world = make_world()
    agency = imitate(world, provider, cap=14, polygon=[[178, 34], [-178, 34], [-178, 37], [178, 37]])
    events = [quake(f"a{n}", n / 3, 4.0, longitude=179.95 * (-1) ** n) for n in range(1, 17)]
    blast = quake("blast", 5.5, 5.5, longitude=179.9, event_type="quarry blast")
    at_the_floor = quake("floor", 1.1, 1.7, longitude=179)
    world.events = {}
    world.publish(MAINSHOCK._replace(longitude=179.99), *events, blast, at_the_floor)
    world.poll(7)
    assert world.health()["last_error"] is None
    assert world.stored_ids() == set(world.events)
    assert (world.sequence()["state"], world.sequence()["mainshock"]["depth_km"]) == ("active", 8)
    assert len(world.revisions()[0]["events"]) == 16
    assert not any("offset" in query for query in agency.queries)


@pytest.mark.parametrize("provider", PROVIDERS)
def test_a_withdrawn_phantom_retracts_its_sequence(make_world, provider):
    world = make_world()
    agency = imitate(world, provider)
    world.publish(quake("phantom", 0, 7.0))
    world.poll(1)
    agency.withdraw("phantom")
    for hours in (2, 2.15):
        world.poll(hours)
    assert world.sequence("phantom")["state"] == "retracted"


@pytest.mark.parametrize(("provider", "polls"), [("usgs", 1), ("geonet", 1), ("ingv", 1), ("noa", 10)])
def test_old_revisions_come_by_updatedafter_or_by_reading_again(make_world, provider, polls):
    world = make_world()
    agency = imitate(world, provider)
    world.publish(MAINSHOCK, *LIVELY, *(quake(f"later{n}", 24 * (30 + n), 2.5, north=1) for n in range(9)))
    world.poll(24 * 40)
    agency.revise(LIVELY[1]._replace(magnitude=5.1))
    world.poll(24 * 40 + 0.01, times=polls)
    assert world.sequence()["state"] == "confirmed"


@pytest.mark.parametrize(
    ("provider", "renamed"),
    [
        ("usgs", quake("us1", 0.02, 6.1, details=Details(aliases=("main",)))),
        ("fdsn", quake("other", 0.001, 6.1, north=0.01)),
    ],
)
def test_an_event_is_followed_when_its_id_changes(make_world, provider, renamed):
    world = make_world()
    agency = imitate(world, provider)
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(7)
    del world.events["main"]
    agency.revise(renamed)
    world.poll(7.1, times=2)
    (sequence,) = world.get("/sequences")["items"]
    assert (sequence["id"], sequence["state"], sequence["mainshock"]["magnitude"]) == (
        "test.main",
        "active",
        6.1,
    )


def test_new_zealand_takes_ml_from_quakeml_and_keeps_the_rest(make_world):
    world = make_world()
    imitate(world, "geonet", magnitude=load_region("new-zealand").magnitude.as_json())
    both = Details(magnitudes={"M": 4.8, "ML": 5.3})
    world.publish(
        quake("main", 0, 4.8, magnitude_type="M", details=both), quake("far", 1, 6, 1, magnitude_type="mB")
    )
    world.poll(2)
    assert [each["mainshock"]["magnitude"] for each in world.get("/sequences")["items"]] == [6.1, 5.3]
    assert world.get("/events", sequence="test.main")["items"][0]["magnitudes"] == {"M": 4.8, "ML": 5.3}


@pytest.mark.parametrize(("provider", "settings"), [("fdsn", {"format": "xml"}), ("geonet", {})])
def test_an_origin_that_quakeml_calls_rejected_opens_no_sequence(make_world, provider, settings):
    world = make_world()
    agency = imitate(world, provider)
    feed = {"provider": provider, "url": world.feed_url, **settings}
    world.install(feeds=[feed], magnitude=load_region("new-zealand").magnitude.as_json())

    def rejecting(path, query):
        reply = agency(path, query)
        rejected = r"\1<evaluationStatus>rejected</evaluationStatus>"
        return Reply(reply.status, re.sub(r"(<origin [^>]*phantom[^>]*>)", rejected, reply.body))

    world.respond = rejecting
    world.publish(MAINSHOCK, quake("phantom", 1, 6.0, north=-1.4))
    world.poll(2)
    assert [each["id"] for each in world.get("/sequences")["items"]] == ["test.main"] and not world.doubts()


def test_each_shipped_region_has_its_feed():
    names = ("california", "new-zealand", "greece", "japan", "italy")
    assert [load_region(name).feeds[0].provider for name in names] == [
        "usgs",
        "geonet",
        "noa",
        "jma",
        "ingv",
    ]
