from contextlib import ExitStack

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from aftlight.basics.times import iso, parse_iso, to_us
from aftlight.catalogs.catalog import Catalog, Event
from aftlight.errors import InputError
from aftlight.live.intervals import Models
from aftlight.live.sequences import forecast_sequences
from aftlight.regions.region import Region
from app.cli.demo.fdsn_server import Reply
from app.forecasting.regions.model_versions import load_models
from tests.support.database import World
from tests.support.quakes import (
    BACKGROUND,
    LIVELY,
    MAINSHOCK,
    QUIET,
    after,
    catalogs,
    heard,
    make_region,
    quake,
    sequences_at,
)


def test_a_sequence_opens_and_gets_each_forecast_on_time(world):
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(1)
    assert (world.sequence()["state"], world.sequence()["light"]) == ("pending", None)
    world.poll(6.01)
    world.poll(12.01)
    assert world.sequence()["light"] == "red"
    issued = [(each["interval_hours"], each["revision"], each["late"]) for each in world.revisions()]
    assert issued == [(6, 1, False), (12, 1, False)]
    reasons = {each["name"]: each for each in world.revisions()[0]["features"]}
    assert (reasons["N2"]["value"], reasons["N2"]["threshold"], reasons["N2"]["share"]) == (6, 2.5, 0.8125)


def test_the_same_answer_twice_changes_nothing(world):
    def row_versions():
        with world.service.transaction() as session:
            tables = ("events", "sequences", "forecasts")
            return [sorted(session.scalars(text(f"SELECT xmin::text FROM {table}"))) for table in tables]

    world.publish(MAINSHOCK, *LIVELY)
    world.poll(7)
    before = row_versions()
    world.poll(7, times=12)
    assert row_versions() == before


def test_late_revised_and_deleted_events_issue_revisions(world):
    world.publish(MAINSHOCK, quake("small", 5, 2.5), heard(6.5))
    world.poll(7)
    first = world.revisions()[0]
    world.publish(*LIVELY[:3])
    world.poll()
    world.publish(LIVELY[0]._replace(magnitude=3.0))
    world.poll()
    del world.events["after2"]
    world.poll()
    revisions = world.revisions()
    assert revisions[0] == first
    assert [(each["revision"], len(each["events"])) for each in revisions] == [(1, 0), (2, 3), (3, 2), (4, 1)]
    assert [each["light"] for each in revisions[:2]] == ["green", "red"]
    assert world.sequence()["forecasts"][0]["revision"] == 4


def test_a_late_strong_aftershock_withdraws_later_forecasts(world):
    world.publish(MAINSHOCK)
    world.poll(13)
    world.publish(quake("strong", 8, 5.2))
    world.poll()
    assert world.sequence()["state"] == "confirmed"
    assert [each["interval_hours"] for each in world.sequence()["forecasts"]] == [6]
    assert [each["withdrawn"] for each in world.revisions()] == [False, False, True]


@pytest.mark.parametrize("cause", ["deleted", "smaller", "shadowed"])
def test_retraction_and_return(world, cause):
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(7)
    original = dict(world.events)
    if cause == "deleted":
        del world.events["main"]
    else:
        world.publish(MAINSHOCK._replace(magnitude=4.5) if cause == "smaller" else quake("earlier", -1, 6.5))
    for hours in (7, 7.15):
        world.poll(hours)
    assert (world.sequence()["state"], world.sequence()["light"]) == ("retracted", None)
    world.events = original
    for hours in (7.15, 7.3):
        world.poll(hours)
    assert (world.sequence()["state"], world.sequence()["light"]) == ("active", "red")


def test_first_start_finds_an_old_open_sequence_and_marks_it_late(world):
    world.publish(MAINSHOCK, *LIVELY, quake("aftershock", 24 * 400, 5.1))
    world.poll(24 * 401)
    child, sequence = world.get("/sequences")["items"]
    assert (sequence["state"], child["parent"]) == ("confirmed", sequence["id"])
    assert [each["late"] for each in sequence["forecasts"]] == [True] * 10


def test_after_long_downtime_missed_intervals_are_issued_and_the_window_ends(world):
    world.publish(*QUIET)
    world.poll(6.01)
    world.publish(quake("missed", 24 * 30, 5.0, north=1))
    world.poll(24 * 600)
    assert [each["late"] for each in world.sequence()["forecasts"]] == [False] + [True] * 9
    assert world.sequence()["state"] == world.sequence("missed")["state"] == "expired"


@pytest.mark.parametrize(
    "reply",
    [Reply(503), Reply(204), Reply(404), Reply(200, ""), Reply(200, "<html>Busy</html>"), Reply(200, "oops")],
)
def test_a_failing_feed_never_yields_green(world, reply):
    world.publish(*QUIET)
    world.poll(1)
    world.respond = lambda *request: reply
    world.poll(7)
    sequence, region = world.sequence(), world.get("/regions/test")
    assert (sequence["state"], sequence["light"], sequence["forecasts"]) == ("pending", None, [])
    assert sequence["stale"] and region["stale"] and world.health()["last_error"]
    world.respond = world.replay
    world.poll(7.5)
    assert (world.sequence()["light"], world.sequence()["stale"]) == ("green", False)
    assert world.sequence()["forecasts"][0]["late"]


