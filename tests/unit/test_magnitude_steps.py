"""On simulated magnitudes, whose true b is 1 unless a test says otherwise."""

import math
from dataclasses import replace

import numpy as np
import pytest

from aftlight.catalogs.magnitude_steps import step_tenths
from aftlight.catalogs.magnitudes import b_positive, to_tenths
from aftlight.research.proposal.propose import propose_region
from aftlight.research.survey import survey
from tests.support.quakes import make_region, recorded

REGION = make_region(polygon=None, eras=[{"start": "2000-01-01", "min_mainshock": 9, "completeness": 3}])


def magnitudes(count, step, b=1):
    """The network misses more and more of those below about M2."""
    random = np.random.default_rng(0)
    sizes = 1.4 + random.exponential(1 / (b * math.log(10)), 20 * count)
    seen = sizes[sizes > random.normal(2, 0.15, len(sizes))][:count]
    return np.rint(seen / step) * step


def catalog_in_steps(step):
    catalog = recorded(0, 10, 2.3)[:15_000]
    return replace(catalog, magnitude=magnitudes(len(catalog), step))


@pytest.mark.parametrize(("step", "completeness"), [(0.1, 2.4), (0.2, 2.4), (0.25, 2.5), (0.5, 2.5)])
def test_the_survey_finds_the_step_and_the_true_b(step, completeness):
    found = survey(catalog_in_steps(step), REGION)
    assert (found.b_value, found.completeness) == (pytest.approx(1, abs=0.04), completeness)
    assert [(each.step, each.share) for each in found.coarse_steps] == [(step, 1)] * (step > 0.1)


def test_a_step_that_changes_over_the_years():
    catalog = catalog_in_steps(np.repeat([0.5, 0.2, 0.1], [4500, 4500, 6000]))
    assert survey(catalog, REGION).b_value == pytest.approx(1, abs=0.04)
    notes = " ".join(propose_region(catalog).notes)
    assert "30% of the magnitudes, in 2000 to 2002, are rounded to steps of 0.5" in notes
    assert "in 2002 to 2006, are rounded to steps of 0.2" in notes and "was cut" not in notes


@pytest.mark.parametrize("step", [0.2, 0.25, 0.5])
@pytest.mark.parametrize("b", [0.7, 1, 1.3])
def test_b_positive_uses_the_step_also_of_sizes_relative_to_a_mainshock(step, b):
    sizes = to_tenths(magnitudes(20_000, step, b))
    assert b_positive(sizes[sizes >= 24] - 63, 10) == pytest.approx(b, rel=0.06)


def test_b_positive_in_tenths_keeps_its_formula():
    assert b_positive(np.array([30, 35, 30, 40]), 10) == pytest.approx(12 / (1.4 * math.log(10) + 10))
    assert b_positive(np.zeros(0, dtype=np.int64), 10) == 1


def test_few_events_and_heaps_show_no_step():
    samples = np.random.default_rng(0).geometric(1 - 10**-0.13, (500, 40))
    assert {step_tenths(each[:count]) for each in samples for count in (5, 12, 25, 40)} == {1}
    assert step_tenths(np.array([30] * 500 + [35, 40, 50])) == 1


def test_strays_and_quarters_printed_in_tenths_still_show_their_step():
    assert step_tenths(np.append(to_tenths(magnitudes(200, 0.5)), [31, 43, 62])) == 5
    assert step_tenths(to_tenths(magnitudes(200, 0.25).round(1))) == 2.5
