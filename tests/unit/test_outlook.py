import io
import itertools
import math
from datetime import timedelta

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from aftlight.basics.coverage import Coverage
from aftlight.basics.times import to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.errors import InputError
from aftlight.live.outlooks import outlook_issue
from aftlight.models.outlooks.areas import area_features
from aftlight.models.outlooks.catalogs import simulate_catalogs
from aftlight.models.outlooks.learning import Samples, choose_regression
from aftlight.models.outlooks.posterior import Fit, Prior
from aftlight.models.outlooks.simulation import Correction, simulate
from aftlight.models.outlooks.surroundings import Events, Surroundings
from aftlight.models.rates.table import RANGE_SHARES
from aftlight.models.sequences.evidence import Evidence
from aftlight.models.sequences.observed import observe_sequences
from aftlight.regions.rate_settings import RateSettings
from aftlight.research.evaluation.outlooks import hindcast_outlooks
from aftlight.research.evaluation.overlaps import independent_regions
from tests.support.quakes import (
    FAINT,
    LIVELY,
    LONG_ERA,
    MAINSHOCK,
    after,
    catalogs,
    make_region,
    murmur,
    quake,
    separable_history,
    sequences_at,
)

STRONG = quake("strong", 30, 5.6, east=0.05)


def outlook_at(hours, events, region=None, **options):
    return sequences_at(hours, events, region, outlooks=True, **options)["main"].outlook


def issue_at(hours, events, region=None):
    (_, observed), *_ = observe_sequences(Catalog.of(events), region or make_region(), after(hours))
    return outlook_issue(observed)


def test_it_runs_from_ten_minutes_to_the_end_of_the_window():
    assert outlook_at(0.16, [MAINSHOCK]) is None
    assert outlook_at(0.17, [MAINSHOCK]).as_of == after(0.17)
    assert outlook_at(24 * 490, [MAINSHOCK, STRONG]).week_strong > 0
    assert outlook_at(24 * 500, [MAINSHOCK, STRONG]) is None
    assert outlook_at(5, [MAINSHOCK, quake("larger", 2, 6.5)]) is None


def test_it_rises_after_a_strong_aftershock_and_then_falls():
    before, soon, later = (outlook_at(hours, [MAINSHOCK, *LIVELY, STRONG]) for hours in (29.9, 30.2, 24 * 30))
    assert soon.week_strong > 1.3 * before.week_strong > 4 * later.week_strong


@pytest.mark.parametrize(("hours", "magnitude"), [(1, 6.0), (40, 6.0), (24 * 480, 6.0), (8, 5.0), (8, 8.8)])
def test_the_table_agrees_with_itself(hours, magnitude):
    outlook = outlook_at(hours, [quake("main", 0, magnitude), *LIVELY])
    rows = [
        sorted([*each.bins, each.strong, each.above_mainshock], key=lambda c: c.magnitude)
        for each in outlook.periods
    ]
    for name in ("probability", "count_low", "count_median", "count_high"):
        values = np.array([[getattr(chance, name) for chance in row] for row in rows])
        assert (np.diff(values, axis=0) >= 0).all() and (np.diff(values, axis=1) <= 0).all()
    for chance in itertools.chain(*rows):
        assert 0 < chance.probability <= 1 and chance.count_low <= chance.count_median <= chance.count_high
        counts = chance.count_low, chance.count_median, chance.count_high
        assert [each > 0 for each in counts] == [chance.probability > 1 - share for share in RANGE_SHARES]
    week, month = (each.strong.probability for each in outlook.periods[1:3])
    assert outlook.week_strong == week <= outlook.window_strong
    assert (outlook.window_strong <= month) == (hours > 24 * 470) or month == 1


def test_a_poor_network_gives_wider_ranges():
    many = [quake(f"a{n}", 0.3 * n, 3 + 0.1 * (n % 11), north=n / 3000) for n in range(1, 80)]
    poor = make_region(eras=[{"start": "2020-01-01", "min_mainshock": 5.0, "completeness": 4.8}])
    good, sparse = (outlook_at(24, [MAINSHOCK, *many], region).periods[1].bins[0] for region in (None, poor))
    assert sparse.count_high / max(sparse.count_low, 1) > good.count_high / max(good.count_low, 1)


