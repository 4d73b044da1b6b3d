import gzip
import json

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from aftlight.basics.times import iso
from aftlight.catalogs.catalog import Catalog
from aftlight.live.shipped import load_region
from aftlight.models.sequences.evidence import Evidence
from aftlight.regions.region import Feed
from app.forecasting.regions.stored import install_region
from app.foundation.settings import Settings
from app.operations import outlooks as issuing
from tests.support.quakes import (
    BACKGROUND,
    FAINT,
    LIVELY,
    MAINSHOCK,
    after,
    heard,
    murmur,
    quake,
    sequences_at,
)

OUTLOOK = "/sequences/test.main/outlook"


def last_alert(world):
    return world.get("/changes", limit=1000)["items"][-1]["data"]


def test_the_service_gives_the_librarys_outlook_and_follows_the_schedule(make_world):
    world = make_world(outlook_catalogs=Settings().outlook_catalogs)
    world.install()
    world.publish(MAINSHOCK, *LIVELY)
    world.look_out(0.1)
    assert world.api.get(f"/v1{OUTLOOK}").status_code == 404
    for hours in (0.2, 0.3, 3.2, 3.3, 4):
        world.look_out(hours)
    history = world.get(f"{OUTLOOK}/history")["items"]
    assert [(each["revision"], each["hours_after"]) for each in history] == [(3, 4), (2, 3.2), (1, 0.2)]
    events = [*BACKGROUND, MAINSHOCK, *LIVELY]
    expected = sequences_at(4, events, outlooks=True, evidence=Evidence.of(Catalog.of(events)))[
        "main"
    ].outlook.as_json()
    assert {name: world.get(OUTLOOK)[name] for name in expected} == expected
    assert world.sequence()["outlook_brief"]["week_strong"] == expected["week_strong"]
    areas = world.get(f"{OUTLOOK}.geojson")["features"]
    assert [(each["properties"]["share"], each["properties"]["revision"]) for each in areas] == [
        (0.95, 3),
        (0.8, 3),
        (0.5, 3),
    ]


def test_an_event_of_mm_minus_2_brings_an_outlook_and_a_smaller_one_does_not(world):
    world.publish(MAINSHOCK, FAINT, quake("small", 25.5, 3.9), quake("counted", 26.5, 4.0), *murmur(1, 27))
    revisions = []
    for hours in (25, 26, 27):
        world.look_out(hours)
        revisions.append(world.get(OUTLOOK)["revision"])
    assert revisions == [1, 1, 2]


def test_every_strong_aftershock_is_announced_once_at_any_age(world):
    old = 24 * 200
    world.publish(
        MAINSHOCK,
        *LIVELY,
        quake("small", 6.5, 2.2),
        quake("first", 8, 5.2),
        quake("second", old, 5.9),
        *murmur(3, old + 1, 12),
        heard(old + 0.4),
    )
    world.look_out(7)
    world.alerts()
    world.poll(8.5)
    # The light's alert does not wait, and carries no figure from before the earthquake.
    assert world.alerts() == ["sequence.confirmed"] and last_alert(world)["sequence"]["outlook_brief"] is None
    assert world.get(OUTLOOK)["floor_reasons"] == ["outdated"]
    world.look_out()
    assert world.alerts() == ["aftershock.strong"]
    world.look_out(old - 1)
    quiet = world.get(OUTLOOK)["week_strong"]
    world.look_out(old + 0.5)
    # So late, it also has a sequence of its own.
    assert world.alerts()[-2:] == ["sequence.opened", "aftershock.strong"]
    told = last_alert(world)
    assert (
        [each["id"] for each in told["earthquakes"]]
        == ["second"]
        == [told["sequence"]["latest_strong"]["id"]]
    )
    assert told["outlook"]["week_strong"] == told["sequence"]["outlook_brief"]["week_strong"] > 10 * quiet
    assert "M5.9 has followed" in world.api.get("/v1/cap").text
    world.publish(quake("second", old, 5.8))
    world.look_out(old + 0.6)
    world.look_out(old + 1)
    assert world.alerts() == ["sequence.revised"] and last_alert(world)["sequence"]["id"] == "test.second"


def swarm(start, count=12):
    return [quake(f"swarm{start}-{n}", start + n / 20, 4.9 - n % 4 / 5, north=n / 1000) for n in range(count)]


