from xml.etree import ElementTree

import pytest

from app import journey
from app.cli.demo.fdsn_server import Reply
from tests.support.quakes import LIVELY, LONG_ERA, MAINSHOCK, csv_bytes, quake, separable_history

CAP = "{urn:oasis:names:tc:emergency:cap:1.2}"


def test_a_live_sequence_announces_each_step_in_order(world):
    world.publish(MAINSHOCK, *LIVELY, quake("strong", 13, 5.5))
    told = []
    for hours in (0.1, 3, 6.01, 12.01, 13.1):
        world.poll(hours)
        told.append(world.alerts())
    assert told == [
        ["sequence.opened"],
        [],
        ["forecast.issued", "light.changed"],
        ["forecast.issued"],
        ["sequence.confirmed"],
    ]
    assert [each["data"]["number"] for each in world.get("/changes")["items"]] == [1, 2, 3, 4, 5]


def test_superseded_retracted_and_expired(world):
    world.publish(MAINSHOCK, quake("larger", 0.2, 6.2))
    world.poll(0.1)
    world.poll(0.3)
    assert world.alerts() == ["sequence.opened", "sequence.superseded", "sequence.opened"]
    del world.events["larger"]
    for hours in (0.4, 0.55):
        world.poll(hours)
    assert sorted(world.alerts()) == ["sequence.opened", "sequence.retracted"]
    world.poll(24 * 499.2)
    assert world.alerts() == ["forecast.issued"]
    world.poll(24 * 499.3)
    assert world.alerts() == []
    world.poll(24 * 499.36)
    assert world.alerts() == ["sequence.expired"]


def test_an_outage_is_announced_once_and_pages_for_no_old_green(world):
    world.publish(MAINSHOCK)
    world.poll(24 * 30)
    world.respond = lambda *request: Reply(503)
    world.poll(24 * 30 + 1, times=3)
    world.respond = world.replay
    world.poll(times=2)
    assert world.alerts() == ["feed.stale", "feed.recovered"]


def test_history_pages_nobody_and_a_fresh_sequence_once(world):
    world.install(eras=LONG_ERA)
    world.publish(quake("old", -24 * 50, 5.5, north=1), MAINSHOCK, *LIVELY)
    world.poll(30)
    (change,) = world.get("/changes")["items"]
    assert (change["type"], change["data"]["sequence"]["light"]) == ("forecast.issued", "red")
    world.job("catalogs", content=csv_bytes(e._replace(longitude=-118.5) for e in separable_history()))
    assert len(world.get("/sequences")["items"]) == 26
    assert {each["data"]["sequence"]["id"] for each in world.get("/changes")["items"]} == {"test.main"}


def test_an_old_sequence_confirmed_during_downtime_is_still_announced(world):
    world.publish(MAINSHOCK, quake("strong", 24 * 101, 5.5))
    world.poll(24 * 100)
    world.poll(24 * 103)
    assert world.alerts() == ["sequence.confirmed", "forecast.issued"]
    assert world.get("/changes")["items"][-1]["data"]["sequence"]["id"] == "test.strong"


def test_an_alert_shares_the_fate_of_its_transaction(world, monkeypatch):
    world.call("POST", "/admin/webhooks", 201, json={"url": world.feed_url})
    announce = journey.announce_sequences

    def announce_then_crash(*arguments, **options):
        announce(*arguments, **options)
        raise MemoryError

    monkeypatch.setattr(journey, "announce_sequences", announce_then_crash)
    world.publish(MAINSHOCK)
    with pytest.raises(MemoryError):
        world.poll(0.1)
    assert world.alerts() == world.get("/sequences")["items"] == []
    assert 'aftlight_queue_depth{queue="deliver"} 0.0' in world.api.get("/metrics").text
    monkeypatch.undo()
    world.poll()
    assert 'aftlight_queue_depth{queue="deliver"} 1.0' in world.api.get("/metrics").text


def test_cap_messages_follow_the_standard_and_refer_back(world):
    world.install(simulated=True)
    world.publish(MAINSHOCK)
    world.poll(0.1)
    del world.events["main"]
    for hours in (0.2, 0.35):
        world.poll(hours)
    links = ElementTree.fromstring(world.api.get("/v1/cap").content).findall("{*}entry/{*}link")
    cancel, first = (ElementTree.fromstring(world.api.get(link.get("href")).content) for link in links)
    assert " ".join(child.tag.removeprefix(CAP) for child in cancel) == (
        "identifier sender sent status msgType scope references info"
    )
    assert " ".join(dict.fromkeys(child.tag.removeprefix(CAP) for child in first[-1])) == (
        "category event urgency severity certainty effective expires headline description instruction "
        "web parameter area"
    )
    assert [child.text for child in first[2:5]] == ["2020-06-01T00:06:00-00:00", "Exercise", "Alert"]
    assert (cancel[4].text, cancel[6].text) == ("Cancel", f"{first[1].text},{first[0].text},{first[2].text}")
    assert first.findtext(f".//{CAP}circle") == "35.5000,-117.5000 20.0"
