"""The last message that a person gets is true, and says what is new."""

import pytest

from aftlight.catalogs.catalog import Details
from app.cli.demo.fdsn_server import Reply
from tests.support.quakes import LIVELY, MAINSHOCK, QUIET, murmur, quake

MINUTE = 1 / 60


def test_a_green_that_failed_and_was_withdrawn_is_never_sent(world, subscribe):
    world.publish(*QUIET, quake("odd", 6.5, 5.0, event_type="other event"))
    person = subscribe(world)
    world.poll(1)
    assert person.titles() == ["New earthquake"]
    person.is_reachable = False
    world.poll(6.01)
    person.read()
    world.poll(6.6)
    person.is_reachable = True
    (message,) = person.read()
    assert message.title.startswith("No light: M6.0") and "Issued 1 Jun 06:36 UTC." in message.body
    assert [each["state"] for each in person.hook.deliver()] == ["delivered", *["overtaken"] * 2, "delivered"]


def test_a_retry_says_what_the_page_says_by_then_even_if_no_poll_has_run(world, subscribe):
    world.publish(*QUIET)
    person = subscribe(world)
    world.poll(6.01)
    world.now = world.now.replace(hour=8)
    (message,) = person.read()
    assert "GREEN" not in message.title and "not up to date" in message.body


def test_a_light_that_changes_at_an_interval_makes_one_message(world, subscribe):
    world.publish(MAINSHOCK, *LIVELY, quake("strong", 8, 5.4))
    person = subscribe(world)
    for hours, titles in ((0.2, ["New earthquake"]), (6.01, ["RED light"]), (8.1, ["An M5.4 has followed"])):
        world.poll(hours)
        assert person.titles() == titles
        world.look_out()
        assert person.titles() == []
    assert {"forecast.issued", "light.changed", "sequence.confirmed", "aftershock.strong"} <= {
        *world.alerts()
    }


def test_a_title_that_is_cut_short_keeps_its_light(world, subscribe):
    place = "12 km north-north-west of San Benedetto del Tronto, Ascoli Piceno, Marche"
    world.publish(MAINSHOCK._replace(details=Details(place=place)), *LIVELY)
    people = [subscribe(world, language=each) for each in ("en", "it", "ja")]
    world.poll(6.01)
    for person, word in zip(people, ("RED", "ROSS", "赤"), strict=True):
        assert word in person.read()[-1].title[:20].upper()


def test_a_mistyped_magnitude_hides_nothing_and_its_correction_says_so(world, subscribe):
    world.install(eras=[{"start": "2020-01-01", "min_mainshock": 4.0, "completeness": 2.0}])
    real, mistyped = quake("main", 0, 5.6), quake("typo", -0.1, 9.0, north=0.5)
    world.publish(real, mistyped, *murmur(0.5, 7))
    person = subscribe(world)
    world.poll(0.1)
    assert "M5.6" in " ".join(each.title for each in person.read())
    world.publish(mistyped._replace(magnitude=5.0))
    world.poll(6.1)
    messages = {each.sequence_id: each for each in person.read()}
    assert messages["test.typo"].title.startswith("Correction")
    assert "was given as M9.0, and is now M5.0" in messages["test.typo"].body
    assert messages["test.main"].title.partition(": ")[2].startswith("M5.6")


def test_a_flickering_mainshock_is_one_earthquake(world, subscribe):
    world.publish(MAINSHOCK, quake("after", 0.2, 5.0), quake("small", 0.3, 3.0))
    person = subscribe(world)
    world.poll(0.5)
    assert len(person.read()) == 1
    for minute in range(31, 46):
        world.events.pop("main", None) if minute % 5 < 3 else world.publish(MAINSHOCK)
        world.poll(minute * MINUTE)
        assert person.read() == [] and [each["id"] for each in world.get("/sequences")["items"]] == [
            "test.main"
        ]


def test_a_flickering_mainshock_takes_a_green_away_only_once(world, subscribe):
    world.publish(*QUIET, *murmur(6.5, 8))
    person = subscribe(world)
    world.poll(6.01)
    titles = person.titles()
    for minute in (*range(3, 18, 2), 55):
        world.events.pop("main", None) if minute % 6 == 3 else world.publish(MAINSHOCK)
        world.poll(6 + minute * MINUTE)
        titles += person.titles()
    assert titles == ["GREEN light", "GREEN light withdrawn", "GREEN light"]


def test_a_real_deletion_is_told_within_ten_minutes_and_a_return_is_a_correction(world, subscribe):
    world.publish(MAINSHOCK, quake("small", 0.3, 3.0))
    person = subscribe(world)
    world.poll(0.5)
    person.read()
    del world.events["main"]
    for minute in (31, 39):
        world.poll(minute * MINUTE)
    (message,) = person.read()
    assert message.title.startswith("Withdrawn: M6.0") and "deleted the mainshock" in message.body
    world.publish(MAINSHOCK)
    world.poll(1)
    (message,) = person.read()
    assert message.title.startswith("Correction: M6.0") and "now stands again" in message.body


@pytest.mark.parametrize("new_id", ["main", "relocated"])
def test_a_moved_mainshock_reads_as_the_same_earthquake(world, subscribe, new_id):
    world.publish(MAINSHOCK)
    person = subscribe(world)
    world.poll(0.1)
    person.read()
    del world.events["main"]
    world.publish(quake(new_id, 0.001, 6.0, north=-1.484))
    world.poll(0.2)
    (message,) = person.read()
    assert message.title.startswith("Correction: M6.0") and message.sequence_id == "test.main"
    assert "same earthquake, now located 165 km from" in message.body


def test_a_deleted_aftershock_is_corrected(world, subscribe):
    world.publish(quake("main", 0, 7.5), quake("large", 1, 6.2), quake("small", 1.05, 3.0))
    person = subscribe(world)
    for hours in (0.1, 1.1):
        world.poll(hours)
        person.read()
    del world.events["large"]
    world.poll(1.2)
    (message,) = person.read()
    assert message.title.startswith("Correction") and "M6.2 of 1 Jun 01:00 UTC no longer" in message.body


def test_a_person_hears_that_their_green_has_gone_whichever_types_they_chose(world, subscribe):
    world.publish(*QUIET)
    person, other = subscribe(world, types=["forecast.issued"]), subscribe(world, types=["sequence.opened"])
    for hours in (1, 6.01):
        world.poll(hours)
    assert (person.titles(), len(other.read())) == (["GREEN light"], 1)
    world.respond = lambda *_: Reply(503)
    world.poll(7)
    assert person.titles() == other.titles() == ["GREEN light withdrawn"]


def test_news_of_an_outage_that_has_ended_is_not_sent(world, subscribe):
    person = subscribe(world)
    world.poll(0)
    world.respond = lambda *_: Reply(503)
    world.poll(1)
    world.respond = world.replay
    world.poll(1.1)
    assert [each.title for each in person.read()] == ["Earthquake data are up to date again: test"]
