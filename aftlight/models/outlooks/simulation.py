"""Simulating whole cascades of aftershocks from a fit."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtri

from aftlight.basics.arrays import Floats, Ints
from aftlight.models.outlooks import kernels
from aftlight.models.outlooks.neighbours import expected_from
from aftlight.models.outlooks.posterior import OTHERS, Fit
from aftlight.models.rates.reasenberg_jones import omori_integral
from aftlight.regions.region import LARGEST_MAGNITUDE

# The numbers in this file are Aftlight's own choices.
# A cascade that reaches this many simulated events is stopped, and is counted as a runaway.
MOST_EVENTS = 5000
# The most direct aftershocks that a simulated earthquake has on average. From 1 up, a cascade need not end.
MOST_OFFSPRING = 0.8
_OFFSPRING_WITHIN_DAYS = 365
# With b = 1, the share of the earthquakes from a magnitude up that lie in its first tenth.
SHARE_IN_TENTH = 1 - 10**-0.1
# Fixed, so that the result is the same on any number of cores.
_CATALOGS_EACH_PART = 2500
# Always as many generators, one for each period, since each length of tuple would be compiled anew.
_MOST_PERIODS = 5
# The limit on one cascade, however small the listed events are.
_MOST_LISTED = 2_000_000
# The times after the issue at which the past's aftershocks are summed. Between two, the rate is even.
_NODES_DAYS = np.append(0, np.geomspace(1e-3, 4e4, 61))
# Even after a giant mainshock, an earthquake may be this many tenths larger.
LEAST_ROOM_TENTHS = 5
# Below the simulated sizes, b differs from one catalogue to the next.
_B_SIGMA = 0.1
_LEAST_B = 0.3
# NumPy refuses a Poisson mean that is far larger.
_LARGEST_MEAN = 1e12
# The fractional parts of an irrational number's multiples fill 0 to 1 evenly.
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Correction:
    """The rate that comes from the past is multiplied by exp(shift + spread × z), with z standard normal."""

    shift: float = 0
    spread: float = 0
    # The b-value below the simulated sizes.
    small_b: float = 1


@dataclass(frozen=True, eq=False)
class Simulated:
    """Arrays by catalogue, period and level. Periods all start at the issue, so they are cumulative."""

    counts: Ints
    # The chance of none in a catalogue is exp(−hazard). The last period is the rest of the window, if asked
    # for.
    hazards: Floats
    # By period, the share of catalogues that were stopped.
    runaways: Floats
    # If asked for, a row for each simulated event: catalogue, days after the issue, size and parent's row.
    events: Floats

    @cached_property
    def chances(self) -> Floats:
        """Of one or more, by period and level.

        It is the mean of 1 − exp(−hazard) over the catalogues. Each gives the exact chance for its own
        cascade of smaller events, so a rare size need not occur in any. Only the mean is random.
        """
        chances = -np.expm1(-self.hazards).mean(axis=0)
        # Chance alone could put a larger size's estimate a little above a smaller one's.
        return np.asarray(np.maximum.accumulate(chances[:, ::-1], axis=1)[:, ::-1])

    def count_quantiles(self, shares: Floats) -> Ints:
        """By share, period and level. Each is zero exactly where the chance of none reaches its share."""
        rows = np.ceil(shares * len(self.counts) - 1e-9).astype(np.int64) - 1
        counts = np.sort(self.counts, axis=0)[rows]
        is_none = shares[:, None, None] <= 1 - self.chances[: counts.shape[1]]
        return np.where(is_none, 0, np.maximum(counts, 1))


@cache
def _even_shares(count: int) -> tuple[Floats, Floats, Floats]:
    """Evenly spread draws: shares for the posterior, and normal scores for the correction and for b."""
    steps = np.arange(count) + 0.5
    return steps / count, ndtri(steps * _GOLDEN % 1), ndtri(steps * math.sqrt(2) % 1)


def _add_small(counts: Ints, totals: Floats, levels: Ints, least: int, b: Floats) -> None:
    """Add the events below the simulated sizes, which trigger nothing, and so are Poisson in each cascade.

    By the Gutenberg-Richter law, a level has 10^(b (least − level)/10) times the rate of the least size.
    """
    random = np.random.default_rng(1)
    above = np.ones(len(b))
    so_far = 0
    for level in np.flatnonzero(levels < least)[::-1].tolist():
        factor = 10 ** (b * (least - levels[level]) / 10)
        expected = totals * 10 ** (-least / 10) * (factor - above)[:, None]
        so_far = so_far + random.poisson(np.minimum(expected, _LARGEST_MEAN))
        counts[:, :, level] += so_far
        above = factor


def direct_aftershocks(fit: Fit, correction: Correction, nodes: Floats) -> tuple[Floats, Floats]:
    """By p and node, what the mainshock and the others trigger directly, for a = 0.

    `nodes` are days after the issue, from 0. The larger earthquakes outside the circle count with the others.
    They are scaled so that they keep their own mean, whatever this sequence's productivity and correction.
    """
    main, others = (each - each[:, :1] for each in fit.integrals(fit.days + nodes))
    if fit.seen.neighbours:
        mean_factor = math.exp(correction.shift + correction.spread**2 / 2)
        productivity = mean_factor * (fit.weights @ fit.points[:, OTHERS])
        others = others + expected_from(fit.seen.neighbours, fit.days, nodes) / productivity
    return main, others


def _level_shares(levels: Ints, least: int, largest: int, b: Floats) -> Floats:
    """By catalogue and level, the events of at least that level, as a share of those that are simulated.

    It follows the Gutenberg-Richter law, cut off above the largest size. Below the least size it exceeds 1.
    """
    beyond = 10 ** ((least - largest - 1) / 10)
    simulated = (10 ** ((least - levels) / 10) - beyond) / (1 - beyond)
    shares = np.tile(np.maximum(simulated, 0), (len(b), 1))
    is_smaller = levels < least
    shares[:, is_smaller] = 10 ** (b[:, None] * (least - levels[is_smaller]) / 10)
    return shares


def _highest_productivity(triggering: kernels.Triggering) -> Floats:
    """By p, the productivity at which an earthquake has `MOST_OFFSPRING` direct aftershocks in a year.

    That mean is productivity × ∫ (t + c)^−p dt × Σ strength × 10^(−size/10) × `SHARE_IN_TENTH`, over the
    sizes. A lively sequence's posterior can lie higher, but its burst does not last.
    """
    sizes = triggering.least + np.arange(len(triggering.strengths))
    all_sizes = triggering.strengths @ 10 ** (-sizes / 10) * SHARE_IN_TENTH
    decay = [omori_integral(0, _OFFSPRING_WITHIN_DAYS, p, triggering.c_days) for p in triggering.p]
    return np.asarray(MOST_OFFSPRING / (all_sizes * np.array(decay)))


def _join(listings: list[Floats]) -> Floats:
    """Put the parts' events in one listing, and renumber their parents to match."""
    before = 0
    for listing in listings:
        listing[listing[:, kernels.PARENT] >= 0, kernels.PARENT] += before
        before += len(listing)
    return np.vstack(listings)


