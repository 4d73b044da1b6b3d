import re

from playwright.sync_api import expect

from aftlight.catalogs.catalog import Details
from app.cli.demo.fdsn_server import Reply
from tests.support.quakes import (
    LIVELY,
    LONG_ERA,
    MAINSHOCK,
    QUIET,
    after,
    csv_bytes,
    murmur,
    quake,
    separable_history,
)

MARKUP = '<img src=x onerror="document.title=1"></script><b>bold'


def test_the_overview_orders_by_concern_and_refreshes_itself(world, visit):
    world.publish(MAINSHOCK, *LIVELY, quake("quiet", 0.5, 6.5, north=1), quake("new", 6.5, 5.0, east=1))
    world.publish(quake("faint", 0.9, 2.2, north=1), quake("later", 6.8, 2.0, north=-1))
    world.poll(1)
    page = visit(world)
    expect(page.locator(".tile .word")).to_have_text(["Too early for a light"] * 2)
    expect(page.locator("#map path.land")).to_be_attached()
    expect(page.locator("#map .town", has_text="Los Angeles")).to_be_visible()
    world.poll(7)
    page.clock.run_for(10_000)
    expect(page.locator(".tile .word")).to_have_text(["Red", "Too early for a light", "Green"])
    expect(page.locator("#map .pin")).to_have_count(3)
    page.locator(".tile.red").click()
    expect(page.locator(".headline")).to_contain_text("M5.0 or more within 20 km")
    expect(page.locator("#map .town", has_text="Ridgecrest")).to_be_visible()


def test_losing_the_service_or_the_feed_takes_green_away(world, visit):
    world.publish(*QUIET)
    world.poll(7)
    page = visit(world, "/sequences/test.main")
    expect(page.locator(".lamp .word")).to_have_text("Green")
    page.context.set_offline(True)
    page.clock.run_for(10_000)
    expect(page.get_by_text("Connection to the service lost")).to_be_visible()
    expect(page.locator(".lamp .word")).to_have_text("Unknown")
    page.context.set_offline(False)
    world.respond = lambda *request: Reply(503)
    world.poll(8)
    page.clock.run_for(10_000)
    expect(page.get_by_text("Data are stale for test")).to_be_visible()
    expect(page.locator(".lamp .word")).to_have_text("Data stale")
    expect(page.locator("#lost")).to_be_hidden()


def test_text_stays_text_and_every_page_fits_a_phone(world, visit):
    world.install(name=MARKUP, eras=LONG_ERA)
    world.publish(MAINSHOCK._replace(details=Details(place=MARKUP)), *LIVELY)
    world.poll(13)
    world.call("POST", "/sequences/test.main/notes", json={"reason": MARKUP, "text": MARKUP})
    for path in ("/", "/sequences/test.main", "/regions/test"):
        page = visit(world, path, width=360)
        expect(page.get_by_text(MARKUP).first).to_be_visible()
        assert page.locator("main img").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 360
    page = visit(world, "/sequences/test.main", width=360)
    page.locator("#outlook summary").click()
    target = page.locator(".rates td.marked").first.bounding_box()
    assert target["x"] + target["width"] <= 360


def test_a_sequence_across_180_degrees_stays_whole_and_prints_on_one_page(world, visit):
    world.install(polygon=[[175, -20], [-175, -20], [-175, -14], [175, -14]], model="new-zealand")
    events = [quake("parent", -9, 5.5), MAINSHOCK, *LIVELY]
    world.events = {}
    world.publish(
        *(e._replace(latitude=e.latitude - 52.2, longitude=179.98 * (-1) ** n) for n, e in enumerate(events))
    )
    world.poll(19)
    for _ in range(3):
        world.call(
            "POST", "/sequences/test.main/notes", json={"reason": "test", "text": "A long note. " * 100}
        )
    page = visit(world, "/sequences/test.main")
    circle = page.locator("#map .window").bounding_box()
    dots = [dot.bounding_box() for dot in page.locator("#map .counted").all()]
    assert len(dots) == 6 and all(0 < dot["x"] - circle["x"] < circle["width"] for dot in dots)
    expect(page.get_by_role("link", name="M5.5 of")).to_be_visible()
    expect(page.locator(".rates tbody tr")).to_have_count(4)
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1


def test_empty_missing_and_retracted_states(make_world, visit):
    world = make_world()
    expect(visit(world).get_by_text("No region is set up")).to_be_visible()
    expect(visit(world, "/sequences/none").get_by_text("no such page")).to_be_visible()
    world.install()
    expect(visit(world).get_by_text("Nothing has been read yet")).to_be_visible()
    world.publish(MAINSHOCK)
    world.poll(7)
    world.call("POST", "/sequences/test.main/retract", json={"reason": "a phantom"})
    expect(visit(world, "/sequences/test.main").locator(".lamp .word")).to_have_text("Withdrawn")


def test_a_region_shows_its_model_its_record_and_its_test_report(world, visit, brief_hindcasts):
    world.install(eras=LONG_ERA, intervals_hours=[6, 12])
    world.job("catalogs", content=csv_bytes(separable_history()))
    world.job("tests")
    page = visit(world, "/regions/test")
    expect(page.get_by_text("doi:10.1785/0220220327")).to_be_visible()
    expect(page.get_by_role("cell", name="8 of 8").first).to_be_visible()
    page.get_by_role("link", name="Report of").click()
    expect(page.get_by_role("heading", name="Conclusion")).to_be_visible()


def test_the_pages_lead_with_the_outlook(world, visit):
    old = 24 * 60
    world.publish(MAINSHOCK, *LIVELY, quake("first", 8, 5.2), quake("again", old - 24, 5.9, east=0.05))
    world.publish(quake("new", old - 30, 5.0, east=1), *murmur(3, old, 6))
    for hours in (7, old - 25, old):
        world.look_out(hours)
    page = visit(world)
    expect(page.locator(".tile h2")).to_contain_text(["M5.9", "M5.0"])
    expect(page.locator(".tile").first).to_contain_text("24 h ago")
    expect(page.locator(".tile").first).to_contain_text("also stands for the M6.0")
    page.locator(".tile").first.click()
    expect(page.locator("#map path.area")).to_have_count(3)
    page.locator("#outlook summary").click()
    expect(page.locator("table.rates tbody th")).to_have_text(["day", "week", "month", "year"])
    expect(page.get_by_label("The week's chance against time")).to_be_visible()
    world.now = after(old + 30)
    page.clock.run_for(10_000)
    expect(page.locator("table.rates tbody th")).to_have_text(["week", "month", "year"])
    expect(page.get_by_text("These figures may be wrong, because")).to_be_visible()
    expect(page.locator(".headline")).to_contain_text("Out of date")
