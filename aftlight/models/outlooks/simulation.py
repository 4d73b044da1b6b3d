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
from aftlight.models.outlooks.posterior import Fit
from aftlight.regions.region import LARGEST_MAGNITUDE

# A cascade that reaches this many simulated events is stopped, and is counted as a runaway.
MOST_EVENTS = 5000
# Fixed, so that the result is the same on any number of cores.
_CATALOGS_EACH_PART = 2500
_MOST_LISTED = 2_000_000
_NODES_DAYS = np.append(0, np.geomspace(1e-3, 4e4, 61))
_B_SIGMA = 0.1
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

        Each catalogue gives the exact chance for its own cascade of smaller events, so that a rare size needs
        no hit. Only the mean over catalogues is random.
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
    """Sizes below those simulated trigger nothing of their own, so they are Poisson given each cascade."""
    random, above, so_far = np.random.default_rng(1), np.ones(len(b)), 0
    for level in np.flatnonzero(levels < least)[::-1].tolist():
        factor = 10 ** (b * (least - levels[level]) / 10)
        so_far = so_far + random.poisson(
            np.minimum(totals * 10 ** (-least / 10) * (factor - above)[:, None], 1e12)
        )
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
        productivity = mean_factor * (fit.weights @ fit.points[:, 1])
        others = others + expected_from(fit.seen.neighbours, fit.days, nodes) / productivity
    return main, others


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
    ends = [*periods_days, *([window_days] if window_days and window_days > periods_days[-1] else [])]
    nodes = np.union1d(_NODES_DAYS[ends[-1] > _NODES_DAYS], [*ends, window_days or 0])
    main, others = direct_aftershocks(fit, correction, nodes)
    least = fit.least_trigger if listed_from is None else min(listed_from, fit.least_trigger)
    largest = max(round(10 * (LARGEST_MAGNITUDE - fit.seen.magnitude)), 5)
    sizes = np.arange(least, largest + 1)
    shares, scores, b_scores = _even_shares(catalogs)
    rows = np.minimum(fit.weights.cumsum().searchsorted(shares), len(fit.weights) - 1)
    factors = np.exp(correction.shift + correction.spread * scores)
    draws = np.column_stack([fit.points[rows] * factors[:, None], fit.points[rows, 1]])
    counts = np.zeros((catalogs, len(ends), len(levels)), dtype=np.int64)
    exposures, totals = np.zeros((catalogs, len(ends) + 1, len(levels))), np.zeros((catalogs, len(ends), 2))
    parts = -(-catalogs // _CATALOGS_EACH_PART)

    def run(part: int, room: int = 0) -> Floats:
        own, listing = np.arange(part, catalogs, parts), np.empty((room, 4))
        own_counts, own_exposures, own_totals = counts[own], exposures[own], totals[own]
        found = kernels.simulate_cascades(
            # Always as many, since each length of tuple would be compiled anew.
            tuple(np.random.default_rng([part, period]) for period in range(5)),
            draws[own],
            fit.p_index[rows[own]],
            np.array(fit.prior.p),
            fit.prior.c_days,
            fit.strength(sizes) * (sizes >= fit.least_trigger),
            main,
            others,
            nodes,
            nodes.searchsorted(ends),
            int(nodes.searchsorted(window_days)) if window_days else -1,
            least,
            levels,
            min(round(MOST_EVENTS * 10 ** ((fit.least_trigger - least) / 10)), _MOST_LISTED),
            own_counts,
            own_exposures,
            own_totals,
            listing,
        )
        if listed_from is not None and found > room:
            return run(part, found)
        counts[own], exposures[own], totals[own] = own_counts, own_exposures, own_totals
        listing = listing[:found]
        listing[:, 0] = own[listing[:, 0].astype(int)]
        return listing

    if parts == 1:
        listings = [run(0)]
    else:
        with ThreadPoolExecutor(min(parts, os.cpu_count() or 1)) as pool:
            listings = list(pool.map(run, range(parts)))
    for listing, before in zip(listings[1:], np.cumsum([len(each) for each in listings]), strict=False):
        listing[listing[:, 3] >= 0, 3] += before

    b = np.maximum(correction.small_b + _B_SIGMA * b_scores, 0.3)
    _add_small(counts, totals[:, :, 0], levels, least, b)
    exposures[:, :-1] = exposures[:, :-1].cumsum(axis=1)
    # The share of all simulated events that reach each level, or for smaller levels how many more there are.
    beyond = 10 ** ((least - largest - 1) / 10)
    share = np.where(
        levels >= least,
        (10 ** ((least - levels) / 10) - beyond) / (1 - beyond),
        10 ** (b[:, None] * (least - levels) / 10),
    )
    kept = [*range(len(periods_days)), *([-1] if window_days else [])]
    return Simulated(
        counts.cumsum(axis=1)[:, : len(periods_days)],
        exposures[:, kept] * np.maximum(share, 0)[:, None, :] * 10 ** (-least / 10),
        np.maximum.accumulate(totals[:, : len(periods_days), 1], axis=1).mean(axis=0),
        np.vstack(listings),
    )
