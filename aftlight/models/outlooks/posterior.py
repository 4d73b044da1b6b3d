"""Updating the ETAS model with a sequence."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.models.outlooks import kernels
from aftlight.models.outlooks.surroundings import COUNTED_SIZE, STRONG_SIZE, Events, Surroundings
from aftlight.regions.regimes import DEEP_OFFSET, GLOBAL_PRODUCTIVITY

# The columns of `Fit.points`.
MAIN, OTHERS, BACKGROUND = range(3)

# These limits are Aftlight's own choices. A size is in tenths of a magnitude above Mm.
# The smallest sizes that are fitted and that trigger, where the catalogue is complete so far down.
LEAST_SIZE = -35
_LEAST_TRIGGER = -25
# The size beyond which triggering stops growing.
STRONGEST_TRIGGER = 15
# For speed, only about so many of the largest earthquakes are used.
_MOST_FITTED = 600
_MOST_TRIGGERS = 400
_MOST_EARLIER_TRIGGERS = 100
# The likelihood's bands of magnitude. The last band ends above any possible size.
_BAND_TENTHS = 5
_TOP_SIZE = 200
# Of the incomplete times after large earthquakes, only the longest are left out, and none under 30 s.
_MOST_GAPS = 20
_SHORTEST_GAP_DAYS = 1 / 2880
_MAINSHOCK_DAYS = np.zeros(1)
_MAINSHOCK_STRENGTH = np.ones(1)
# The posterior's grid, in standard deviations from each prior's mean.
_MAIN_SCORES = np.linspace(-2.8, 2.8, 15)
_OTHERS_SCORES = np.linspace(-2.4, 2.4, 9)
_BACKGROUND_SCORES = np.array([-1.5, 0, 1.5])


@dataclass(frozen=True)
class Prior:
    """The rate of earthquakes of at least M, per day, is

        background + Σ 10^(a + alpha (m − Mm) − (M − Mm)) (t − t_i + c)^−p

    over the earlier earthquakes i, of magnitude m. The mainshock has its own a, and the others share a second
    one. Each has a normal prior, and so has log10 of the background. p takes one of three values.

    The mainshock's prior moves toward that of its tectonic regime. The others' prior does not, because a
    regime of few aftershocks can still have a long swarm, as Kīlauea had. Both are lower at depth.

    a = −2.43 and alpha = 1 are the USGS's global values. The rest are Aftlight's own choices.
    """

    main_a: float = GLOBAL_PRODUCTIVITY
    main_sigma: float = 0.4
    others_a: float = GLOBAL_PRODUCTIVITY
    others_sigma: float = 0.2
    alpha: float = 1.0
    p: tuple[float, ...] = (0.9, 1.02, 1.14)
    c_days: float = 0.005
    background_sigma: float = 0.3
    # Where no history is known: the rate a day, as if of at least Mm, and its spread.
    unknown_background: tuple[float, float] = (3e-5, 0.7)
    # How much an earthquake below Mm − 2 counts in the likelihood.
    small_weight: float = 0.3
    # The share of the regime's difference from the global a that is taken, and what a deep mainshock adds.
    regime_weight: float = 0.6
    deep_offset: float = DEEP_OFFSET


@cache
def _grid(prior: Prior) -> tuple[Floats, Ints, Floats]:
    """Rows of the two productivities and the background's standard score, each with its p and log prior."""
    axes = np.meshgrid(_MAIN_SCORES, _OTHERS_SCORES, _BACKGROUND_SCORES, np.arange(len(prior.p)))
    main, others, background, p_index = (each.ravel() for each in axes)
    main_productivity = 10 ** (prior.main_a + prior.main_sigma * main)
    others_productivity = 10 ** (prior.others_a + prior.others_sigma * others)
    points = np.column_stack([main_productivity, others_productivity, background])
    return points, p_index.astype(np.int64), -0.5 * (main**2 + others**2 + background**2)


def _floor(sizes: Ints, least: int, most: int) -> int:
    """Raised until about `most` of these sizes are left, since a swarm's largest say enough of it."""
    return max(least, int(np.partition(sizes, -most)[-most])) if len(sizes) > most else least


