import json
import re

from playwright.sync_api import expect

from aftlight.live.summary import percent
from app.forecasting.faults import mark_fault
from app.forecasting.regions.stored import get_region
from app.foundation.db.tables import SequenceRow
from app.foundation.languages.translator import LANGUAGES
from tests.support.pages import shown
from tests.support.quakes import LIVELY, MAINSHOCK, QUIET, after, murmur, quake

PERCENTAGE = re.compile(r"[<>]?\d+%")
LATER_HOURS = 24 * 60


def test_a_parent_and_its_child_show_one_figure_on_a_phones_first_screen(world, visit):
    world.install(exercise=True, time_zone="Europe/Rome")
    world.publish(MAINSHOCK, *LIVELY, quake("first", 8, 5.2), quake("child", LATER_HOURS, 6.4, east=0.05))
    world.publish(*murmur(3, LATER_HOURS + 1, 6))
    world.look_out(LATER_HOURS + 1)
    figure = percent(world.sequence("child")["headline"]["chance"])
    for path in ("/", "/regions/test", "/sequences/test.main", "/sequences/test.child"):
        assert PERCENTAGE.findall(shown(world, path)) == [figure], path
    page = visit(world, "/sequences/test.main", width=360)
    expect(page.locator(".lead a")).to_have_attribute("href", "/sequences/test.child")
    expect(page.locator(".summary")).to_contain_text("An M6.4 followed")
    expect(page.locator(".news li b")).to_have_text(["M6.4", "M5.2", "M6.0"])
    for language in LANGUAGES:
        page.goto(f"{world.api.base_url}/sequences/test.main?lang={language}")
        for part in (".chance", ".what", ".usual", ".as-of", ".badge"):
            box = page.locator(f".verdict {part}").bounding_box()
            assert box["y"] + box["height"] <= 640 and box["x"] + box["width"] <= 360, (language, part)


def test_a_fault_and_an_earthquake_outside_the_region_are_shown(world):
    world.publish(MAINSHOCK, quake("over", 0.1, 6.5, east=1.55))
    world.poll(1)
    with world.service.transaction() as session:
        mark_fault(session, get_region(session, "test"), world.now, "test.main", "ValueError")
    for path in ("/", "/sequences/test.main"):
        assert "Service error" in shown(world, path)
        assert "may be wrong, because an error" in shown(world, path)
    assert "Outside the region" in shown(world, "/")
    outside = shown(world, "/sequences/test.over")
    assert "Outside the region" in outside and "Next light" in outside


def test_a_sequence_stored_with_no_headline_shows_its_outlook_and_says_when_that_is_old(world):
    world.publish(MAINSHOCK, *LIVELY)
    world.look_out(7)
    figure = percent(world.sequence()["outlook_brief"]["week_strong"])
    with world.service.transaction() as session:
        row = session.get_one(SequenceRow, "test.main")
        row.document = json.dumps({**json.loads(row.document), "headline": None})
    assert PERCENTAGE.findall(shown(world, "/sequences/test.main")) == [figure]
    world.now = after(40)
    old = shown(world, "/sequences/test.main")
    assert figure in old and "Out of date" in old and "in the next week" not in old


def test_the_desk_says_why_a_held_green_would_stay_withheld(world):
    world.install(approval={"hold": "green"})
    world.publish(*QUIET, quake("twin", 0.002, 5.9, north=0.05))
    world.poll(6.01)
    signed = world.api.post("/desk/sign-in", data={"key": world.headers()["Authorization"].split()[1]})
    headers = {"Cookie": signed.headers["set-cookie"].partition(";")[0]}
    for path in ("/desk", "/desk/sequences/test.main"):
        page = shown(world, path, headers=headers)
        assert "this green stays withheld" in page and "may be listed twice" in page
