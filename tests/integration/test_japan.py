"""The JMA's files, through their imitation. All but the replay of Noto use made-up earthquakes."""

import json
import math
import tomllib
from datetime import UTC, datetime, timedelta

import pytest

from aftlight.basics.geo import Box
from aftlight.basics.progress import silent
from aftlight.basics.times import DAY, HOUR, SECOND, parse_iso, to_us
from aftlight.catalogs.catalog import Catalog, Event
from aftlight.catalogs.formats.read import parse_catalog, read_catalog
from aftlight.errors import InputError
from aftlight.live.sequences import forecast_sequences
from aftlight.live.shipped import load_region, region_models
from aftlight.regions.region import Feed, Region
from aftlight.research.proposal.propose import propose_region
from aftlight.research.proposal.writing import region_file
from app.cli.demo.fdsn_server import Reply, replay, serve_on_loopback
from app.forecasting.regions.stored import install_region
from app.foundation.settings import Settings
from app.ingest.agencies.answers import join_readings
from app.ingest.agencies.download import download_catalog
from app.operations.sources.polling import poll_region
from tests.support.jma import HEADING, Jma, japans_feeds, list_row
from tests.support.processes import run

# It is 09:00 in Japan.
START = datetime(2024, 6, 1, tzinfo=UTC)
DOWN = Reply(503)


def shock(hours, magnitude, north=0.0, seconds=25):
    return Event(to_us(START) + round(hours * HOUR) + seconds * SECOND, 36.5 + north, 138.0, 10.0, magnitude)


MAIN = shock(0, 5.6)
MURMUR = [shock(hours, 3.0, north=-0.8) for hours in range(-24 * 10, 24 * 4, 3)]
QUIET = [*MURMUR, MAIN, *(shock(hours + 0.5, 2.8, north=0.01) for hours in range(0, 96, 2))]


class Japan:
    """The shipped region with a short history, and all its feeds on loopback."""

    def __init__(self, world, events, since="2024-05-22", **changes):
        self.world, self.events = world, list(events)
        world.respond = self.jma = Jma(lambda: self.events, lambda: world.now)
        usgs = world.stack.enter_context(serve_on_loopback(self._usgs))
        self.usgs = {"url": usgs, "completeness": 4.5}
        self.settings = load_region("japan").as_json() | {"id": "test", **changes}
        self.settings["eras"] = [self.settings["eras"][-1] | {"start": since}]
        self.install([*japans_feeds(world.feed_url), self.usgs])

    def _usgs(self, path, query):
        large = [each._replace(id=f"us{each.time_us}") for each in self.events if each.magnitude >= 4.5]
        return replay(Catalog.of(large).in_time_order(), lambda: self.world.now)(path, query)

    def install(self, feeds):
        self.region = Region.parse(self.settings | {"feeds": feeds}, "test")
        with self.world.service.transaction() as session:
            install_region(session, self.region)

    def poll(self, moment):
        """At a time, or so many hours after START. Returns the newest sequence."""
        self.world.now = parse_iso(moment) if isinstance(moment, str) else START + timedelta(hours=moment)
        poll_region(self.world.service, "test")
        return next(iter(self.world.get("/sequences")["items"]), None)


@pytest.fixture
def japan(make_world):
    return Japan(make_world(), QUIET, nestore_green="as_published")


def test_noto_through_the_files_is_as_in_the_catalogue(make_world, shared):
    catalog = read_catalog(shared / "catalogs/more/japan_jma_m2_2023_2024.csv.gz").catalog
    span = [to_us(parse_iso(each)) for each in ("2023-12-23T15:00Z", "2024-01-27T15:00Z")]
    catalog = catalog[(catalog.time_us >= span[0]) & (catalog.time_us < span[1])]
    japan = Japan(world := make_world(), catalog, since="2023-12-24")
    assert japan.poll("2024-01-01T07:00Z") is None
    # Only the bulletins have it yet, and it shares its minute with an M5.9.
    assert japan.poll("2024-01-01T07:14Z")["mainshock"]["magnitude"] == 7.6
    noto = japan.poll("2024-01-01T13:15Z")
    assert (noto["mainshock"]["magnitude"], noto["light"], noto["light_basis"]) == (7.6, "red", "nestore")
    kushiro = japan.poll("2024-01-24T04:30Z")
    assert (kushiro["mainshock"]["magnitude"], kushiro["light_basis"]) == (5.1, "nestore") and kushiro[
        "light"
    ]

    japan.poll("2024-01-27T12:00Z")
    from_file = forecast_sequences(catalog, japan.region, region_models(japan.region), world.now)

    def facts(sequence, forecasts):
        main = [sequence["mainshock"][name] for name in ("time", "latitude", "longitude", "magnitude")]
        chances = [(each["p_nestore"], each["features"], len(each["events"])) for each in forecasts]
        return main, sequence["state"], chances

    served = world.get("/sequences")["items"][::-1]
    forecasts = [world.get(f"/sequences/{each['id']}/forecasts")["items"] for each in served]
    expected = [json.loads(each.model_dump_json()) for each in from_file]
    assert list(map(facts, served, forecasts)) == [facts(each, each["forecasts"]) for each in expected]
    assert {noto["id"], kushiro["id"]} < {each["id"] for each in served}
    assert [each["last_error"] for each in world.get("/regions/test")["feeds"]] == [None] * 3
    assert "sequence.retracted" not in world.alerts() and not world.doubts()


