import json
import re
from concurrent.futures import ThreadPoolExecutor

from playwright.sync_api import expect

from aftlight.basics.times import parse_iso, to_us
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.shipped import load_region
from aftlight.regions.region import Feed
from app.cli.demo.fdsn_server import replay
from app.forecasting.regions.stored import install_region
from app.operations.jobs.runner import run_job
from tests.support.browser import HOST_NAME, key_of, sign_in, submit
from tests.support.quakes import LIVELY, MAINSHOCK, QUIET, csv_bytes, excerpt, quake
from tests.support.receiver import Hook, receiving

MARKUP = '<img src=x onerror="document.title=1">'


def test_an_analyst_releases_the_light_of_norcia(make_world, visit, mailbox, shared, tmp_path):
    """Data: INGV's HORUS catalogue."""
    file = excerpt(shared / "catalogs/italy_horus.csv.gz", 2016, 2016, tmp_path)
    world, events = make_world(), read_catalog(file).catalog
    world.respond = replay(events[events.time_us > to_us(parse_iso("2016-10-01"))], lambda: world.now)
    settings = load_region("italy").as_json() | {
        "feeds": [Feed(url=world.feed_url)],
        "approval": {"hold": "all"},
        "language": "it",
    }
    settings["eras"] = [{**settings["eras"][-1], "start": "2016-10-28"}]
    with world.service.transaction() as session:
        install_region(session, load_region("italy").model_validate(settings))
    with receiving() as receiver:
        hooks = (
            Hook(world, mailbox.url, desk=True, types=["light.changed"]),
            Hook(world, receiver.url, types=["light.changed"]),
        )
        for time in ("07:00", "12:45"):
            world.now = parse_iso(f"2016-10-30T{time}")
            world.look_out(region="italy")
        hooks[0].deliver()
        waiting = next(mail for _, mail in mailbox if ": M6.6" in mail["Subject"])
        assert "Norcia" in waiting["Subject"] and "attende la tua approvazione" in waiting["Subject"]
        page = sign_in(visit, world, "analyst", waiting.get_body(["plain"]).get_content().split()[-1])
        submit(page, "Release", reason="Checked against the waveforms.")
        expect(page.get_by_role("button", name="Release")).to_have_count(0)
        # A webhook needs an event loop of its own, and the browser's runs in this thread.
        with ThreadPoolExecutor() as pool:
            list(pool.map(Hook.deliver, hooks))
        told = json.loads(receiver.accepted[-1][1])["data"]["sequence"]
    colour, mail = {"red": "rosso", "yellow": "giallo", "green": "verde"}[told["light"]], mailbox[-1][1]
    assert "Norcia" in told["place"] and mail["Subject"].startswith(f"semaforo {colour.upper()}: M6.6")
    assert "Probabilità di M5.6 o superiore" in mail.get_body(["plain"]).get_content()
    message = world.api.get(f"/v1/cap/{world.get('/changes')['items'][-1]['id']}").text
    assert "<language>it</language>" in message and f"<headline>semaforo {colour.upper()}: M6.6" in message


def test_an_analyst_settles_a_twin_and_their_text_stays_text(world, visit):
    world.publish(*QUIET, quake("twin", 0.002, 5.9, north=0.05))
    world.poll(6.01)
    page = sign_in(visit, world, "analyst", "/desk/sequences/test.main")
    expect(page.get_by_role("button", name="They are two earthquakes")).to_be_visible()
    page.get_by_label("twin").check()
    submit(page, "Exclude", reason="A duplicate.")
    assert world.sequence()["light"] == "green"
    submit(page, "Add the note", text=MARKUP, reason="News.")
    expect(page.locator("p.note")).to_have_text(MARKUP)
    submit(page, "Correct the magnitude", event_id="nothing", magnitude="5", reason="A slip.")
    expect(page.get_by_role("alert")).to_contain_text("has no event 'nothing'")
    assert page.goto(f"{world.api.base_url}/desk/keys").status == 403


