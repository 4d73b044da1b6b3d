"""The stations near a mainshock stop, and the rest of the network goes on."""

import numpy as np
import pytest

from aftlight.basics.times import HOUR, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.live.objections import believed_spans, unproven_quiet
from aftlight.models.sequences.evidence import Evidence
from aftlight.models.sequences.expected import Expected
from aftlight.models.sequences.observed import observe_sequences
from tests.support.quakes import FAINT, MAINSHOCK, after, make_region, murmur, quake, sequences_at

NETWORK = murmur(-72, 60)
EARLY = [quake(f"early{n}", n / 10, 3.2) for n in range(1, 11)]


def evidence_of(events):
    return Evidence.of(Catalog.of(events))


def sequence_at(hours, *events):
    events = [*NETWORK, MAINSHOCK, *events]
    return sequences_at(hours, events, evidence=evidence_of(events))["main"]


def observed_at(hours, *events, **settings):
    events = [*NETWORK, MAINSHOCK, *events]
    catalog, region = Catalog.of(events).in_time_order(), make_region(**settings)
    return next(observe_sequences(catalog, region, after(hours), evidence=evidence_of(events)))[1]


def chance_of_first_day(observed):
    start_us = np.array([observed.start_us])
    return Expected(observed).chance_of_silence(start_us, start_us + 24 * HOUR)[0]


@pytest.mark.parametrize("hours", [7, 25])
@pytest.mark.parametrize("listed", [EARLY[:1], EARLY])
def test_stations_that_stop_after_the_first_aftershocks_give_no_green(hours, listed):
    assert sequence_at(hours, *listed).green_withheld == "implausibly_silent"


def test_a_long_silence_stays_in_doubt_and_the_outlook_learns_from_what_follows():
    events = *EARLY, quake("back", 50, 3.0)
    assert sequence_at(51, *events).green_withheld == "implausibly_silent"
    edges = [to_us(after(hours)) for hours in (0, 1, 50, 51)]
    assert believed_spans(observed_at(51, *events)).spans == (tuple(edges[:2]), tuple(edges[2:]))


def test_a_green_is_judged_again_when_its_silence_becomes_too_long():
    events = [quake(f"steady{n}", n / 10, 2.4) for n in range(1, 70)]
    green = sequence_at(7, *events)
    hours = (to_us(green.recheck_at) - MAINSHOCK.time_us) / HOUR
    assert (green.light, sequence_at(hours - 1 / 30, *events).light) == ("green", "green")
    assert sequence_at(hours, *events).green_withheld == "implausibly_silent"


def test_with_a_known_productivity_the_chance_is_that_of_reasenberg_jones():
    observed = observed_at(24, rates={"a": -4.0, "sigma": 0})
    assert chance_of_first_day(observed) == pytest.approx(np.exp(-1e-4 * observed.posterior(24).exposure))


def test_silence_is_less_likely_in_a_place_that_was_busy():
    earlier = [quake(f"earlier{n}", -24 * (40 + 10 * n), 4.0) for n in range(10)]
    elsewhere = [each._replace(latitude=36.5) for each in earlier]
    assert (
        chance_of_first_day(observed_at(24, *earlier)) < chance_of_first_day(observed_at(24, *elsewhere)) / 10
    )


def test_a_green_that_rests_on_silence_says_so():
    assert sequence_at(7, FAINT).light == "green"
    assert unproven_quiet(observed_at(7, FAINT)).code == "quiet_unproven"
    assert unproven_quiet(observed_at(7, FAINT, quake("later", 6.5, 2.2))) is None
