"""On simulated catalogues, whose true parameters and trees are known."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

import aftlight
from aftlight.basics.geo import Box, distance_km
from aftlight.errors import InputError
from aftlight.models.etas import fit
from aftlight.models.etas.fit import Likelihood, NoConvergenceError, fit_etas
from aftlight.models.etas.model import EtasModel, Parameters
from aftlight.models.etas.pairs import Pairs, to_theta
from aftlight.models.etas.rounded_places import rounding_cells, spread_in_cells
from aftlight.models.etas.simulate import Scenario, simulate
from aftlight.regions.earthquakes import select_earthquakes
from aftlight.research.clusters.etas import draw_parents, etas_clusters, roots_of
from aftlight.research.clusters.window import window_clusters
from aftlight.research.notebook.inputs import CatalogWarning
from tests.support.quakes import LIVELY, MAINSHOCK, MODELS, make_region, quake, sequences_at

TRUE = Parameters(k=0.035, alpha=1.7, c_days=0.01, p=1.2, d_km2=2, gamma=1.0, q=1.8)
# Across 180°, and crowded enough for sequences to overlap.
SCENARIO = Scenario(TRUE, Box(178.5, 181.5, -40, -37), datetime(2000, 1, 1, tzinfo=UTC), 6000, 1, 3.0)
REGION = make_region(
    polygon=None,
    radius_law="uhrhammer",
    eras=[{"start": "2000-01-01", "min_mainshock": 5, "completeness": 3}],
)


def simulated(seed=0, **changes):
    simulation = simulate(replace(SCENARIO, **changes), seed)
    return select_earthquakes(simulation.catalog, REGION), simulation.parents


@pytest.fixture(scope="module")
def model():
    return fit_etas(simulated()[0], REGION)


@pytest.mark.parametrize("seed", [1, 2])
def test_the_fit_recovers_the_true_parameters(seed):
    events, parents = simulated(seed)
    fitted = fit_etas(events, REGION)
    found = fitted.parameters
    assert (found.alpha, found.gamma, found.q) == pytest.approx((TRUE.alpha, TRUE.gamma, TRUE.q), abs=0.1)
    assert found.p == pytest.approx(TRUE.p, abs=0.04)
    assert (found.k, found.c_days, found.d_km2) == pytest.approx((TRUE.k, TRUE.c_days, TRUE.d_km2), rel=0.25)
    assert fitted.fit.background_share == pytest.approx(np.mean(parents < 0), abs=0.04)


def test_the_pruned_likelihood_matches_brute_force():
    events, _ = simulated(days=500)
    likelihood, theta = Likelihood(events, 30, 50, REGION.etas.pruning), np.append(to_theta(TRUE), 0)
    likelihood.prune(TRUE)
    pairs, excess = likelihood.pairs, (events.tenths - 30) / 10
    delays = pairs.days - pairs.days[:, None]
    km = distance_km(events.latitude[:, None], events.longitude[:, None], events.latitude, events.longitude)
    every = TRUE.rate(excess[:, None], np.abs(delays), km**2) * (delays > 0)
    kept = np.zeros(every.shape, dtype=bool)
    kept[np.repeat(np.arange(len(events)), np.diff(pairs.starts)), pairs.targets] = True
    assert kept.sum() == len(pairs.targets) < (delays > 0).sum() / 5
    assert every[~kept].max() <= pairs.floor
    assert pairs.rates(theta)[:, 0] == pytest.approx((every * kept).sum(axis=0), rel=1e-3)

    def survival(days):
        return (1 + np.maximum(days - pairs.days, 0) / TRUE.c_days) ** (1 - TRUE.p) / (TRUE.p - 1)

    offspring = np.sum(TRUE.k * np.exp(TRUE.alpha * excess) * (survival(50) - survival(pairs.days[-1])))
    totals = (every.sum(axis=0) + likelihood.background)[likelihood.scored]
    brute = np.log(totals).sum() - offspring - likelihood.chances.sum()
    assert likelihood.value(theta, pairs.rates(theta)) == pytest.approx(brute, abs=0.005 * len(events))


def test_the_slopes_are_those_of_the_rates():
    pairs, theta = Pairs(simulated(days=200)[0], 30, TRUE, 1e-8), to_theta(TRUE)
    here = pairs.rates(theta)
    for column, nudge in enumerate(1e-7 * np.eye(7)):
        numeric = (pairs.rates(theta + nudge)[:, 0] - here[:, 0]) / 1e-7
        assert here[:, column] == pytest.approx(numeric, rel=1e-3, abs=1e-5)


def test_etas_clusters_agree_with_the_true_trees_better_than_windows(model):
    events, parents = simulated()
    tree = dict(zip(events.id, roots_of(parents[:, None])[:, 0], strict=True))

    def agreement(clusters):
        overlaps = []
        for cluster in clusters:
            later = events.id[events.time_us > cluster.time_us]
            truth = {name for name in later if tree[name] == tree[cluster.mainshock.id]}
            overlaps.append(
                len(truth & set(cluster.aftershocks.id)) / len(truth | set(cluster.aftershocks.id))
            )
        return np.mean(overlaps)

    by_etas, by_window = (
        agreement(etas_clusters(events, REGION, model)),
        agreement(window_clusters(events, REGION)),
    )
    assert by_etas > by_window
    assert (by_etas, by_window) == pytest.approx((0.63, 0.53), abs=0.02)


def test_draws_follow_their_seed_and_ignore_later_events(model):
    events, _ = simulated()
    whole = draw_parents(events, model, 5)
    assert (draw_parents(events[:3000], model, 5) == whole[:3000]).all()
    assert (draw_parents(events, model, 6) != whole).any()


def test_a_fit_that_does_not_converge_is_an_error(monkeypatch):
    unclustered, _ = simulated(parameters=TRUE.model_copy(update={"k": 1e-9}), days=1500)
    with pytest.raises(NoConvergenceError, match=r"^[^=]*too little clustering[^=]*$"):
        fit_etas(unclustered, REGION)
    with pytest.raises(InputError, match="needs 200"):
        fit_etas(unclustered[:100], REGION)
    monkeypatch.setattr(fit, "_MOST_ITERATIONS", 2)
    with pytest.raises(NoConvergenceError, match=r"still moving[^=]*$"):
        fit_etas(simulated(days=1500)[0], REGION)


def rounded(events, cell, rows=True, decimals=4):
    def to_cell(degrees):
        return np.where(rows, (np.rint(degrees / cell) * cell).round(decimals), degrees)

    return replace(events, latitude=to_cell(events.latitude), longitude=to_cell(events.longitude))


@pytest.mark.parametrize("cell", [1 / 100, 1 / 60, 1 / 20, 1 / 10, 1 / 4, 1 / 2])
def test_the_cell_of_rounded_places_is_found_also_in_a_part(cell):
    events, _ = simulated(days=1000)
    assert not rounding_cells(events).any()
    assert set(rounding_cells(rounded(events, cell, decimals=3))) == {cell}
    rows = np.arange(len(events))
    for part in (rows < 300, rows % 5 == 0):
        cells = rounding_cells(rounded(events, cell, part))
        assert set(cells[part]) == {cell} and cells[~part].astype(bool).mean() < 0.01


def test_rounded_places_are_spread_for_the_fit_and_the_user_is_told():
    catalog = simulate(replace(SCENARIO, days=1000)).catalog
    with pytest.warns(CatalogWarning, match=f"rounded to 0.1° .{len(catalog):,} earthquakes"):
        fitted = aftlight.train(rounded(catalog, 0.1), REGION, kind="etas").model
    assert (fitted.parameters.alpha, fitted.parameters.p) == pytest.approx((TRUE.alpha, TRUE.p), abs=0.15)
    events, parents = simulated(days=1000)
    events = rounded(events, 0.1)
    drawn = draw_parents(events, fitted, 0)
    assert np.mean(drawn < 0) == pytest.approx(np.mean(parents < 0), abs=0.04)
    one, other = (spread_in_cells(events, fitted.fit.rounded_places) for _ in range(2))
    assert one.digest() == other.digest() and 0.049 < abs(one.latitude - events.latitude).max() <= 0.05


def test_hundredths_of_a_degree_are_spread_only_if_the_fit_needs_it():
    assert not fit_etas(rounded(simulated(days=500)[0], 0.01), REGION).fit.warning
    compact, _ = simulated(days=500, parameters=TRUE.model_copy(update={"d_km2": 0.02}))
    assert "0.01°" in fit_etas(rounded(compact, 0.01), REGION).fit.warning


def test_a_model_stored_without_rounded_places_keeps_its_version(model):
    stored = model.as_json()
    assert stored["fit"].pop("rounded_places") == []
    assert EtasModel.parse(stored, "").version == model.version
    assert "rounded_places" not in model.model_dump(exclude_defaults=True)["fit"]


def test_a_fit_that_shared_places_defeat_says_so():
    events, parents = simulated(days=500)
    root = roots_of(parents[:, None])[:, 0]
    pinned = replace(events, latitude=events.latitude[root], longitude=events.longitude[root])
    with pytest.raises(NoConvergenceError, match=r"exactly the place of an earlier one[^=]*$"):
        fit_etas(pinned, REGION)


def test_live_a_neighbours_events_are_left_out_and_later_events_change_nothing(model):
    # Busy enough at the mainshock for it to be independent of the swarm 19 km away.
    local = model.model_copy(update={"background": ((35.5, -117.5, 3, 5),)})
    neighbour = [quake("neighbour", -0.5, 5.0, north=0.175), quake("its child", -0.3, 4.8, north=0.175)]
    theirs = [quake(f"theirs{n}", -0.2 + n / 20, 4.9, north=0.175 + n / 5000) for n in range(12)]
    events, models = [*neighbour, *theirs, MAINSHOCK, *LIVELY], replace(MODELS, etas=local)
    first = sequences_at(6, events, models=models)["main"].forecasts[0]
    assert [each.id for each in first.events] == [each.id for each in LIVELY]
    assert first.left_out == tuple(each.id for each in theirs if each.time_us >= MAINSHOCK.time_us + 60e6)
    later = [quake(f"later{n}", 7 + n, 4.5, north=0.1) for n in range(9)]
    assert sequences_at(20, [*later, *events], models=models)["main"].forecasts[0] == first
