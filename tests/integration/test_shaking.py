import json
import logging
from datetime import timedelta

import pytest
from sqlalchemy import text

from aftlight.basics.geo import distance_km
from aftlight.catalogs.catalog import Catalog
from aftlight.live.shaking import shaking_field
from aftlight.models.shaking.answers import at_place
from app.forecasting.shaking import briefings
from app.ingest.agencies.scope import Scope
from app.operations import shaking as renewing
from app.operations.shaking import renew_shaking
from app.web.api.shapes import PlacesAlert
from tests.support.quakes import LIVELY, MAINSHOCK, after, make_region, quake
from tests.support.receiver import Hook, receiving
from tests.support.shaking import ERAS, shake

HERE = {"latitude": 35.5123, "longitude": -117.5321}
SITES = [
    {"name": "School <b>@all", **HERE},
    {"name": "Dam", "latitude": 35.55, "longitude": -117.45},
    {"name": "Far bridge", "latitude": 34.1, "longitude": -116.1},
    {"name": "Rome", "latitude": 41.9, "longitude": 12.5},
]


def week(world):
    return world.get("/shaking", **HERE)["periods"][1]


def test_the_chance_is_there_in_quiet_times_and_is_renewed_within_a_poll(watched):
    quiet = week(watched)
    assert 0.4 < quiet["p_vi"] / quiet["usual_vi"] < 1.5
    assert "no all-clear" in watched.get("/shaking", **HERE)["summary"]

    watched.publish(MAINSHOCK)
    watched.poll(0.02)
    assert watched.alerts() == ["sequence.opened"]
    waiting = watched.get("/shaking", **HERE)
    assert waiting["circumstances"]["outdated"] and waiting["summary"].startswith(
        "These chances may be too low"
    )
    renew_shaking(watched.service)
    first = watched.get("/shaking", **HERE)
    assert not first["circumstances"]["outdated"] and first["periods"][1]["p_vi"] > 100 * quiet["p_vi"]
    assert [each["earthquake"]["id"] for each in first["causes"]] == ["main"]
    assert "Soil and buildings are not modelled" in first["circumstances"]["limits"]

    watched.publish(*LIVELY)
    shake(watched, 4)
    region = make_region(eras=ERAS)
    library = at_place(shaking_field(Catalog.of(watched.events.values()), region, after(4)), *HERE.values())[
        0
    ][1]
    assert week(watched) == pytest.approx(library.as_json(), rel=0.05)


def test_old_data_and_a_dead_worker_are_marked(watched):
    assert not watched.get("/shaking", **HERE)["circumstances"]["stale"]
    watched.poll(1)
    assert watched.get("/shaking", **HERE)["circumstances"]["outdated"]
    renew_shaking(watched.service)
    watched.now += timedelta(minutes=20)
    answer = watched.get("/shaking", **HERE)
    assert answer["circumstances"]["stale"] and not answer["circumstances"]["outdated"]
    assert "may be missing" in watched.api.get("/place", params=HERE).text
    assert watched.get("/regions/test/shaking.geojson")["features"][0]["properties"]["stale"]


def test_a_sequence_in_doubt_marks_the_places_around_it(watched):
    watched.publish(MAINSHOCK, quake("odd", 0.5, 5.0, event_type="other event"))
    shake(watched, 1)
    assert watched.get("/shaking", **HERE)["circumstances"]["stale"]
    assert not watched.get("/shaking", latitude=34.1, longitude=-116.1)["circumstances"]["stale"]
    assert "These chances may be too low" in watched.api.get("/sequences/test.main").text


