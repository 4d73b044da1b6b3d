import json
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from sqlalchemy import text

from aftlight.basics.words import say
from app.alerts import delivery
from app.foundation.clock import real_time
from app.foundation.languages.translator import LANGUAGES, translator
from app.foundation.running.installation import note_address
from app.operations.monitoring.pruning import prune
from app.web.api.shapes import Ping
from tests.support.processes import eventually
from tests.support.quakes import MAINSHOCK
from tests.support.receiver import Hook, receiving

PUBLIC = ("/sequences", "/events", "/changes", "/regions", "/regions/test/track-record")


@pytest.fixture
def receiver():
    with receiving() as receiver:
        yield receiver


def start(world, status=202, **choices):
    return world.call("POST", "/admin/drills", status, json={"region": "test", **choices})


def result(world, drill):
    return world.call("GET", f"/admin/drills/{drill['id']}")


def steps(requests):
    """A drill's step, or a real alert's type."""
    bodies = [json.loads(body) for _, body in requests]
    return [each["data"].get("drill", {}).get("step", each["type"]) for each in bodies]


def let_pass(monkeypatch, **span):
    monkeypatch.setattr(delivery, "real_time", lambda: real_time() + timedelta(**span))


def test_a_drill_follows_the_filters_is_a_ping_to_released_programs_and_is_never_public(world, receiver):
    world.install(id="other")
    world.poll(1)
    filters = [{}, {"types": ["light.changed"], "min_magnitude": 6}, {"enabled": False}]
    filters += [{"regions": ["other"]}, {"min_magnitude": 6.1}, {"types": ["feed.stale"]}]
    hooks = [Hook(world, receiver.url, **each) for each in filters]

    def public():
        return [*map(world.get, PUBLIC), world.api.get("/v1/cap").text, world.api.get("/").text]

    before = public()
    with ThreadPoolExecutor() as pool:
        drill, repeated = pool.map(lambda _: start(world, place="Norcia"), range(2))
    assert drill["id"] == repeated["id"] and not drill["finished"]
    assert {each["drill_id"] for each in hooks[0].deliver()} == {drill["id"]}
    bodies = list(receiver.verified(hooks[0].secret).values())
    for hook in hooks[1:]:
        hook.deliver()
    assert steps(receiver.accepted) == ["opened", "light", "ended", "light", "ended"]
    assert bodies[1]["data"]["drill"] == {
        "id": drill["id"],
        "step": "light",
        "stands_for": "forecast.issued",
        "region": "test",
        "magnitude": 6.0,
        "place": "Norcia",
        "light": "red",
    }
    for body in bodies:
        assert Ping.model_validate(body).model_dump(mode="json") == body
        # This is all that a released program knows of a ping, and it finds no sequence to act on.
        assert (body["type"], body["data"]["webhook"]) == ("ping", hooks[0].id)
        assert body["data"]["exercise"] is True and "sequence" not in body["data"]

    done = result(world, drill)
    assert [each["left_out"] or each["outcome"] for each in done["subscriptions"]] == [
        *("delivered", "delivered", "disabled", "region", "magnitude", "types")
    ]
    first = done["subscriptions"][0]
    assert 0 <= first["seconds"] == first["deliveries"][0]["seconds"] and "token123" not in str(done)
    (listed,) = world.call("GET", "/admin/drills")["items"]
    assert (listed["finished"], listed["addressed"], listed["reached"]) == (True, 2, 2)
    assert [each["action"] for each in world.call("GET", "/admin/audit")["items"]].count("drill.start") == 1
    assert public() == before

    world.call("DELETE", hooks[1].path, 204)
    assert result(world, drill)["subscriptions"][1]["outcome"] == "deleted"
    assert "M5.0 or more" in start(world, 422, magnitude=3)["detail"]
    assert "place" in start(world, 422, place="x" * 61)["detail"]
    assert "no region" in start(world, 404, region="nowhere")["detail"]
    world.call("POST", "/admin/regions/other/pause")
    assert "not active" in start(world, 409, region="other")["detail"]


def test_people_read_exercise_first_in_every_language_and_the_link_says_so(make_world, subscribe):
    world = make_world(public_read=False)
    world.install(language="el")
    note_address(world.service, str(world.api.base_url))
    english = subscribe(world, language="en")
    others = {each: subscribe(world, language=each, types=["light.changed"]) for each in ("it", "ja", "es")}
    others["el"] = subscribe(world, types=["light.changed"])
    assert {"en", *others} == set(LANGUAGES)
    start(world, place="55.3°S <b>@all", light="green", magnitude=7.04)
    read = english.read()
    assert [each.title for each in read] == [
        f"EXERCISE: {lead}: M7.0 55.3°S b all"
        for lead in ("New earthquake", "GREEN light", "End of the drill")
    ]
    assert all(each.body.startswith("EXERCISE: This earthquake is made up.") for each in read)
    for language, person in others.items():
        mark = translator(language)(say("EXERCISE"))
        assert [part.partition(":")[0] for message in person.read() for part in message] == [mark] * 4
    page = world.api.get(read[0].body.rpartition("\n")[2])
    assert page.status_code == 200 and "part of a drill" in page.text