def test_a_large_rise_is_announced_and_withholds_an_old_green(world):
    start = 24 * 30
    world.publish(MAINSHOCK, FAINT, *murmur(1, 24 * 45, 3), *swarm(start), *swarm(start + 2, 40))
    world.look_out(1)
    world.look_out(start - 1)
    assert world.sequence()["light"] == "green" and world.alerts()
    world.look_out(start + 1)
    sequence = world.sequence()
    assert (sequence["light"], sequence["green_withheld"]) == (None, "outlook") and "outlook" in world.codes()
    assert world.alerts() == ["light.changed", "outlook.raised"]
    assert world.get("/sequences", light="green")["items"] == []
    # Neither a new magnitude nor a later poll lets the green out before the next outlook.
    world.call("POST", "/sequences/test.main/magnitude", json={"magnitude": 6.1, "reason": "Reviewed."})
    world.poll(start + 1.5)
    assert world.sequence()["light"] is None and world.alerts() == ["sequence.revised"]
    world.look_out(start + 5)
    assert world.alerts() == []
    world.look_out(24 * 45)
    assert world.sequence()["light"] == "green" and world.alerts() == ["light.changed"]


def test_a_sequence_with_no_light_is_told_its_first_outlook(make_world):
    world = make_world()
    eras = [{"start": "2020-01-01", "min_mainshock": 5.0, "completeness": 4.5}]
    world.install(eras=eras, calibrated_model=None)
    world.publish(MAINSHOCK, *(quake(f"far{n}", -24 * n, 4.6, north=1) for n in range(1, 7)))
    world.look_out(0.5)
    assert world.alerts() == ["sequence.opened", "outlook.first"]
    assert "As of 1 June 2020" in last_alert(world)["sequence"]["summary"]


def test_without_a_worker_no_ended_period_is_served(world):
    world.publish(MAINSHOCK, *LIVELY)
    world.look_out(4)
    world.now = after(30)
    outlook = world.get(OUTLOOK)
    assert [each["label"] for each in outlook["periods"]] == ["1 Week", "1 Month", "1 Year"]
    assert outlook["overdue"] and outlook["floor_reasons"] == ["stale", "overdue"]
    assert world.sequence()["outlook_brief"]["is_floor"]
    form = world.get("/sequences/test.main/forecast.json", model="outlook")
    assert form["forecast"][0]["label"] == "1 Week" and "may be wrong" in form["injectableText"]
    assert 'aftlight_outlook_delay_seconds{region="test"} 86400' in world.api.get("/metrics").text


def test_an_ended_sequence_has_history_but_no_outlook(world):
    world.publish(MAINSHOCK, *LIVELY, quake("larger", 5, 6.6))
    world.look_out(4)
    world.look_out(5.5)
    assert world.api.get(f"/v1{OUTLOOK}").status_code == 404 and world.sequence()["outlook_brief"] is None
    assert len(world.get(f"{OUTLOOK}/history")["items"]) == 1
    assert world.get("/sequences/test.larger/outlook")["week_strong"] > 0.1


def test_storage_is_bounded_and_records_cannot_be_changed(world, monkeypatch):
    monkeypatch.setattr(issuing, "LATEST_KEPT", 3)
    world.publish(MAINSHOCK, *murmur(1, 36), *(quake(f"a{n}", 24.5 + n, 4.0) for n in range(8)))
    for hours in range(24, 33):
        world.look_out(hours)
    kept = [each["revision"] for each in world.get(f"{OUTLOOK}/history")["items"]]
    assert kept[:3] == [9, 8, 7] and kept[-1] == 1 and len(kept) <= 6
    for statement in ("UPDATE outlooks SET week_strong = 0", "DELETE FROM outlooks"):
        with pytest.raises(DBAPIError), world.service.transaction() as session:
            session.execute(text(statement))


def test_one_failing_outlook_stops_no_other(world, monkeypatch):
    world.publish(MAINSHOCK, quake("other", 0.1, 5.5, north=1))
    real = issuing.area_features
    monkeypatch.setattr(
        issuing, "area_features", lambda places, main: 1 / 0 if main.id == "other" else real(places, main)
    )
    world.look_out(1)
    assert world.sequence()["outlook_brief"] and not world.sequence("other")["outlook_brief"]
    monkeypatch.undo()
    world.look_out(1.1)
    assert world.sequence("other")["outlook_brief"]


