import numpy as np
import pytest

from aftlight.models.rates.reasenberg_jones import Posterior, omori_integral
from aftlight.models.rates.table import schedule_around
from aftlight.regions.rate_settings import RateSettings

NOTHING = np.array([]), np.array([], dtype=np.int64)
SHARES = np.array([0.025, 0.5, 0.975])


def simulate(random, parameters, a, days, least):
    """Aftershocks of an M6 by thinning, which shares no formula with the code under test."""
    edges = np.append(0, np.geomspace(1e-4, days, 200))
    peak = 10 ** (a + parameters.b * (6 - least)) * (edges[:-1] + parameters.c_days) ** -parameters.p
    piece = np.repeat(np.arange(200), random.poisson(peak * np.diff(edges)))
    times = random.uniform(edges[piece], edges[piece + 1])
    kept = (
        random.random(len(times))
        < ((edges[piece] + parameters.c_days) / (times + parameters.c_days)) ** parameters.p
    )
    sizes = least + random.exponential(1 / (parameters.b * np.log(10)), kept.sum())
    return times[kept], np.floor(sizes * 10 + 1e-9).astype(np.int64)


def test_new_zealand_check_values():
    parameters = RateSettings(a=-1.66, sigma=0, b=1.03, c_days=0.03, p=1.02).parameters(3)
    fixed = Posterior.after(parameters, 6.0, *NOTHING, 0.25)
    assert [round(fixed.probability(5.0, 0.25, days), 3) for days in (7, 30, 120)] == [0.528, 0.658, 0.747]


def test_the_integral_is_continuous_at_p_of_one():
    assert omori_integral(1, 9, 1, 0.1) == pytest.approx(omori_integral(1, 9, 1 + 1e-6, 0.1), rel=1e-5)


def test_the_prior_forecast_matches_direct_simulation():
    random, parameters = np.random.default_rng(1), RateSettings().parameters(3)
    draws = [a for a in random.normal(parameters.a, parameters.sigma, 4000) if -4.5 <= a <= -0.5]
    later = [sizes[times > 1] for times, sizes in (simulate(random, parameters, a, 8, 3) for a in draws)]
    prior = Posterior.after(parameters, 6.0, *NOTHING, 0)
    assert prior.probability(5.0, 1, 8) == pytest.approx(
        np.mean([(each >= 50).any() for each in later]), abs=0.02
    )
    simulated = np.quantile([len(each) for each in later], SHARES)
    assert prior.count_quantiles(3.0, 1, 8, SHARES) == pytest.approx(simulated, rel=0.12, abs=1)


@pytest.mark.parametrize("network", ["dense", "global"])
def test_the_posterior_is_calibrated_although_early_events_are_missed(network):
    random, parameters = np.random.default_rng(2), RateSettings(network=network).parameters(2.5)
    errors, chances, outcomes, covered = [], [], [], []
    for a in random.normal(parameters.a, parameters.sigma, 600).clip(-4.4, -0.8):
        times, sizes = simulate(random, parameters, a, 7, 2.5)
        seen = (times <= 0.25) & (
            sizes / 10 >= parameters.f * 6 - parameters.g - parameters.h * np.log10(times)
        )
        posterior = Posterior.after(parameters, 6.0, times[seen], sizes[seen], 0.25)
        low, _, high = posterior.count_quantiles(3.0, 0.25, 7, SHARES)
        errors.append(posterior.weights @ posterior.a - a)
        chances.append(posterior.probability(4.5, 0.25, 7))
        outcomes.append((sizes[times > 0.25] >= 45).any())
        covered.append(low <= (sizes[times > 0.25] >= 30).sum() <= high)
    assert abs(np.mean(errors)) < 0.03 and np.std(errors) < 0.4
    assert np.mean(chances) == pytest.approx(np.mean(outcomes), abs=0.04)
    assert np.mean(covered) >= 0.94


@pytest.mark.parametrize(
    ("hours", "around"),
    [
        (0.1, (None, 1 / 6)),
        (0.5, (0.5, 5 / 6)),
        (3, (2, 4)),
        (30, (24, 48)),
        (335, (312, 336)),
        (600, (504, 672)),
    ],
)
def test_the_usgs_schedule(hours, around):
    assert schedule_around(hours) == around