def test_a_real_alert_passes_a_drill_that_hangs_and_a_drill_waits_for_a_real_alert(world, receiver):
    hook, release = Hook(world, receiver.url, types=["sequence.opened"]), threading.Event()
    receiver.answer = lambda: release.wait() and (204, {})
    start(world)
    with ThreadPoolExecutor() as pool:
        try:
            hanging = pool.submit(hook.deliver)
            eventually(lambda: receiver.requests)
            receiver.answer = lambda: (204, {})
            world.publish(MAINSHOCK)
            world.poll(0.1)
            hook.deliver()
            assert steps(receiver.accepted) == ["sequence.opened"]
        finally:
            release.set()
        hanging.result()
        assert steps(receiver.accepted) == ["sequence.opened", "opened", "ended"]

        assert "test.main" in start(world, 409, light="yellow")["detail"]
        release.clear()
        receiver.answer = lambda: release.wait() and (204, {})
        try:
            hanging = pool.submit(hook.ping)
            eventually(lambda: len(receiver.requests) == 4)
            start(world, light="yellow", despite_open_sequences=True)
            hook.deliver()
            assert len(receiver.requests) == 4
        finally:
            release.set()
        hanging.result()
    assert steps(receiver.accepted)[3:] == ["ping", "opened", "ended"]


def test_a_failing_drill_keeps_its_order_harms_no_real_alert_and_ends(make_world, receiver, monkeypatch):
    world = make_world(prune_after_days=1)
    world.install()
    hook = Hook(world, receiver.url)
    receiver.answer = lambda: (429, {"Retry-After": "60"})
    drill = start(world)
    with monkeypatch.context() as patch:
        patch.setattr(delivery, "_drill_senders", threading.Semaphore(0))
        hook.deliver()
    with world.service.transaction() as session:
        assert set(session.scalars(text("SELECT priority FROM procrastinate_jobs"))) == {-1}
    assert receiver.requests == []
    hook.deliver()
    assert 'aftlight_failed_deliveries{state="retrying"} 0.0' in world.api.get("/metrics").text
    receiver.answer = lambda: (204, {})
    world.publish(MAINSHOCK)
    world.poll(0.1)
    hook.deliver()
    assert steps(receiver.requests) == ["opened", "sequence.opened"]

    answers = iter([410, 503])
    receiver.answer = lambda: (next(answers), {})
    let_pass(monkeypatch, minutes=2)
    hook.deliver()
    hook.deliver()
    let_pass(monkeypatch, minutes=16)
    log = hook.deliver()
    assert steps(receiver.requests)[2:] == ["opened", "light"]
    (subscriber,) = result(world, drill)["subscriptions"]
    assert [(each["state"], each["attempts"], each["last_error"]) for each in subscriber["deliveries"]] == [
        ("failed", 2, "HTTP 410"),
        ("failed", 1, "HTTP 503"),
        ("failed", 0, None),
    ]
    state = world.call("GET", hook.path)
    assert (state["enabled"], state["failing"], state["paused_until"]) == (True, False, None)
    world.call("POST", f"{hook.path}/deliveries/{log[-1]['id']}/redeliver", 409)

    with world.service.transaction() as session:
        session.execute(text("UPDATE drills SET started_at = started_at - interval '2 days'"))
    prune(world.service)
    assert world.call("GET", "/admin/drills")["items"] == []
    assert [each["type"] for each in hook.deliver()] == ["sequence.opened"]


def test_the_desk_warns_sends_once_and_shows_who_got_it(world, receiver):
    world.publish(MAINSHOCK)
    world.poll(0.1)
    hook = Hook(world, receiver.url, description="<i>Sirens")
    Hook(world, receiver.url, enabled=False)
    signed = world.api.post("/desk/sign-in", data={"key": world.headers()["Authorization"].split()[1]})
    headers = {"Cookie": signed.headers["set-cookie"].partition(";")[0]}

    def page(path):
        return world.api.get(f"/desk{path}", headers=headers).text

    assert 'href="/desk/drills"' in page("")
    plan = page("/drills/new?region=test&magnitude=&place=%22%3Cb%3E&light=red")
    assert "Real sequences open in this region: 1." in plan and "It is disabled." in plan
    assert "There are none yet." in page("/drills")
    form = dict(re.findall(r'type="hidden" name="(\w+)" value="(.*?)"', plan)) | {"place": "<b>Norcia"}
    assert world.api.post("/desk/drills", headers=headers, data=form).status_code == 409
    form["despite_open_sequences"] = "on"
    clicks = [world.api.post("/desk/drills", headers=headers, data=form) for _ in range(2)]
    assert [each.headers["location"] for each in clicks] == ["/desk/drills/1"] * 2
    assert 'http-equiv="refresh"' in page("/drills/1")
    hook.deliver()
    done = page("/drills/1")
    assert "got everything: 1 of 1." in done and "It is disabled." in done and "http-equiv" not in done
    assert "&lt;i&gt;Sirens" in done and "&lt;b&gt;Norcia" in done
    assert page(f"/subscriptions/{hook.id}").count("EXERCISE") == 3