def test_the_track_record_scores_outlooks_after_a_week(world):
    world.publish(MAINSHOCK, *LIVELY, quake("strong", 100, 5.3), *murmur(3, 24 * 14, 3))
    chances = []
    for hours in (2, 6, 7, 24, 101):
        world.look_out(hours)
        chances.append(world.get(OUTLOOK)["week_strong"])
    assert world.get("/regions/test/track-record")["outlooks"]["cases"] == 0
    world.look_out(24 * 13)
    record = world.get("/regions/test/track-record")
    assert (record["outlooks"]["cases"], record["outlooks"]["strong_observed"]) == (4, 3)
    assert record["outlooks"]["strong_expected"] == pytest.approx(sum(chances) - chances[2], abs=0.01)
    assert (record["outlooks_after_strong"]["cases"], record["outlooks_after_strong"]["strong_observed"]) == (
        1,
        0,
    )


def fields(value, path=""):
    if isinstance(value, dict):
        return {
            name for key, each in value.items() for name in (f"{path}.{key}", *fields(each, f"{path}.{key}"))
        }
    return fields(value[0], path) if isinstance(value, list) and value else set()


@pytest.mark.parametrize("model", ["rates", "outlook"])
def test_forecast_json_has_the_usgss_current_fields(world, shared, model):
    theirs = json.loads(gzip.decompress((shared / "usgs/reference_runs.json.gz").read_bytes()))[0][
        "forecasts"
    ]["bayesian"]
    world.publish(MAINSHOCK, *LIVELY)
    world.look_out(4)
    ours = world.get("/sequences/test.main/forecast.json", model=model)
    lacking = {
        f".model.parameters.{name}" for name in ("aSigma", "pSigma", "F", "G", "H") if model == "outlook"
    }
    assert fields(theirs) - fields(ours) == lacking
    assert (ours["fractileProbabilities"], ours["barLabels"]) == (
        theirs["fractileProbabilities"],
        theirs["barLabels"],
    )
    for each in (each for period in ours["forecast"] for each in period["bins"]):
        values, bars = each["fractileValues"], each["barPercentages"]
        assert values == sorted(values) and abs(sum(bars) - 100) <= 3
        assert [values[3], values[98], values[193]] == [
            each["p95minimum"],
            each["median"],
            each["p95maximum"],
        ]
        assert bars[0] == pytest.approx(100 * (1 - each["probability"]), abs=0.51)
    assert world.get(OUTLOOK)["as_of"] == iso(after(4), "seconds")


def test_the_world_region_gives_every_sequence_an_outlook_and_the_overview_shows_each_once(world):
    with world.service.transaction() as session:
        install_region(
            session, load_region("world").model_copy(update={"feeds": (Feed(url=world.feed_url),)})
        )
    far = [quake(f"far{size * 10:.0f}", 0, size, east=size * 20) for size in (5.4, 5.5, 6.5)]
    far += [quake("deep", 0, 7.9, east=-60, depth=600), quake("deep-after", 1, 5.0, east=-60, depth=600)]
    far += [quake(f"deep{n}", n, 6.0, east=-60.1, depth=600) for n in range(2, 6)]
    world.publish(MAINSHOCK, *LIVELY, *far, *(quake(f"a{n}", n, 5.2, east=130) for n in range(1, 5)))
    for hours in (1, 7, 13):
        world.look_out(hours)
        world.look_out(region="world")
    found = {each["id"]: each for each in world.get("/sequences", region="world")["items"]}
    assert {name: each["light"] is not None for name, each in found.items()} == {
        "world.main": True,
        "world.far55": True,
        "world.deep": True,
        "world.far65": True,
    }
    assert all(each["outlook_brief"] for each in found.values())
    told = [(each["type"], each["data"]["sequence"]["id"]) for each in world.get("/changes")["items"]]
    assert [kind for kind, name in told if name == "world.main"] == [
        "sequence.opened",
        "forecast.issued",
        "light.changed",
    ]
    page = world.api.get("/").text
    assert "/sequences/test.main" in page and "world.main" not in page and "/sequences/world.far65" in page