@settings(max_examples=12)
@given(catalogs(), st.integers(0, 60))
def test_no_outlook_uses_a_later_event(events, half_hours):
    hours = half_hours / 2
    earlier = [each for each in events if each.time_us <= to_us(after(hours))]
    found = [
        sequences_at(hours, each, outlooks=True, evidence=Evidence.of(Catalog.of(earlier)))
        for each in (events, earlier)
    ]
    assert [each.model_dump_json() for each in found[0].values()] == [
        each.model_dump_json() for each in found[1].values()
    ]
    assert any(each.outlook for each in found[0].values()) or len(found[0]) > 1


def test_no_hindcast_outlook_uses_a_later_event():
    events, region = separable_history(3), make_region(eras=LONG_ERA)
    rows = list(hindcast_outlooks(Catalog.of(events), region))
    changed = list(hindcast_outlooks(Catalog.of([each for each in events if each.id != "m0-strong"]), region))
    assert [row[:8] for row in rows[:5]] == [row[:8] for row in changed[:5]]
    assert [(row.trigger, row.strong) for row in rows[3:6]] == [("schedule", True)] * 2 + [("strong", False)]
    assert not any(row.strong for row in changed)


def test_missing_data_give_a_floor_and_do_not_pass_for_quiet():
    events = [*murmur(-48, 0), MAINSHOCK]
    believed = outlook_at(48, events)
    read = outlook_at(48, events, coverage=Coverage.of([(events[0].time_us, MAINSHOCK.time_us + 1)]))
    silent = outlook_at(48, events, evidence=Evidence.of(Catalog.of(events)))
    assert (
        not believed.is_floor
        and read.floor_reasons == ("stale",)
        and "implausibly_silent" in silent.floor_reasons
    )
    assert min(read.week_strong, silent.week_strong) > 3 * believed.week_strong


def test_the_schedule():
    def wait_hours(hours, *events):
        return (outlook_at(hours, [MAINSHOCK, FAINT, *events]).next_at - after(hours)) / timedelta(hours=1)

    assert [wait_hours(each) for each in (0.5, 2, 25, 24 * 20)] == pytest.approx([1 / 3, 2, 4, 12], abs=1e-6)
    assert wait_hours(24 * 20, quake("counted", 24 * 19, 4.0)) == 4
    assert wait_hours(24 * 20, quake("strong", 24 * 20 - 0.25, 5.0)) == pytest.approx(0.25)


def test_an_old_light_gives_one_current_chance_and_its_date():
    sequence = sequences_at(24 * 375, [MAINSHOCK, FAINT], outlooks=True)["main"]
    assert sequence.light == "green" and sequence.light_as_of == after(168)
    assert "8 June 2020" in sequence.summary and sequence.summary.lower().count("the chance of") == 1
    assert sequence.outlook.window_strong < sequence.forecasts[-1].p_calibrated / 2
    assert sequences_at(24 * 375, [MAINSHOCK, FAINT])["main"].summary == sequence.summary


def brute_force_sequence(random, prior, days):
    """ETAS by plain recursion from Mm − 2.5, with parameters drawn from the prior."""
    main, others = 10 ** random.normal([prior.main_a, prior.others_a], [prior.main_sigma, prior.others_sigma])
    q, c, events = 1 - random.choice(prior.p), prior.c_days, []
    parents = [(0.0, main)]
    while parents and len(events) < 3000:
        time, productivity = parents.pop()
        span = (days - time + c) ** q - c**q
        for share in random.random(random.poisson(productivity * 10**2.5 * span / q)):
            size = min(-25 + int(random.exponential(10 / math.log(10))), 35)
            events.append((time - c + (c**q + share * span) ** (1 / q), size))
            parents.append((events[-1][0], others * 10 ** (min(size, 15) / 10)))
    times, sizes = np.array(sorted(events)).reshape(-1, 2).T
    return Events(times, sizes.astype(np.int64), np.zeros(len(times)), np.zeros(len(times)))


