import io

import pytest

from aftlight.basics.times import iso
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.export import write_quakeml
from tests.support.quakes import LIVELY, MAINSHOCK, after

MAIN = {"id": "main", "time": iso(after(0)), "latitude": 35.5, "longitude": -117.5, "magnitude": 6}
FAINT = {**MAIN, "id": "faint", "time": iso(after(0.5)), "magnitude": 2.2}


@pytest.fixture
def pushed(make_world):
    world = make_world()
    world.install(feeds=[])
    world.now = after(7)
    return world


def push(world, status=200, through=None, **body):
    params = {"complete_through": iso(after(through))} if through else {}
    return world.call("POST", "/regions/test/events", status, "analyst", params=params, **body)


def test_silence_is_not_quiet_until_the_agency_says_so(pushed):
    assert push(pushed, json={"events": [MAIN, FAINT]})["new"] == 2
    assert (pushed.sequence()["light"], pushed.sequence()["stale"]) == (None, True)
    push(pushed, through=7, json={"events": []})
    assert pushed.sequence()["light"] == "green"


def test_quakeml_is_pushed_then_revised_and_deleted(pushed):
    write_quakeml(Catalog.of([MAINSHOCK, *LIVELY]), output := io.StringIO())
    push(pushed, through=7, content=output.getvalue())
    assert pushed.sequence()["light"] == "red"
    assert push(pushed, json=[{**MAIN, "magnitude": 6.1}])["revised"] == 1
    push(pushed, json=[{"id": "main", "deleted": True}])
    assert pushed.sequence()["state"] == "retracted"


def test_a_push_with_an_unreadable_row_proves_no_quiet(pushed):
    receipt = push(pushed, through=7, json=[MAIN, {**MAIN, "id": "bad", "latitude": "north"}])
    assert (receipt["new"], len(receipt["skipped"]), receipt["read_through"]) == (1, 1, None)
    assert "id" in push(pushed, 422, json=[{**MAIN, "id": None}])["detail"]
