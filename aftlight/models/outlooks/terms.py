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
# Added to the others' share of the rate, so that its logarithm is finite.
_LEAST_SHARE = 0.01
# Each independent earthquake of the background brings about one more with it.
_BACKGROUND_WITH_AFTERSHOCKS = 2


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

    # What plain ETAS expects in the week from the mainshock, from the others and from the background.
    parts = fit.weights @ fit.direct_parts(WEEK_DAYS)
    expected_in_week = float(parts.sum())
    shares = parts / expected_in_week
    background = float(fit.weights @ fit.points[:, BACKGROUND])

    least_counted = max(seen.least_size, COUNTED_SIZE)
    foreshocks = np.count_nonzero(seen.inside.between(-RECENT_DAYS, 0).size >= least_counted)
    usual = _BACKGROUND_WITH_AFTERSHOCKS * background * RECENT_DAYS * 10 ** (-least_counted / 10)

    ring = seen.ring[seen.ring.size >= max(fit.least_trigger, seen.least_size)]
    decay = omori_integral(days - ring.days, days + WEEK_DAYS - ring.days, _NEARBY_P, fit.prior.c_days)
    expected_from_ring = 10**fit.prior.others_a * fit.strength(ring.size) @ decay

    observed_lately, expected_lately = fit.observed_and_expected(days / 2)

    return {
        "rate": math.log(expected_in_week),
        "age": math.log(days),
        "others_share": math.log(_LEAST_SHARE + shares[OTHERS]),
        "background_share": shares[BACKGROUND],
        "background": math.log(background),
        "productivity": float(fit.weights @ np.log(fit.points[:, OTHERS])),
        "half_surprise": math.log((observed_lately + 1) / (expected_lately + 1)),
        "extra_foreshocks": math.log((foreshocks + 1) / (usual + 1)),
        "nearby": math.log1p(expected_from_ring / expected_in_week),
        "completeness": max(seen.least_size, LEAST_SIZE) / 10,
        "thinness": least_counted / 10,
        "deep_mainshock_share": seen.deepness * shares[MAIN],
    }
