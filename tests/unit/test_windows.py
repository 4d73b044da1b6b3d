import math

import numpy as np
import pytest

from aftlight.basics.geo import Box, distance_km, in_polygon
from aftlight.errors import InputError
from aftlight.regions.windows import duration_days, evaluate, radius_km


def test_uhrhammer_check_values():
    assert (math.ceil(radius_km("uhrhammer", 6.6)), math.ceil(duration_days("uhrhammer", 6.6))) == (73, 197)


@pytest.mark.parametrize(
    ("size", "law", "magnitude", "expected"),
    [
        (radius_km, "gardner-knopoff", 6, 53.186),
        (radius_km, "gruenthal", 6, 70.199),
        (radius_km, "kagan", 6, 20),
        (radius_km, "christophersen", 6, 25.704),
        (duration_days, "gardner-knopoff", 6.4, 821.79),
        (duration_days, "gardner-knopoff", 6.5, 884.91),
        (duration_days, "gruenthal", 6, 530.85),
        (duration_days, "gruenthal", 6.5, 903.65),
        (radius_km, "0.02*10.^(M/2)", 6, 20),
    ],
)
def test_laws(size, law, magnitude, expected):
    assert size(law, magnitude) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    "text", ["__import__('os')", "M.real", "open('x')", "9^9^9^9", "[M]", "'a'", "(", "M/0"]
)
def test_only_arithmetic_is_evaluated(text):
    with pytest.raises(InputError):
        evaluate(text, 5.0)


def test_distance_across_the_antimeridian():
    assert distance_km(0, 179.5, 0, -179.5) == pytest.approx(111.195, abs=1e-3)


@pytest.mark.parametrize("east", [-175, 185])
def test_polygon_and_box_across_the_antimeridian(east):
    polygon = [(170, -40), (east, -40), (east, -30), (170, -30)]
    points = np.full(4, -35.0), np.array([175.0, -178, 0, -170])
    assert in_polygon(polygon, *points).tolist() == [True, True, False, False]
    assert Box.around(polygon, 10).contains(*points).tolist() == [True, True, False, False]
