"""A row that cannot be used withholds green only from the sequences that it could belong to."""

import json
from dataclasses import replace

import pytest

from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.read import read_catalog
from tests.support.quakes import QUIET, quake

# Degrees of latitude from the mainshock, whose circle has a radius of 20 km.
INSIDE, JUST_OUTSIDE, FAR = 0.02, 0.9, 1.89


def garble(world, old, new):
    world.respond = lambda *ask: replace(reply := world.replay(*ask), body=reply.body.replace(old, new))


@pytest.mark.parametrize("magnitude", ["||", "|5.x|"])
@pytest.mark.parametrize(("north", "light"), [(INSIDE, None), (JUST_OUTSIDE, None), (FAR, "green")])
def test_a_row_without_a_magnitude_bears_only_on_sequences_near_it(world, magnitude, north, light):
    world.publish(*QUIET, quake("unsized", 4, 5.4, north=north))
    garble(world, "|5.4|", magnitude)
    world.poll(7)
    assert [each["code"] for each in world.doubts()] == ["unreadable_row"]
    assert world.sequence()["light"] == light


def test_a_row_without_a_place_bears_on_every_sequence(world):
    world.publish(*QUIET, quake("unplaced", 4, 5.4, north=1.75))
    garble(world, "|37.25|", "|3?.25|")
    world.poll(7)
    assert world.sequence()["green_withheld"] == "unreadable_row"


def test_a_row_that_moves_into_the_circle_withholds_the_green(world):
    world.publish(*QUIET, quake("unsized", 4, 5.4, north=FAR))
    garble(world, "|5.4|", "||")
    world.poll(7)
    assert world.sequence()["light"] == "green"
    world.publish(quake("unsized", 4, 5.4, north=INSIDE))
    world.poll(7.1)
    assert world.sequence()["green_withheld"] == "unreadable_row"


def places(tmp_path, content, **options):
    (tmp_path / "events").write_text(content)
    reading = read_catalog(tmp_path / "events", ReadOptions(accept_skipped=True, **options))
    return [row.place for row in reading.skipped]


@pytest.mark.parametrize(
    ("heading", "row", "swapped", "place"),
    [
        ("longitude", "35,17,8,", False, (35, 17)),
        ("longitude", "35,17,8,", True, (17, 35)),
        ("longitude", "35,17,8,big", True, (17, 35)),
        ("longitude (W)", "35,17,8,big", False, (35, -17)),
        ("longitude", "0,0,8,", False, None),
        ("longitude", "95,17,8,5", False, None),
        ("longitude", "17,8,big", False, None),
    ],
)
def test_a_skipped_row_keeps_its_place_only_where_that_is_sure(tmp_path, heading, row, swapped, place):
    table = f"time,latitude,{heading},depth,mag\n2020-01-01T00:00Z,35,17,8,3\n2020-01-02T00:00Z,{row}\n"
    assert places(tmp_path, table, swap_coordinates=swapped) == [place]


def test_a_garbled_json_record_keeps_its_place(tmp_path):
    record = {"time": "2020-01-01T00:00:00Z", "latitude": 35, "longitude": 17, "depth": 8, "mag": 3}
    assert places(tmp_path, json.dumps([record, {**record, "mag": "big"}])) == [(35, 17)]