def simulate(
    fit: Fit,
    correction: Correction,
    periods_days: Sequence[float],
    levels: Ints,
    catalogs: int,
    *,
    window_days: float | None = None,
    listed_from: int | None = None,
) -> Simulated:
    """Draw parameters from the posterior, and simulate a catalogue for each draw.

    `periods_days` and `window_days` are lengths from the time of issue. `levels` are ascending sizes, in
    tenths above the mainshock. Magnitudes follow the Gutenberg-Richter law with b = 1, up to M9.5. With
    `listed_from`, the events of at least that size are kept too. The same arguments give the same result, bit
    for bit.
    """
    periods = len(periods_days)
    ends = list(periods_days)
    if window_days and window_days > ends[-1]:
        ends.append(window_days)
    nodes = np.union1d(_NODES_DAYS[ends[-1] > _NODES_DAYS], [*ends, window_days or 0])
    window_node = int(nodes.searchsorted(window_days)) if window_days else -1
    asked = kernels.Asked(levels, nodes.searchsorted(ends), window_node)
    past = kernels.Past(nodes, *direct_aftershocks(fit, correction, nodes))

    least = fit.least_trigger if listed_from is None else min(listed_from, fit.least_trigger)
    largest = max(round(10 * (LARGEST_MAGNITUDE - fit.seen.magnitude)), LEAST_ROOM_TENTHS)
    sizes = np.arange(least, largest + 1)
    triggering = kernels.Triggering(
        p=np.array(fit.prior.p),
        c_days=fit.prior.c_days,
        least=least,
        strengths=fit.strength(sizes) * (sizes >= fit.least_trigger),
        most_events=min(round(MOST_EVENTS * 10 ** ((fit.least_trigger - least) / 10)), _MOST_LISTED),
    )

    shares, scores, b_scores = _even_shares(catalogs)
    rows = np.minimum(fit.weights.cumsum().searchsorted(shares), len(fit.weights) - 1)
    factors = np.exp(correction.shift + correction.spread * scores)
    # The correction is for the past alone, so the events to come keep the plain productivity.
    to_come = np.minimum(fit.points[rows, OTHERS], _highest_productivity(triggering)[fit.p_index[rows]])
    draws = np.column_stack([fit.points[rows] * factors[:, None], to_come])
    counts = np.zeros((catalogs, len(ends), len(levels)), dtype=np.int64)
    exposures = np.zeros((catalogs, len(ends) + 1, len(levels)))
    totals = np.zeros((catalogs, len(ends), 2))
    parts = math.ceil(catalogs / _CATALOGS_EACH_PART)

    def run(part: int, room: int = 0) -> Floats:
        own = slice(part, catalogs, parts)
        randoms = tuple(np.random.default_rng([part, period]) for period in range(_MOST_PERIODS))
        tallies = kernels.Tallies(
            counts[own].copy(), exposures[own].copy(), totals[own].copy(), np.empty((room, 4))
        )
        found = kernels.run_cascades(
            randoms, draws[own].copy(), fit.p_index[rows[own]], triggering, past, asked, tallies
        )
        if listed_from is not None and found > room:
            return run(part, found)
        counts[own] = tallies.counts
        exposures[own] = tallies.exposures
        totals[own] = tallies.totals
        listing = tallies.listing[:found]
        listing[:, kernels.CATALOG] = part + parts * listing[:, kernels.CATALOG]
        return listing

    with ThreadPoolExecutor(min(parts, os.cpu_count() or 1)) as pool:
        listings = list(pool.map(run, range(parts)))

    b = np.maximum(correction.small_b + _B_SIGMA * b_scores, _LEAST_B)
    _add_small(counts, totals[:, :, kernels.WHOLE_RATE], levels, least, b)
    exposures[:, :-1] = exposures[:, :-1].cumsum(axis=1)
    kept = list(range(periods))
    if window_days:
        kept.append(-1)
    level_shares = _level_shares(levels, least, largest, b)[:, None, :]
    return Simulated(
        counts=counts.cumsum(axis=1)[:, :periods],
        hazards=exposures[:, kept] * level_shares * 10 ** (-least / 10),
        runaways=np.maximum.accumulate(totals[:, :periods, kernels.STOPPED], axis=1).mean(axis=0),
        events=_join(listings),
    )