def test_ranges_and_chances_hold_on_simulated_sequences():
    random, prior = np.random.default_rng(5), Prior(small_weight=1)
    # A network with no early gap, in a place with no background.
    network, rows = RateSettings().parameters(2).model_copy(update={"g": 20}), []
    for _ in range(500):
        events = brute_force_sequence(random, prior, 8)
        seen = Surroundings(events, events[:0], 6, 20, 400, -25, network, 1e-9)
        week = simulate(Fit(seen.until(1), 1, 1, prior), Correction(), [7], np.array([-25, -10]), 1000)
        sizes, counts = events.between(1, 8).size, week.counts[:, 0, 0]
        # Ties are broken at random, which makes the rank of a true count uniform.
        rank = (counts < len(sizes)).mean() + random.random() * (counts == len(sizes)).mean()
        low, _, high = week.count_quantiles(RANGE_SHARES)[:, 0, 0]
        rows.append((rank, low <= len(sizes) <= high, week.chances[0, 1], (sizes >= -10).any()))
    rank, covered, chance, happened = np.array(rows).T
    assert covered.mean() >= 0.94
    assert 0.92 < ((rank > 0.025) & (rank < 0.975)).mean() < 0.98
    assert 0.44 < ((rank > 0.25) & (rank < 0.75)).mean() < 0.56
    assert abs(chance.sum() - happened.sum()) < 3 * math.sqrt((chance * (1 - chance)).sum())


def test_the_regression_recovers_a_known_correction():
    random = np.random.default_rng(0)
    values, hazards = random.normal(size=(6000, 2)), np.exp(random.normal(-2, 1, (6000, 1)))
    strong = random.random(6000) < -np.expm1(-hazards[:, 0] * np.exp(0.3 + 0.5 * values[:, 0]))
    found = choose_regression(Samples(("real", "noise"), values, hazards, strong, np.arange(6000) % 5), 0)
    assert [found.intercept, *(each.coefficient for each in found.terms.values())] == pytest.approx(
        [0.3, 0.5, 0], abs=0.08
    )


def test_a_term_that_harms_on_regions_left_out_is_dropped():
    random, region = np.random.default_rng(0), np.arange(6000) % 4
    values, hazards = random.normal(size=(6000, 2)), np.full((6000, 1), 0.15)
    shifts = 0.5 * values[:, 0] + np.array([0.6, -0.6, 0.3, -0.2])[region] * values[:, 1]
    strong = random.random(6000) < -np.expm1(-hazards[:, 0] * np.exp(shifts))
    assert list(choose_regression(Samples(("real", "local"), values, hazards, strong, region), 0).terms) == [
        "real"
    ]


def week_at(latitude, longitude, depth_km, *aftershocks):
    moved = {"latitude": latitude, "longitude": longitude, "depth_km": depth_km}
    events = [each._replace(**moved) for each in (MAINSHOCK, *aftershocks)]
    region = make_region(polygon=None, max_depth_km=None, eras=[{**LONG_ERA[0], "completeness": 4.5}])
    return issue_at(1 + len(aftershocks), events, region).estimated_week_chance


def test_fewer_aftershocks_are_expected_at_depth_and_on_an_oceanic_ridge():
    japan, ridge, tibet = (38, 142), (0, -17.5), (32, 88)
    assert week_at(*japan, 200) < 0.5 * week_at(*japan, 10)
    assert week_at(*ridge, 10) < 0.7 * week_at(*japan, 10) < 0.7 * week_at(*tibet, 10)
    assert week_at(*japan, math.nan) == week_at(*japan, 10)


def test_a_swarm_overcomes_a_quiet_regime():
    swarm = [quake(f"a{n}", n + 0.5, 5.3) for n in range(30)]
    assert week_at(19.4, -155.3, 1, *swarm) > 0.9 * week_at(38, 142, 1, *swarm) > 0.7