@dataclass(frozen=True, eq=False)
class Fit:
    """What is known of a sequence's ETAS parameters, `days` after its mainshock.

    The posterior is on a grid. The likelihood is that of a Poisson process, in bands of half a magnitude.
    Each band leaves out the time after every large earthquake in which it is incomplete, which lasts while F
    m − G − H log10 t is above it. The model follows the Bayesian ETAS of Barall and van der Elst (2025).
    """

    seen: Surroundings
    days: float
    # The catalogue may end before the time of issue.
    known_days: float
    prior: Prior = Prior()
    # Earlier spans, in days, in which earthquakes may be missing. The likelihood leaves them out.
    gaps_days: tuple[tuple[float, float], ...] = ()

    @cached_property
    def least_trigger(self) -> int:
        """The size from which earthquakes trigger others, in the fit and in the simulation alike."""
        # A strong earthquake always may, however incomplete the catalogue is.
        least = min(max(self.seen.least_size, _LEAST_TRIGGER), STRONG_SIZE)
        return _floor(self.seen.aftershocks.size, least, _MOST_TRIGGERS)

    @cached_property
    def least_fitted(self) -> int:
        """The size from which aftershocks count in the likelihood."""
        return _floor(self.seen.aftershocks.size, max(self.seen.least_size, LEAST_SIZE), _MOST_FITTED)

    def strength(self, sizes: Ints) -> Floats:
        """Give 10^(alpha (m − Mm)): how much each size triggers, compared with an earthquake of Mm."""
        return np.asarray(10 ** (self.prior.alpha * np.minimum(sizes, STRONGEST_TRIGGER) / 10))

    @cached_property
    def triggers(self) -> Events:
        """The aftershocks, and those of the earlier earthquakes that matter most."""
        events = self.seen.inside[self.seen.inside.size >= self.least_trigger]
        earlier = int(events.days.searchsorted(0, side="right"))
        effect = self.strength(events.size[:earlier]) / (1 - events.days[:earlier])
        kept = np.sort(np.argsort(-effect, kind="stable")[:_MOST_EARLIER_TRIGGERS])
        return events[np.append(kept, np.arange(earlier, len(events)))]

    def integrals(self, times: Floats) -> tuple[Floats, Floats]:
        """By p and time, the mainshock's and the others' direct aftershocks so far, for a = 0."""
        return self._sums(kernels.integrated_sums, times, np.array(self.prior.p))

    def direct_parts(self, length_days: float) -> Floats:
        """By point of the grid and by source, the direct aftershocks of at least Mm in the next days."""
        integrals = self.integrals(np.array([self.days, self.days + length_days]))
        main, others = ((each[:, 1] - each[:, 0])[self.p_index] for each in integrals)
        return np.asarray(self.points * np.column_stack([main, others, np.full(len(main), length_days)]))

    @cached_property
    def _trigger_strengths(self) -> Floats:
        return self.strength(self.triggers.size)

    def _sums(self, kernel: Callable[..., Floats], times: Floats, powers: Floats) -> tuple[Floats, Floats]:
        """Sum a kernel over the mainshock, which has time 0 and strength 1, and over the other triggers."""
        main = kernel(times, _MAINSHOCK_DAYS, _MAINSHOCK_STRENGTH, powers, self.prior.c_days)
        others = kernel(times, self.triggers.days, self._trigger_strengths, powers, self.prior.c_days)
        return main, others

    def _incomplete_spans(self, sizes: list[int]) -> Iterator[list[tuple[float, float]]]:
        """For each size, the longest times in which it is incomplete after a large earthquake."""
        network = self.seen.network
        events = self.seen.inside.between(-1, math.inf)
        magnitudes = self.seen.magnitude + np.concatenate([events.size, [0]]) / 10
        # The completeness one day after each earthquake, less Mm.
        after_a_day = network.f * magnitudes - network.g - self.seen.magnitude
        longest = (-after_a_day).argsort(kind="stable")[:_MOST_GAPS]
        starts = np.concatenate([events.days, _MAINSHOCK_DAYS])[longest].tolist()
        lengths = 10 ** ((after_a_day[longest] - np.array(sizes)[:, None] / 10) / network.h)
        for of_size in lengths.tolist():
            spans = zip(starts, of_size, strict=True)
            yield [(start, start + length) for start, length in spans if length > _SHORTEST_GAP_DAYS]

    def _complete_spans(self, incomplete: list[tuple[float, float]]) -> Floats:
        """The starts and ends, in turn, of the known times that are left."""
        edges = [0.0]
        for start, end in sorted([*incomplete, *self.gaps_days]):
            if start > edges[-1]:
                edges += [start, end]
            edges[-1] = max(edges[-1], end)
        return np.minimum([*edges, math.inf], self.known_days)

    @cached_property
    def _bands(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The fitted events' times and weights, and the edges of complete spans with signed weights."""
        events = self.seen.aftershocks
        small_floors = range(self.least_fitted, COUNTED_SIZE, _BAND_TENTHS)
        large_floors = range(max(self.least_fitted, COUNTED_SIZE), 1, _BAND_TENTHS)
        floors = [*small_floors, *large_floors] or [self.least_fitted]
        ceilings = [*floors[1:], _TOP_SIZE]
        times = []
        weights = []
        edges = []
        signs = []
        for floor, ceiling, incomplete in zip(floors, ceilings, self._incomplete_spans(floors), strict=True):
            spans = self._complete_spans(incomplete)
            weight = self.prior.small_weight if floor < COUNTED_SIZE else 1.0
            days = events.days[(events.size >= floor) & (events.size < ceiling)]
            # A time is in a complete span when an odd number of edges lie before it.
            days = days[spans.searchsorted(days) % 2 == 1]
            # The band's rate, as a multiple of that of at least Mm, with b = 1.
            band_rate = 10 ** (-floor / 10) - 10 ** (-ceiling / 10)
            times.append(days)
            weights += [weight] * len(days)
            edges.append(spans)
            signs += [-weight * band_rate, weight * band_rate] * (len(spans) // 2)
        return np.concatenate(times), np.array(weights, np.float64), np.concatenate(edges), np.array(signs)

    @cached_property
    def points(self) -> Floats:
        """A row for each point of the grid: 10^a of the mainshock, 10^a of the others, and the background."""
        rate, sigma = self.prior.unknown_background
        if self.seen.background is not None:
            rate = self.seen.background
            sigma = self.prior.background_sigma
        points = _grid(self.prior)[0].copy()
        points[:, MAIN] *= 10 ** (self.prior.regime_weight * self.seen.regime_offset)
        points[:, [MAIN, OTHERS]] *= 10 ** (self.prior.deep_offset * self.seen.deepness)
        points[:, BACKGROUND] = rate * 10 ** (sigma * points[:, BACKGROUND])
        return points

    @cached_property
    def p_index(self) -> Ints:
        """For each point of the grid, which of the prior's values of p it has."""
        return _grid(self.prior)[1]

    def _expected(self, edges: Floats, signs: Floats) -> Floats:
        """At each point of the grid, the weighted number of events in some spans."""
        times = np.array(sorted(set(edges.tolist())))
        signs = np.bincount(times.searchsorted(edges), signs).astype(np.float64)
        main, others = ((each @ signs)[self.p_index] for each in self.integrals(times))
        from_earthquakes = self.points[:, MAIN] * main + self.points[:, OTHERS] * others
        return np.asarray(from_earthquakes + self.points[:, BACKGROUND] * (times @ signs))

    @cached_property
    def weights(self) -> Floats:
        """Give the posterior probability of each point of the grid.

        Up to a constant, its logarithm is ln prior + Σ w ln λ − ∫ w λ dt. Here λ is the rate of `Prior`, w is
        a band's weight, and the sum is over the fitted earthquakes. The integral is over each band's
        complete times.
        """
        times, weights, edges, signs = self._bands
        main, others = self._sums(kernels.decay_sums, times, -np.array(self.prior.p))
        log_posterior = kernels.log_rate_sums(self.points, self.p_index, main, others, weights)
        log_posterior += _grid(self.prior)[2] - self._expected(edges, signs)
        posterior = np.exp(log_posterior - log_posterior.max())
        return np.asarray(posterior / posterior.sum())

    def observed_and_expected(self, since_days: float) -> tuple[float, float]:
        """The weighted numbers of fitted events since a time: in the catalogue, and in the model."""
        times, weights, edges, signs = self._bands
        expected = self.weights @ self._expected(np.maximum(edges, since_days), signs)
        return float(weights[times > since_days].sum()), max(float(expected), 0)