def test_the_bulletin_comes_first_then_the_map_and_then_the_list(japan):
    japan.poll(-1)
    first = japan.poll(0.07)
    assert (first["mainshock"]["magnitude"], first["mainshock"]["time"]) == (5.6, "2024-06-01T00:00:00Z")
    assert japan.poll(7)["light"] == "green"
    # Just after midnight in Japan, the day has no file yet.
    assert japan.poll(15.05)["light"] == "green" and japan.world.health()["last_error"] is None
    last = japan.poll(60)
    assert (last["id"], last["mainshock"]["time"], last["light"]) == (
        first["id"],
        "2024-06-01T00:00:25Z",
        "green",
    )
    assert last["place"] == "NOTO PENINSULA REGION" and "feed.stale" not in japan.world.alerts()
    assert len(japan.world.stored_ids()) == sum(each.time_us < to_us(japan.world.now) for each in QUIET)
    assert "unverified_feed" in [each["code"] for each in japan.world.get("/regions/test")["cautions"]]

    japan.jma.paths.clear()
    japan.poll(60.02)
    assert {path.rpartition("/")[2] for path in japan.jma.paths} == {
        "list.json",
        "hypo20240602.geojson",
        "hypo20240603.geojson",
    }


def test_a_foreshock_on_the_map_does_not_hide_the_bulletin_of_its_minute(japan):
    japan.events.append(shock(0, 6.9, seconds=45))
    japan.jma.felt_from = 6
    assert japan.poll(0.1)["mainshock"]["magnitude"] == 6.9
    # The map now has the M5.6, and not yet the M6.9.
    assert japan.poll((10 * 60 + 35) / 3600)["mainshock"]["magnitude"] == 6.9
    assert japan.poll(0.3)["mainshock"]["magnitude"] == 6.9
    assert japan.world.alerts() == ["sequence.opened"]


def test_bulletins_are_no_evidence_that_the_map_is_alive(japan):
    japan.events += [shock(hours, 4.2, north=2) for hours in (5, 6.2)]
    japan.poll(1)
    japan.jma.map_delay_us = 6 * HOUR
    sequence = japan.poll(7)
    assert (sequence["light"], sequence["green_withheld"]) == (None, "no_evidence")


def test_a_row_with_no_magnitude_withholds_green_until_the_list_shows_it_faint(japan):
    japan.events += [shock(2, math.nan, north=0.02), shock(2, math.nan, north=1)]
    assert japan.poll(7)["green_withheld"] == "unreadable_row" and len(japan.world.doubts()) == 1
    assert japan.poll(52)["light"] == "green"
    # This one is hidden by the waves of an M4.4, so it may be as large.
    japan.events += [shock(3, math.nan, north=0.02, seconds=24), shock(3, 4.4, north=0.5)]
    assert japan.poll(56)["green_withheld"] == "unreadable_row"


@pytest.mark.parametrize(("faults", "doubts"), [({}, 0), ({"list.json": DOWN}, 1)])
def test_an_unsized_row_with_no_bulletin_is_no_strong_aftershock_of_a_great_earthquake(japan, faults, doubts):
    japan.events += [shock(1, 7.8, north=0.1), shock(6, math.nan, north=0.5)]
    japan.jma.faults = faults
    japan.poll(6.5)
    japan.poll(6.6)
    assert len(japan.world.doubts()) == doubts


def test_the_map_stands_in_for_a_list_that_fails_and_a_missing_day_is_a_hole(japan):
    japan.jma.faults = {"daily_map": DOWN, "20240523": Reply(404)}
    assert japan.poll(7)["light"] == "green"
    assert sum("daily_map" in path for path in japan.jma.paths) < 4
    region = japan.world.get("/regions/test")
    assert (
        region["cautions"][0]["values"] == {"days": 2}
        and region["cautions"][0]["code"] == "history_incomplete"
    )
    assert "hypo20240523.geojson is missing" in region["feeds"][0]["last_error"]