def test_a_lively_sequences_cascades_die_out_within_the_year(monkeypatch):
    swarm = [quake(f"a{n}", n / 4, 3.6 + n % 7 / 5, north=n / 9000) for n in range(1, 400)]
    fit = issue_at(100, [MAINSHOCK, *swarm]).fit
    limited = simulate(fit, Correction(), [365], np.array([-10]), 200)
    monkeypatch.setattr("aftlight.models.outlooks.simulation.MOST_OFFSPRING", math.inf)
    unlimited = simulate(fit, Correction(), [365], np.array([-10]), 200)
    assert limited.runaways[0] < 0.04 < 0.1 < unlimited.runaways[0]


def test_regions_that_share_a_mainshock_are_not_independent():
    main = sequences_at(1, [MAINSHOCK])["main"].mainshock
    same = main.model_copy(update={"time": main.time + timedelta(seconds=4), "latitude": 35.7})
    assert independent_regions([[main], [same], [main.model_copy(update={"latitude": 0})]]) == [
        [2],
        [2],
        [0, 1],
    ]


def test_runaway_cascades_are_stopped_and_counted():
    fit = issue_at(3, [MAINSHOCK, *LIVELY]).fit
    found = simulate(fit, Correction(shift=6), [7, 365], np.array([-25]), 50)
    assert 0 < found.runaways[0] <= found.runaways[1] and found.counts.max() == 5000


@pytest.mark.parametrize("longitude", [-117.5, 179.98])
def test_the_areas_follow_the_rupture_and_hold_the_simulated_events(longitude):
    events = [MAINSHOCK, *(quake(f"a{n}", n / 4, 3.6, east=n / 250) for n in range(1, 40))]
    events = [
        each._replace(longitude=(each.longitude + 117.5 + longitude + 180) % 360 - 180) for each in events
    ]
    issue = issue_at(12, events, make_region(polygon=None))
    features = area_features(issue.places, issue.observed.mainshock)
    wide, middle, narrow = areas = [shapely.geometry.shape(each["geometry"]) for each in features]
    assert all(each.is_valid and -180 <= each.bounds[0] < each.bounds[2] <= 180 for each in areas)
    assert all(part.bounds[2] - part.bounds[0] < 1 and part.exterior.is_ccw for part in wide.geoms)
    assert wide.area > middle.area > narrow.area and wide.buffer(1e-3).contains(narrow)
    assert middle.contains(shapely.Point(events[30].longitude, 35.5))
    assert not middle.contains(shapely.Point(longitude - 0.12, 35.5))
    simulated = simulate_catalogs(issue, 0.02, 20_000)
    held = [shapely.contains_xy(each, simulated.longitude, simulated.latitude).mean() for each in areas]
    assert held == pytest.approx([0.95, 0.8, 0.5], abs=0.07)


def test_simulated_catalogues_match_the_table_and_keep_their_empty_ones():
    issue = issue_at(24, [MAINSHOCK, *LIVELY])
    simulated, output = simulate_catalogs(issue, 7, 4000, 5.0), io.StringIO()
    assert len(set(simulated.catalog)) / 4000 == pytest.approx(issue.outlook.week_strong, abs=0.03)
    simulated.write_csep(output)
    numbers = [int(line.split(",")[5]) for line in output.getvalue().splitlines()[1:]]
    assert numbers == sorted(numbers) and set(numbers) == set(range(4000))
    assert simulate_catalogs(issue, 7, 200, 3.0).magnitude.min() == 3.0
    with pytest.raises(InputError, match="ask for fewer"):
        simulate_catalogs(issue, 7, 10_000, -1.0)


def test_simulated_catalogues_say_how_many_were_cut_short(monkeypatch):
    issue = issue_at(24, [MAINSHOCK, *LIVELY])
    assert simulate_catalogs(issue, 0.01, 50).warning is None
    monkeypatch.setattr("aftlight.models.outlooks.simulation.MOST_EVENTS", 5)
    simulated = simulate_catalogs(issue, 7, 200)
    full = np.count_nonzero(np.bincount(simulated.catalog) == 5)
    # A cascade that ends by itself at exactly the limit is not cut.
    assert 0 < simulated.stopped <= full < 200
    assert simulated.warning.startswith(f"{simulated.stopped} of 200 simulated catalogues")
