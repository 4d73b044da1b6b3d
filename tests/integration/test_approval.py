import json

import pytest

from aftlight.regions.region import Region
from app.web.api import changes, events, outlooks, rates, regions, sequences
from app.web.dashboard import routes as dashboard
from tests.support.quakes import LIVELY, MAINSHOCK, QUIET, murmur, quake
from tests.support.receiver import Hook, receiving


def release(world, light, status=200):
    body = {"light": light, "reason": "Checked."}
    return world.call("POST", "/sequences/test.main/release", status, "analyst", json=body)


def every_public_answer(world):
    """Each reading route of the API and the dashboard, so that a new one is covered too."""
    routers = [("/v1", each.router) for each in (changes, events, outlooks, rates, regions, sequences)]
    paths = [
        prefix + route.path
        for prefix, router in (*routers, ("", dashboard.router))
        for route in router.routes
    ]
    version = world.get("/regions/test")["settings_version"]
    names = {"sequence_id": "test.main", "region_id": "test", "version": version}
    change_ids = [each["id"] for each in world.get("/changes")["items"]]
    filled = {path.format(**names, change_id=each) for each in change_ids for path in (*paths, "/metrics")}
    for path in sorted(filled):
        parameters = {"revisions": "all", "opening": True} if "forecasts" in path else {}
        yield path, world.api.get(path, params=parameters).text


@pytest.mark.parametrize(
    ("hold", "events", "light"), [("green", QUIET, "green"), ("all", [MAINSHOCK, *LIVELY], "red")]
)
def test_a_held_light_leaks_nowhere_until_it_is_released(world, hold, events, light):
    world.install(approval={"hold": hold})
    world.publish(*events)
    with receiving() as public, receiving() as desk:
        hooks = Hook(world, public.url), Hook(world, desk.url, desk=True, types=["feed.stale"])
        for hours in (1, 6.01, 6.02):
            world.look_out(hours)
        for hook in hooks:
            hook.deliver()
        (told,) = desk.verified(hooks[1].secret).values()
    assert (told["type"], told["data"]["held_light"]) == ("light.held", light)
    (held,) = world.call("GET", "/held-lights", role="analyst")["items"]
    signs = [
        f'"light":"{light}"',
        f'"light": "{light}"',
        f"{light.title()}:",
        f"{light} light",
        f"{light.upper()} light",
        f"badge {light}",
        f"shape {light}",
    ]
    signs += [f"<value>{light}", f'"kind": "{light}"', str(held["forecast"]["p_calibrated"])]

    def leaks():
        answers = [*every_public_answer(world), *(("webhook", body.decode()) for _, body in public.requests)]
        return {path for path, text in answers if any(sign in text for sign in signs)}

    assert leaks() == set() and world.get("/sequences", light=light)["items"] == []
    assert world.api.get("/v1/held-lights").status_code == 401
    assert "is now" in release(world, "yellow", 409)["detail"]
    world.alerts()
    assert release(world, light)["light"] == light and world.alerts() == ["forecast.issued", "light.changed"]
    assert {
        "/",
        "/sequences/test.main",
        "/v1/changes",
        "/v1/cap",
        "/v1/sequences/test.main/forecasts",
    } <= leaks()
    assert world.call("GET", "/held-lights", role="analyst")["items"] == []


def test_it_is_off_by_default_and_holding_green_never_delays_a_red(world):
    assert Region.model_fields["approval"].default_factory().hold == "none"
    world.install(approval={"hold": "green"})
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(6.01)
    assert world.sequence()["light"] == "red"


def test_a_red_goes_out_by_itself_after_its_minutes(world):
    world.install(approval={"hold": "all", "red_after_minutes": 10})
    world.publish(MAINSHOCK, *LIVELY)
    lights = []
    for hours in (6.01, 6.1, 6.2, 12.01):
        world.poll(hours)
        lights.append(world.sequence()["light"])
    assert lights == [None, None, "red", "red"]


def test_a_light_that_was_never_released_stays_hidden_after_the_sequence_ends(world):
    world.install(approval={"hold": "green"})
    world.publish(*QUIET, quake("strong", 8, 5.5))
    for hours in (6.01, 8.1, 9):
        world.poll(hours)
    assert world.sequence()["state"] == "confirmed" and not world.ever_green()


def test_a_light_that_is_already_public_is_not_taken_back(world):
    world.publish(*QUIET)
    world.poll(6.01)
    world.install(approval={"hold": "all"})
    world.poll(6.02)
    assert world.sequence()["light"] == "green"


@pytest.mark.parametrize("action", ["pause", "archive"])
def test_a_region_can_be_stopped_and_resumed_with_no_loss(world, action):
    world.publish(*QUIET, *murmur(6.5, 9), quake("missed", 7, 5.0, north=1))
    world.poll(6.01)
    world.alerts()
    records = json.dumps(world.revisions())
    assert world.call("POST", f"/admin/regions/test/{action}")["status"] == f"{action}d"
    assert world.alerts() == ["feed.stale", "light.changed"] and world.sequence()["light"] is None
    world.poll(8)
    assert "missed" not in world.stored_ids() and json.dumps(world.revisions()) == records
    assert ("/sequences/test.main" in world.api.get("/").text) == (action == "pause")
    world.push([], 8, status=200 if action == "pause" else 409)
    world.call("POST", "/admin/regions/test/resume")
    world.poll(8.5)
    assert world.sequence("missed") and world.sequence()["light"] == "green"
