"""What plain ETAS misses, as the terms of a regression on its rate."""

import math

import numpy as np

from aftlight.catalogs.magnitudes import b_positive
from aftlight.models.outlooks.posterior import BACKGROUND, LEAST_SIZE, MAIN, OTHERS, Fit
from aftlight.models.outlooks.surroundings import COUNTED_SIZE
from aftlight.models.rates.reasenberg_jones import omori_integral
from aftlight.models.sequences.observed import RECENT_DAYS

WEEK_DAYS = 7
# These are Aftlight's own choices. The shipped regression was fitted with them, so a change needs a new fit.
# Omori's p for the earthquakes around the circle.
_NEARBY_P = 1.07
# b-positive starts from as many differences' worth of b = 1.
_B_PRIOR_COUNT = 30
# "Recent" is the last quarter of the sequence's age, and at most this long.
_LONGEST_RECENT_DAYS = 3
# The largest aftershock counts as no smaller than this size.
_LEAST_LARGEST = -25
# Added to the aftershocks' median distance, so that its logarithm is finite.
_LEAST_SCATTER_RADII = 0.05
_LOG_SCATTER_WITHOUT_AFTERSHOCKS = -1.0


def b_value(fit: Fit) -> float:
    """Estimate the sequence's b-value by b-positive, from the aftershocks that are large enough to fit."""
    sizes = fit.seen.aftershocks.size
    return b_positive(sizes[sizes >= fit.least_fitted], _B_PRIOR_COUNT)


def terms(fit: Fit) -> dict[str, float]:
    """Measure a sequence for the regression. docs/outlook.md says what each term is.

    Earthquakes below the completeness are left out, since one source lists them and another does not.
    """
    seen = fit.seen
    days = fit.days
    recent_from_days = days - min(days / 4, _LONGEST_RECENT_DAYS)

    # What plain ETAS expects in the week from the mainshock, from the others and from the background.
    integrals = fit.integrals(np.array([days, days + WEEK_DAYS]))
    main, others = ((each[:, 1] - each[:, 0])[fit.p_index] for each in integrals)
    parts = fit.weights @ (fit.points * np.column_stack([main, others, np.full(len(main), WEEK_DAYS)]))
    expected_in_week = float(parts.sum())

    after = seen.aftershocks[seen.aftershocks.size >= max(seen.least_size, LEAST_SIZE)]
    least_counted = max(seen.least_size, COUNTED_SIZE)
    counted = after[after.size >= least_counted]
    small = after[after.size < fit.least_trigger]
    foreshocks = seen.inside.between(-RECENT_DAYS, 0)
    scatter = _LOG_SCATTER_WITHOUT_AFTERSHOCKS
    if len(after):
        scatter = math.log(_LEAST_SCATTER_RADII + np.median(np.hypot(after.east, after.north)))

    ring = seen.ring[seen.ring.size >= max(fit.least_trigger, seen.least_size)]
    decay = omori_integral(days - ring.days, days + WEEK_DAYS - ring.days, _NEARBY_P, fit.prior.c_days)
    expected_from_ring = 10**fit.prior.others_a * fit.strength(ring.size) @ decay

    def surprise(since_days: float) -> float:
        observed, expected = fit.observed_and_expected(since_days)
        return math.log((observed + 1) / (expected + 1))

    return {
        "rate": math.log(expected_in_week),
        "age": math.log(days),
        "mainshock_share": parts[MAIN] / expected_in_week,
        "background_share": parts[BACKGROUND] / expected_in_week,
        "background": math.log(fit.weights @ fit.points[:, BACKGROUND]),
        "productivity": float(fit.weights @ np.log(fit.points[:, OTHERS])),
        "surprise": surprise(0),
        "half_surprise": surprise(days / 2),
        "recent_surprise": surprise(recent_from_days),
        "count": math.log1p(len(counted)),
        "recent_count": math.log1p(np.count_nonzero(counted.days > recent_from_days)),
        "small_count": math.log1p(len(small)),
        "recent_small_count": math.log1p(np.count_nonzero(small.days > recent_from_days)),
        "foreshocks": math.log1p(np.count_nonzero(foreshocks.size >= least_counted)),
        "nearby": math.log1p(expected_from_ring / expected_in_week),
        "largest": int(after.size.max(initial=max(seen.least_size, _LEAST_LARGEST))) / 10,
        "b_value": math.log(b_value(fit)),
        "scatter": scatter,
        "completeness": least_counted / 10,
    }
