"""A service that has a history, and so a usual chance of shaking."""

from dataclasses import replace

import pytest

from app.operations.shaking import renew_shaking
from tests.support.quakes import recorded

ERAS = [{"start": "2017-01-01", "min_mainshock": 5.0, "completeness": 3.0}]
_SQUARE = recorded(17, 21, 3.0, east=241.5, yearly_from_m3=60)
# Simulated earthquakes around the mainshock of `quake`, too small to open a sequence.
HISTORY = [
    each._replace(id=f"past{number}")
    for number, each in enumerate(replace(_SQUARE, latitude=_SQUARE.latitude - 3.5))
    if each.magnitude < 4.5
]


def shake(world, hours=None, region="test"):
    """Poll, and then do all that the outlooks' process would."""
    world.look_out(hours, region)
    assert renew_shaking(world.service)


@pytest.fixture
def watched(make_world):
    world = make_world()
    world.install(eras=ERAS)
    world.publish(*HISTORY)
    world.poll(-1, times=3)
    shake(world)
    return world
