"""What plain ETAS misses, as the terms of a regression on its rate."""

import math

import numpy as np

from aftlight.catalogs.magnitudes import b_positive
from aftlight.models.outlooks.posterior import LEAST_SIZE, Fit
from aftlight.models.rates.reasenberg_jones import omori_integral

WEEK_DAYS = 7
_NEARBY_P = 1.07
# b-positive starts from as many differences' worth of b = 1.
_B_PRIOR_COUNT = 30


def b_value(fit: Fit) -> float:
    sizes = fit.seen.aftershocks.size
    return b_positive(sizes[sizes >= fit.least_fitted], _B_PRIOR_COUNT)


def terms(fit: Fit) -> dict[str, float]:
    """Measure a sequence for the regression. docs/outlook.md says what each term is.

    Earthquakes below the completeness are left out, since one source lists them and another does not.
    """
    seen, days, prior = fit.seen, fit.days, fit.prior
    integrals = fit.integrals(np.array([days, days + WEEK_DAYS]))
    main, others = ((each[:, 1] - each[:, 0])[fit.p_index] for each in integrals)
    parts = fit.weights @ (fit.points * np.column_stack([main, others, np.full(len(main), WEEK_DAYS)]))
    total, lately = float(parts.sum()), days - min(days / 4, 3)
    after = seen.aftershocks[seen.aftershocks.size >= max(seen.least_size, LEAST_SIZE)]
    least_counted = max(seen.least_size, -20)
    counted, small = after[after.size >= least_counted], after[after.size < fit.least_trigger]
    ring = seen.ring[seen.ring.size >= max(fit.least_trigger, seen.least_size)]
    decay = omori_integral(days - ring.days, days + WEEK_DAYS - ring.days, _NEARBY_P, prior.c_days)

    def surprise(since_days: float) -> float:
        observed, expected = fit.observed_and_expected(since_days)
        return math.log((observed + 1) / (expected + 1))

    return {
        "rate": math.log(total),
        "age": math.log(days),
        "mainshock_share": parts[0] / total,
        "background_share": parts[2] / total,
        "background": math.log(fit.weights @ fit.points[:, 2]),
        "productivity": float(fit.weights @ np.log(fit.points[:, 1])),
        "surprise": surprise(0),
        "half_surprise": surprise(days / 2),
        "recent_surprise": surprise(lately),
        "count": math.log1p(len(counted)),
        "recent_count": math.log1p(np.count_nonzero(counted.days > lately)),
        "small_count": math.log1p(len(small)),
        "recent_small_count": math.log1p(np.count_nonzero(small.days > lately)),
        "foreshocks": math.log1p(np.count_nonzero(seen.inside.between(-30, 0).size >= least_counted)),
        "nearby": math.log1p(10**prior.others_a * fit.strength(ring.size) @ decay / total),
        "largest": int(after.size.max(initial=max(seen.least_size, -25))) / 10,
        "b_value": math.log(b_value(fit)),
        "scatter": math.log(0.05 + np.median(np.hypot(after.east, after.north))) if len(after) else -1.0,
        "completeness": least_counted / 10,
    }
