import csv
import io
import re
from datetime import timedelta

from playwright.sync_api import expect

from aftlight.basics.times import YEAR, from_us, parse_iso, to_us
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.shipped import load_region
from aftlight.regions.region import Feed
from app.cli.demo.fdsn_server import replay
from app.forecasting.regions.stored import install_region
from tests.support.browser import sign_in, submit
from tests.support.processes import region_file, run
from tests.support.quakes import LIVELY, MAINSHOCK, csv_bytes, excerpt
from tests.support.receiver import Hook
from tests.support.shaking import ERAS, HISTORY, shake


def replay_until(world, file, name, at, years=3):
    """The service reads some years of a real catalogue from a feed."""
    world.now, events = parse_iso(at), read_catalog(file).catalog
    start_us = to_us(world.now) - years * YEAR
    world.respond = replay(events[(events.time_us > start_us) & (events.magnitude >= 2.5)], lambda: world.now)
    settings = load_region(name).as_json() | {"feeds": [Feed(url=world.feed_url, min_magnitude=2.5)]}
    settings["eras"] = [{**settings["eras"][-1], "start": (from_us(start_us) - timedelta(days=1)).date()}]
    with world.service.transaction() as session:
        install_region(session, load_region(name).model_validate(settings))
    world.poll(region=name, times=3)
    shake(world, region=name)


def test_norcia_is_found_by_keyboard_on_a_phone_70_minutes_before(make_world, visit, shared, tmp_path):
    """Data: INGV's HORUS catalogue."""
    world = make_world()
    file = excerpt(shared / "catalogs/italy_horus.csv.gz", 2013, 2016, tmp_path)
    replay_until(world, file, "italy", "2016-10-30T05:30:00Z")
    page = visit(world, width=360)
    search = page.get_by_label("Find my town")
    expect(search).to_be_in_viewport()
    search.fill("norcia")
    page.clock.run_for(11_000)
    search.press("Enter")
    page.get_by_role("link", name="Norcia, Italy").press("Enter")
    expect(page.locator("h1")).to_contain_text("Norcia")
    answer = page.locator(".place").inner_text()
    assert int(re.search(r"about ([\d,]+) times the usual", answer)[1].replace(",", "")) >= 30
    assert int(re.fullmatch(r"about 1 in (\d+)", page.locator(".place .chance").inner_text())[1]) <= 10
    assert "Soil and buildings are not modelled" in answer and "above twice the usual" in answer
    expect(page.locator("#causes a").first).to_contain_text("M6.1 of 26 October 2016")
    expect(page.locator(".band4").first).to_be_attached()
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.get_by_role("link", name="Italiano").click()
    expect(page.locator(".place")).to_contain_text("volte il solito")


def test_a_click_on_the_map_opens_the_place_and_the_briefing_fills_one_page(watched, visit):
    watched.install(eras=ERAS, shaking={"equation": "japan"})
    watched.publish(MAINSHOCK, *LIVELY)
    shake(watched, 4)
    for _ in range(3):
        watched.call(
            "POST", "/sequences/test.main/notes", json={"reason": "test", "text": "A long note. " * 100}
        )
    watched.look_out()
    page = visit(watched, "/sequences/test.main")
    expect(page.locator("#shaking-map .band2")).to_be_attached()
    expect(page.locator("#towns")).to_contain_text("Ridgecrest")
    shares = [int(each.strip("%")) for each in page.locator(".scenarios .share").all_inner_texts()]
    assert sum(shares) == 100 and f"{sum(shares[1:])}%" == page.locator(".verdict .chance").inner_text()
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 1
    page.locator("#shaking-map").click()
    page.clock.run_for(400)
    page.wait_for_url("**/place?latitude=35.*")
    expect(page.locator(".place")).to_contain_text("JMA intensity 4")

    page.route("**/*.geojson", lambda route: route.abort())
    page.reload()
    expect(page.locator("#shaking-map.failed")).to_be_visible()


def test_an_admin_subscribes_to_places_at_the_desk(watched, visit):
    hook = Hook(watched, "http://127.0.0.1:9/")
    page = sign_in(visit, watched, "admin", f"/desk/subscriptions/{hook.id}")
    submit(page, "Save the places", typed="<i>Dam</i>, 35.5, -117.5\nRome, 41.9, 12.5")
    expect(page.locator("#places")).to_contain_text("never told of: 1, such as Rome")
    watched.publish(MAINSHOCK)
    shake(watched, 0.1)
    page.reload()
    expect(page.locator("#places")).to_contain_text("<i>Dam</i>")
    bad = {"name": "sites.csv", "mimeType": "text/csv", "buffer": b"name,lat,lon\nDam,-117.5,35.5\n"}
    page.get_by_label("A CSV file").set_input_files(bad)
    submit(page, "Save the places")
    expect(page.get_by_text("row 1, on line 2: the latitude -117.5")).to_be_visible()


def test_the_command_prints_a_row_for_each_time_and_place(tmp_path):
    (file := tmp_path / "events.csv").write_bytes(csv_bytes([*HISTORY, MAINSHOCK]))
    (places := tmp_path / "places.csv").write_text(
        "name,latitude,longitude\n=School,35.5,-117.5\nRome,42,12\n"
    )
    command = "shaking", file, "--region", region_file(tmp_path, eras=ERAS)
    done = run(
        *command, "--places", places, "--at", "2020-05-31T00:00Z", "--at", "2020-06-01T01:00Z", "--days", 1
    )
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert (
        ",".join(rows[0])
        == "name,latitude,longitude,issued_at,days,p_v,p_vi,p_vii,usual_v,usual_vi,usual_vii"
    )
    assert [(row["name"], row["days"]) for row in rows] == [("'=School", "1"), ("Rome", "1")] * 2
    assert float(rows[2]["p_vi"]) > 100 * float(rows[0]["p_vi"]) > 0 and rows[1]["p_v"] == ""
    assert "such as Rome" in done.stderr and "Soil and buildings" in done.stderr
    assert "\nRidgecrest," in run(*command).stdout
    places.write_text("name,latitude,longitude\nDam,35.5,\n")
    assert "places.csv: row 1, on line 2" in run(*command, "--places", places, code=2).stderr