def test_completeness_follows_the_feed_that_is_read(japan):
    japan.events += [shock(-24 * 9, 4.6, north=3), shock(-30, 4.6, north=3)]
    japan.poll(-1)
    japan.jma.faults = {"/": DOWN}
    thin = japan.poll(7)
    assert (thin["light_basis"], thin["stale"]) == ("calibrated", True) and thin["light"] in ("yellow", "red")
    assert {"complete": 4.5, "needed": 3.6} in [each["values"] for each in thin["cautions"]]
    japan.jma.faults = {}
    full = japan.poll(8)
    assert (full["light"], full["light_basis"], full["stale"]) == ("green", "nestore", False)
    # A later outage takes the green away, and leaves its forecast as it was.
    japan.jma.faults = {"/": DOWN}
    later = japan.poll(13)
    assert later["light"] is None and later["forecasts"] == full["forecasts"]


def test_what_the_usgs_gave_before_an_upgrade_does_not_pass_for_the_jmas(japan):
    japan.events.append(shock(-30, 4.6, north=3))
    japan.install([japan.usgs])
    assert japan.poll(7)["light_basis"] == "calibrated"
    japan.install([*japans_feeds(japan.world.feed_url), japan.usgs])
    japan.jma.faults = {"/": DOWN}
    assert japan.poll(7.1)["light_basis"] == "calibrated"
    japan.jma.faults = {}
    assert japan.poll(7.2)["light_basis"] == "nestore" and len(japan.world.get("/sequences")["items"]) == 1


def test_two_earthquakes_of_one_minute_and_latitude_stay_two():
    point = {"geometry": {"coordinates": [137.2, 37.5]}}
    rows = [
        point | {"properties": {"date": "2024/01/01.16:10", "dep": "", "mag": size}}
        for size in ("5.9", "2.0")
    ]
    reading = parse_catalog(json.dumps({"features": rows}).encode())
    assert join_readings([reading, reading]).catalog.magnitude.tolist() == [5.9, 2.0]


def test_the_latest_bulletin_with_a_place_stands():
    def bulletin(eid, ctt, cod="", mag="", ift="発表"):
        return {
            "eid": eid,
            "ctt": ctt,
            "cod": cod,
            "mag": mag,
            "ift": ift,
            "at": f"2026-06-28T05:2{eid}:00+09:00",
        }

    bulletins = [
        bulletin("1", "2", "+40.2+142.4-40000/", "6.0"),
        bulletin("1", "4"),
        bulletin("1", "3", "+4012.4+14222.0-41000/", "6.1"),
        bulletin("2", "1", "-30.0-071.5/", "Ｍ８を超える巨大地震"),
        bulletin("3", "1", "+35.0+135.0+0/", "5.0"),
        bulletin("3", "2", ift="取消"),
        bulletin("4", "1", "+35.0+135.0+0/", "Ｍ不明"),
        bulletin("5", "1"),
    ]
    reading = parse_catalog(json.dumps(bulletins).encode())
    updated, great = reading.catalog
    assert updated[:5] == (to_us(parse_iso("2026-06-27T20:21Z")), 40.2067, 142.3667, 41, 6.1)
    assert (great.latitude, great.longitude, great.magnitude) == (-30, -71.5, 8) and math.isnan(
        great.depth_km
    )
    assert reading.deleted_ids == ("3",) and reading.skipped[-1].reason == "no magnitude"


@pytest.mark.parametrize("encoding", ["utf-8", "cp932"])
def test_a_saved_daily_list_is_a_catalogue(encoding):
    events = [shock(0, 5.6), shock(1, -0.3, north=0.095), shock(2, math.nan)]
    page = "\n".join(["<html><pre>", HEADING, *map(list_row, events), "</pre></html>"])
    reading = parse_catalog(page.encode(encoding))
    assert [each[:5] for each in reading.catalog] == [each[:5] for each in events[:2]]
    assert [row.reason for row in reading.skipped] == ["no magnitude"]


def test_bulletins_cannot_be_the_first_feed():
    with pytest.raises(InputError, match="jma must come before it"):
        Region.parse(load_region("japan").as_json() | {"feeds": [{"provider": "jma-bulletins"}]}, "test")


def test_a_proposed_region_gets_the_bulletins_too():
    text = region_file(propose_region(Catalog.of(QUIET), "mine"), "Mine", Feed(provider="jma"))
    assert tomllib.loads(text)["feeds"] == [{"provider": "jma"}, {"provider": "jma-bulletins"}]


def test_a_download_reads_every_day(no_pace):
    now, box = START + timedelta(hours=12), Box(137, 139, 36, 37)
    events = [shock(-24 * day, 3.0) for day in range(100)]
    with serve_on_loopback(Jma(lambda: events, lambda: now)) as url:
        feed = Feed(provider="jma", url=url)
        found = download_catalog(feed, box, to_us(START) - 99 * DAY, Settings(), now, silent)
    assert len(found) == 100


def test_init_says_how_far_back_the_jma_goes():
    with serve_on_loopback(lambda *request: DOWN) as url:
        asking = "init", "--provider", "jma", "--url", url, "--box", "137,36,139,37"
        assert "has nothing before 2023-03-31" in run(*asking, code=1).stderr