def test_green_is_withheld_when_the_worker_has_died(world):
    world.publish(*QUIET)
    world.poll(7)
    assert len(world.get("/sequences", light="green")["items"]) == 1
    world.now = after(8)
    assert (world.sequence()["light"], world.sequence()["stale"]) == (None, True)
    assert world.get("/sequences", light="green")["items"] == []


def test_a_forecast_waits_for_the_agency_to_publish(world):
    world.install(feeds=[{"url": world.feed_url, "latency_seconds": 600}])
    world.publish(*QUIET)
    world.poll(6.1)
    assert world.sequence()["state"] == "pending"
    world.poll(6.2)
    assert world.sequence()["state"] == "active"


def test_an_operators_limit_on_silence_ends_a_green(world):
    world.install(feeds=[{"url": world.feed_url, "max_silence_hours": 10}])
    world.publish(*QUIET)
    world.poll(7)
    assert world.sequence()["light"] == "green"
    world.poll(17)
    assert (world.sequence()["light"], world.sequence()["stale"]) == (None, True)
    assert [each["light"] for each in world.sequence()["forecasts"]] == ["green", None]
    assert "behind" in world.health()["last_error"]


def test_the_database_refuses_to_edit_a_forecast(world):
    with pytest.raises(DBAPIError, match="never changed"), world.service.transaction() as session:
        session.execute(text("UPDATE forecasts SET revision = 9"))


def test_a_forecast_can_be_recomputed_from_its_record(world):
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(13)
    record = world.revisions()[-1]
    region = Region.model_validate(world.get(f"/regions/test/settings/{record['settings_version']}"))
    with world.service.transaction() as session:
        models = Models(load_models(session, "test", {"nestore": record["model_version"]}).nestore)
    catalog = Catalog.of(
        Event(
            to_us(parse_iso(each["time"])),
            each["latitude"],
            each["longitude"],
            each["depth_km"],
            each["magnitude"],
        )
        for each in (record["mainshock"], *record["events"])
    )
    (again,) = forecast_sequences(catalog, region, models, parse_iso(record["interval_end"]))
    assert again.forecasts[-1].p_nestore == record["p_nestore"]


def test_a_region_with_a_bad_model_is_not_half_stored(world):
    with pytest.raises(InputError):
        world.install(id="other", model="missing.json")
    assert [region["id"] for region in world.get("/regions")["items"]] == ["test"]


@settings(max_examples=15)
@given(catalogs(), st.data())
def test_order_and_batches_of_arrival_change_no_latest_revision(databases, events, data):
    with databases.new() as url, ExitStack() as stack:
        compare_with_one_batch(World(url, stack), events, data)


def compare_with_one_batch(world, events, data):
    # No two at one time, which would be twins, and so few are expected that no silence is suspect.
    events = list({event.time_us: event for event in events}.values())
    eras = [{"start": "2020-01-01", "min_mainshock": 5.0, "completeness": 2.8}]
    region = {"eras": eras, "rates": {"a": -4.5, "sigma": 0.1}}
    world.install(**region)
    world.publish(*(witnesses := [heard(hours, 3.0) for hours in (9.9, 19.9, 29.9, 39.9)]))
    arrivals = data.draw(st.lists(st.integers(0, 3), min_size=len(events), max_size=len(events)))
    for batch in range(4):
        world.publish(*(event for event, arrival in zip(events, arrivals, strict=True) if arrival == batch))
        world.poll(10 + 10 * batch)
    expected = sequences_at(40, [*BACKGROUND, *witnesses, *events], make_region(**region))
    stored = [each for each in world.get("/sequences")["items"] if each["state"] != "retracted"]
    assert {each["mainshock"]["id"] for each in stored} == set(expected)
    for each in stored:
        direct = expected[each["mainshock"]["id"]].as_json()
        forecasts = world.get(f"/sequences/{each['id']}/forecasts")["items"]
        for served, computed in zip(forecasts, direct.pop("forecasts"), strict=True):
            if served is not forecasts[-1]:
                # A past interval is not revised for small events alone.
                assert served["p_calibrated"] == pytest.approx(computed["p_calibrated"], abs=0.05)
                computed |= {
                    name: served[name] for name in ("p_rates", "p_calibrated", "calibration", "summary")
                }
            assert {name: served[name] for name in computed} | {"revision": 1} == computed
        opening, rates, _ = direct.pop("opening"), direct.pop("rates"), direct.pop("outlook")
        nudge = 0.05 if forecasts else 0
        assert each["opening"]["p_calibrated"] == pytest.approx(opening["p_calibrated"], abs=nudge)
        # An estimate is renewed only when something bears on it, so it is compared at its own time.
        direct.pop("headline"), direct.pop("summary")
        if each["headline"]["as_of"] == iso(after(40)):
            assert each["headline"] == expected[each["mainshock"]["id"]].headline.model_dump(mode="json")
        if rates:
            assert world.get(f"/sequences/{each['id']}/rates").items() >= rates.items()
        # Only the service weighs the evidence that the network was recording.
        each["warnings"] = [words for words in each["warnings"] if not words.startswith("quiet_unproven")]
        each["cautions"] = [caution for caution in each["cautions"] if caution["code"] != "quiet_unproven"]
        assert {name: each[name] for name in direct} == direct