def test_outside_and_without_a_history_there_is_a_clear_answer_and_no_zero(world):
    assert world.get("/shaking", **HERE)["state"] == "not_ready"
    assert world.api.get("/v1/regions/test/towns").status_code == 404
    world.publish(MAINSHOCK)
    shake(world, 1)
    answer = world.get("/shaking", **HERE)
    assert answer["periods"][1]["usual_vi"] is None and "Too little history" in answer["summary"]
    outside = world.get("/shaking", latitude=0, longitude=350)
    assert (outside["state"], outside["periods"], outside["longitude"]) == ("outside", [], -10)
    assert "outside every region" in world.api.get("/place?latitude=0&longitude=0").text
    # The route reads what is too unusual for the shortcut, and gives the same answer.
    assert world.get("/shaking", latitude="3.55123e1", longitude=HERE["longitude"]) == answer
    for bad in ("latitude=91&longitude=0", "latitude=nan&longitude=0", "longitude=0"):
        assert "latitude" in world.api.get(f"/v1/shaking?{bad}").json()["detail"]
        assert world.api.get(f"/place?{bad}").status_code == 422


def test_a_visitors_place_is_in_no_log_and_no_cache(watched, caplog):
    caplog.set_level(logging.DEBUG)
    for path in ("/v1/shaking", "/place"):
        assert watched.api.get(path, params=HERE).headers["cache-control"] == "no-store"
    # The test's own client logs its requests, and pytest listens even to loggers that are cut off.
    ours = [
        each for each in caplog.records if each.name != "httpx" and logging.getLogger(each.name).propagate
    ]
    assert not [each for each in ours if "35.5123" in each.getMessage()]


def test_towns_maps_briefings_and_messages_name_the_same_towns(watched, subscribe, monkeypatch):
    person = subscribe(watched)
    watched.publish(MAINSHOCK._replace(latitude=35.6, longitude=-117.65))
    watched.poll(0.02)
    assert "The largest towns nearby: Ridgecrest (" in person.read()[0].body
    shake(watched, 1)
    page = watched.get("/regions/test/towns", limit=2)
    towns = page["items"] + watched.get("/regions/test/towns", limit=1000, cursor=page["next"])["items"]
    assert [each["p_vi"] for each in towns] == sorted((each["p_vi"] for each in towns), reverse=True)
    assert len({(each["latitude"], each["longitude"]) for each in towns}) == len(towns) > 50
    (briefing,) = watched.get("/sequences/test.main/briefings")["items"]
    assert briefing["towns"][0] == towns[0] and sum(briefing["scenarios"].values()) == 100
    bands = watched.get("/sequences/test.main/shaking.geojson", intensity="V", days=30)["features"]
    assert bands[-1]["properties"].items() >= {"intensity": "V", "days": 30, "region": "test"}.items()

    shake(watched, 1.001)
    assert len(watched.get("/sequences/test.main/briefings")["items"]) == 1
    monkeypatch.setattr(briefings, "BRIEFINGS_KEPT", 2)
    for hours in (3, 6):
        watched.publish(quake(f"strong{hours}", hours - 0.1, 5.5, north=0.1, east=-0.15))
        shake(watched, hours)
    assert [each["revision"] for each in watched.get("/sequences/test.main/briefings")["items"]] == [3, 2]
    assert "Towns most at risk: " in person.read()[-1].body
    assert "Ridgecrest" in str(watched.get("/changes")["items"][-1]["data"]["towns"])


def test_an_error_in_shaking_spares_the_light_and_its_alert(watched, monkeypatch):
    monkeypatch.setattr(renewing.Field, "of", lambda *arguments: 1 / 0)
    watched.publish(MAINSHOCK)
    watched.look_out(1)
    assert not renew_shaking(watched.service)
    assert (
        "sequence.opened" in watched.alerts() and watched.get("/shaking", **HERE)["circumstances"]["outdated"]
    )


