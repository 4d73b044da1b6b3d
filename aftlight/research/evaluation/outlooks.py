"""The hindcast of outlooks: those that a live service would have issued, each with the week that followed."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from aftlight.basics.progress import Progress, silent
from aftlight.basics.schema import five_figures
from aftlight.basics.times import DAY, from_us
from aftlight.catalogs.catalog import Catalog
from aftlight.models.outlooks.cases import Case, hindcast_cases
from aftlight.models.outlooks.posterior import Fit
from aftlight.models.outlooks.simulation import simulate
from aftlight.models.outlooks.surroundings import Surroundings
from aftlight.models.outlooks.table import rates_week_chance
from aftlight.models.outlooks.terms import WEEK_DAYS
from aftlight.models.outlooks.tuning import Tuning, shipped_tuning
from aftlight.models.rates.table import RANGE_SHARES
from aftlight.models.scoring.outlooks import ScoredOutlook
from aftlight.models.sequences.observed import Observed
from aftlight.regions.region import Region

_CATALOGS = 2000
_LEVELS = np.array([-20, -10, 0])


def score_case(observed: Observed, seen: Surroundings, case: Case, tuning: Tuning) -> ScoredOutlook:
    fit = Fit(seen.until(case.days), case.days, case.days)
    return score_fit(observed, fit, case, tuning, _CATALOGS)


def score_fit(observed: Observed, fit: Fit, case: Case, tuning: Tuning, catalogs: int) -> ScoredOutlook:
    week = simulate(fit, tuning.correction(fit), [WEEK_DAYS], _LEVELS, catalogs)
    low, _, high = week.count_quantiles(RANGE_SHARES)[:, 0, 0].tolist()
    _, p_strong, p_larger = week.chances[0].tolist()
    return ScoredOutlook(
        observed.mainshock.time,
        observed.mainshock.magnitude,
        from_us(observed.start_us + round(case.days * DAY)),
        case.trigger,
        five_figures(p_strong),
        five_figures(p_larger),
        low,
        high,
        case.strong,
        case.larger,
        case.count if observed.is_complete_enough else None,
        rates_week_chance(observed, case.days),
    )


def hindcast_outlooks(
    catalog: Catalog,
    region: Region,
    progress: Progress = silent,
    tuning: Tuning | None = None,
    *,
    since: datetime | None = None,
) -> Iterator[ScoredOutlook]:
    """Give the week's outlook at fixed times in each sequence of a past catalogue, with what then happened.

    The times are those of `hindcast_cases`. Each outlook uses only the earthquakes before it, and simulates
    2,000 catalogues. With `since`, the sequences that began before that time are left out.
    """
    if not len(catalog):
        return
    start_us, end_us = int(catalog.time_us.min()), int(catalog.time_us.max())
    for observed, seen, cases in hindcast_cases(catalog, region):
        if since and observed.mainshock.time < since:
            continue
        progress("Hindcasting outlooks", (observed.start_us - start_us) / max(end_us - start_us, 1))
        for case in cases:
            yield score_case(observed, seen, case, tuning or shipped_tuning())
