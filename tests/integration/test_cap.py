import re
from xml.etree import ElementTree

from aftlight.catalogs.catalog import Details
from app.cli.demo.fdsn_server import Reply
from tests.support.quakes import LIVELY, MAINSHOCK, QUIET, quake


def messages(world):
    """Each message's elements by name, oldest first."""
    trees = (
        ElementTree.fromstring(world.api.get(f"/v1/cap/{each['id']}").content)
        for each in world.get("/changes")["items"]
    )
    return [{each.tag.partition("}")[2]: each.text for each in tree.iter()} for tree in trees]


def test_a_larger_earthquake_after_a_red_never_lowers_the_severity(world):
    world.publish(MAINSHOCK, *LIVELY, quake("larger", 8, 7.0))
    world.look_out(6.5)
    red = messages(world)
    assert (red[-1]["severity"], red[-1]["expires"]) == ("Severe", "2020-06-01T13:00:00-00:00")
    world.look_out(8.5)
    later = messages(world)[len(red) :]
    assert [each["severity"] for each in later] == ["Severe"] * 3
    assert later[-1]["expires"] == "2020-06-08T08:30:00-00:00"


def test_green_is_not_minor_and_the_agency_gives_the_instruction(world):
    world.install(instruction="Call <112>.")
    world.publish(*QUIET)
    world.poll(6.01)
    green = messages(world)[-1]
    assert green["headline"].startswith("GREEN light") and re.fullmatch(
        "aftlight-[0-9a-f]{12}", green["sender"]
    )
    assert [green[name] for name in ("severity", "certainty", "instruction", "status")] == [
        "Moderate",
        "Possible",
        "Call <112>.",
        "Actual",
    ]


def test_over_a_half_is_likely_and_a_sequence_with_no_light_takes_the_weeks_severity_at_once(world):
    world.publish(
        quake("main", 0, 7.0),
        quake("strong", 0.3, 6.9),
        *(quake(f"a{n}", 0.4 + n / 50, 5.5) for n in range(20)),
    )
    world.look_out(1)
    *_, before, after = messages(world)
    assert [(each["severity"], each["certainty"]) for each in (before, after)] == [("Severe", "Likely")] * 2


def test_an_outage_has_the_status_system_and_a_filtered_feed_its_own_id(world):
    world.poll(0)
    world.respond = lambda *_: Reply(503)
    world.poll(1)
    assert messages(world)[-1]["status"] == "System"
    feeds = (
        ElementTree.fromstring(world.api.get(f"/v1/cap{query}").content) for query in ("", "?region=test")
    )
    assert [each.findtext("{*}id").rpartition("/")[2] for each in feeds] == ["cap", "cap?region=test"]


def test_a_sequence_says_where_and_when(world):
    world.install(time_zone="America/Los_Angeles")
    world.publish(MAINSHOCK, quake("named", 0, 5.5, north=1, details=Details(place="Owens Valley")))
    world.look_out(1)
    assert [world.sequence(name)["place"] for name in ("main", "named")] == [
        "21 km SE of Ridgecrest",
        "Owens Valley",
    ]
    assert any(
        "SE of Ridgecrest" in each["headline"] and "SE of Ridgecrest" in each["areaDesc"]
        for each in messages(world)
    )
    page = world.api.get("/sequences/test.main").text
    assert "<title>M6.0 · 21 km SE of Ridgecrest" in page
    assert "1 Jun 2020, 00:00 UTC / 31 May 17:00 PDT" in page
    assert (
        "time_zone"
        in world.call("PATCH", "/admin/regions/test", 422, json={"time_zone": "../Rome"})["detail"]
    )