def test_an_admin_manages_subscriptions_keys_regions_models_and_jobs(world, visit, tmp_path):
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(7)
    page = sign_in(visit, world, "admin", "/desk/subscriptions")
    submit(page, "Subscribe", url="http://127.0.0.1:9/hook", description=MARKUP)
    expect(page.locator("pre")).to_contain_text("whsec_")
    page.get_by_role("link", name="Continue").click()
    page.get_by_role("link", name="127.0.0.1:9").click()
    submit(page, "Save", min_magnitude="5.5")
    submit(page, "Send a test")
    expect(page.get_by_role("cell", name="ping")).to_be_visible()
    (hook,) = world.call("GET", "/admin/webhooks")["items"]
    assert (hook["min_magnitude"], hook["description"], hook["enabled"]) == (5.5, MARKUP, True)

    page.get_by_role("link", name="Keys").click()
    submit(page, "Make a key", name="Night shift")
    assert world.api.get(
        "/v1/held-lights", headers={"Authorization": f"Bearer {page.locator('pre').inner_text()}"}
    ).is_success

    page.goto(f"{world.api.base_url}/desk/regions/test")
    before = world.get("/regions/test")["settings"]
    submit(page, "Save", settings='name = "Renamed"\n' + page.locator("textarea").input_value())
    assert world.get("/regions/test")["settings"] == before | {"name": "Renamed"}
    (file := tmp_path / "old.csv").write_bytes(csv_bytes([quake("uploaded", -2000, 3.0)]))
    page.get_by_label("Catalogue").set_input_files(file)
    submit(page, "Upload the catalogue")
    run_job(world.service, world.call("GET", "/admin/jobs")["items"][0]["id"])
    assert "uploaded" in world.stored_ids()
    submit(page, "Pause")
    page.get_by_role("link", name="import").click()
    expect(page.get_by_text("succeeded")).to_be_visible()
    page.get_by_role("link", name="Audit log").click()
    expect(page.get_by_role("row").first).to_contain_text("status: paused")


def test_a_form_needs_the_cookie_and_its_token_and_a_revoked_key_ends_the_session(world):
    world.publish(MAINSHOCK)
    world.poll(1)
    for key, headers in (
        (key_of(world, "reader"), {}),
        (key_of(world, "analyst"), {"Sec-Fetch-Site": "cross-site"}),
    ):
        assert world.api.post("/desk/sign-in", data={"key": key}, headers=headers).status_code == 401
    signed = world.api.post(
        "/desk/sign-in", data={"key": key_of(world, "analyst"), "then": "//elsewhere.example"}
    )
    cookie = signed.headers["set-cookie"]
    assert signed.headers["location"] == "/desk" and all(
        each in cookie for each in ("HttpOnly", "Secure", "SameSite")
    )
    headers, path, body = (
        {"Cookie": cookie.partition(";")[0]},
        "/desk/sequences/test.main/retract",
        {"reason": "No."},
    )
    body["form_token"] = re.search(
        'name="form_token" value="(.*?)"', world.api.get("/desk", headers=headers).text
    )[1]
    assert world.api.post(path, data=body).headers["location"] == "/desk/sign-in"
    assert world.api.post(path, data=body | {"form_token": "é"}, headers=headers).status_code == 403
    assert world.sequence()["state"] == "pending"
    assert (
        world.api.post(path, data=body, headers=headers).status_code == 303
        and world.sequence()["state"] == "retracted"
    )
    analyst = next(each for each in world.call("GET", "/admin/keys")["items"] if each["role"] == "analyst")
    world.call("DELETE", f"/admin/keys/{analyst['id']}", 204)
    assert world.api.get("/desk", headers=headers).status_code == 303


def test_a_sign_in_over_plain_http_says_why_it_cannot_work(world, browser):
    with browser.new_context(locale="en-US") as context:
        page = context.new_page()
        page.goto(f"http://{HOST_NAME}:{world.api.base_url.port}/desk")
        submit(page, "Sign in", key=key_of(world, "admin"))
        expect(page.get_by_role("alert")).to_contain_text("came over plain HTTP")
        expect(page.get_by_role("alert")).to_contain_text("Open it with https://")
        assert context.cookies() == []
    assert "desk.sign_in" not in str(world.call("GET", "/admin/audit"))