def test_sites_are_told_of_once_and_ease_without_flapping(watched, subscribe):
    person = subscribe(watched, types=["places.raised", "places.eased"])
    with receiving() as receiver:
        hook = Hook(watched, receiver.url, types=["places.raised"])
        for each in (hook, person.hook):
            saved = watched.call("PUT", f"{each.path}/places", json={"chance": 0.02, "places": SITES})
        assert [each["region"] for each in saved["places"]] == ["test", "test", "test", None]
        shake(watched, -0.5)
        assert hook.deliver() == []

        fading = [quake(f"fading{n}", 3 * 1.3**n, 3.1, north=0.01) for n in range(29)]
        watched.publish(MAINSHOCK, *LIVELY, *fading)
        for hours in (4, 4.5, 7, 24):
            shake(watched, hours)
        hook.deliver()
        (alert,) = receiver.verified(hook.secret).values()
    assert PlacesAlert.model_validate(alert, extra="forbid").type == "places.raised"
    assert {each["name"] for each in alert["data"]["places"]} == {"School <b>@all", "Dam"}
    (message,) = person.read()
    assert message.title == "The chance of shaking has risen: 2 places"
    assert "School b all: about" in message.body and "Soil and buildings" in message.body
    # A list that is sent again is no news.
    watched.call("PUT", f"{person.hook.path}/places", json={"chance": 0.02, "places": SITES[::-1]})

    for day in (5, 10, 15, 20, 30, 45, 70, 100, 200):
        shake(watched, 24 * day)
        is_raised = watched.call("GET", f"{hook.path}/places")["places"][0]["raised"]
        assert is_raised == (week(watched)["p_vi"] >= 0.01)
    assert set(person.titles()) <= {
        "The chance of shaking has eased: 1 place",
        "The chance of shaking has eased: 2 places",
    }
    assert "no all-clear" in person.inbox[-1].body and len(person.inbox) <= 3
    public = [
        watched.api.get(each).text for each in ("/v1/changes", "/v1/cap", "/", "/regions/test", "/metrics")
    ]
    assert "Far bridge" not in json.dumps(
        [public, watched.call("GET", "/admin/audit")]
    ) and "School" not in str(public)
    watched.call("GET", f"{hook.path}/places", 403, "analyst")


def test_sites_never_ease_on_stale_data(watched):
    hook = Hook(watched, "http://127.0.0.1:9/", types=["places.raised"])
    watched.call("PUT", f"{hook.path}/places", json={"chance": 0.02, "places": SITES[:1]})
    watched.publish(MAINSHOCK)
    shake(watched, 0.1)
    watched.now = after(24 * 200)
    renew_shaking(watched.service)
    assert week(watched)["p_vi"] < 0.01
    with watched.service.transaction() as session:
        assert session.scalars(text("SELECT type FROM deliveries")).all() == ["places.raised"]


def test_a_list_of_10000_is_taken_and_a_bad_one_changes_nothing(watched):
    hook = Hook(watched, "http://127.0.0.1:9/")
    rows = [f"{'school ' * 15}{n},{35 + n / 1e4},-117.5" for n in range(10_001)]

    def upload(rows, status=200, **limit):
        content = "\n".join(["name,latitude,longitude", *rows])
        return watched.call("PUT", f"{hook.path}/places.csv", status, content=content, params=limit)

    assert upload(rows[1:], intensity="VII", chance=0.01)["intensity"] == "VII"
    assert "10,001" in upload(rows, 422)["detail"]
    assert "row 2, on line 3: the latitude" in upload([rows[0], "dam,135,35"], 422)["detail"]
    bad = {"places": [SITES[0], {**SITES[1], "longitude": 400}]}
    assert "row 2: the longitude" in watched.call("PUT", f"{hook.path}/places", 422, json=bad)["detail"]
    assert len(watched.call("GET", f"{hook.path}/places")["places"]) == 10_000
    watched.call("DELETE", f"{hook.path}/places", 204)
    watched.call("GET", f"{hook.path}/places", 404)


def test_the_feed_is_asked_for_300_km_around_a_region_with_small_windows():
    box = Scope.of(make_region(radius_law="20", feeds=[{"provider": "usgs"}])).box
    assert distance_km(37, -117, box.north, -117) == pytest.approx(300)
