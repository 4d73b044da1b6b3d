"""The times at which a hindcast issues outlooks, and what then happened."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from aftlight.basics.times import DAY, from_us
from aftlight.catalogs.catalog import Catalog
from aftlight.models.outlooks.schedule import SCORED_DAYS
from aftlight.models.outlooks.surroundings import COUNTED_SIZE, STRONG_SIZE, Surroundings
from aftlight.models.outlooks.terms import WEEK_DAYS
from aftlight.models.scoring.outlooks import Trigger
from aftlight.models.sequences.observed import Observed, observe_sequences
from aftlight.regions.region import Region

_AFTER_STRONG_DAYS = 1 / 24


class Case(NamedTuple):
    """An issue, in days after the mainshock, with the outcomes in the circle in the next seven days."""

    days: float
    trigger: Trigger
    strong: bool
    larger: bool
    count: int  # type: ignore[assignment]


def _cases(seen: Surroundings, last_days: float) -> Iterator[Case]:
    after = seen.aftershocks
    first_larger_days = after.days[after.size > 0].min(initial=np.inf)
    stop = min(seen.window_days, last_days, first_larger_days)
    issues: list[tuple[float, Trigger]] = [(days, "schedule") for days in SCORED_DAYS]
    strong_days = after.days[after.size >= STRONG_SIZE].tolist()
    issues += [(days + _AFTER_STRONG_DAYS, "strong") for days in strong_days]
    for days, trigger in sorted(issues):
        if days < stop:
            sizes = after.between(days, days + WEEK_DAYS).size
            strong = bool((sizes >= STRONG_SIZE).any())
            larger = bool((sizes >= 0).any())
            count = int((sizes >= COUNTED_SIZE).sum())
            yield Case(days, trigger, strong, larger, count)


def sequence_cases(observed: Observed) -> tuple[Observed, Surroundings, list[Case]]:
    """Give the cases of a sequence that is observed at its catalogue's end."""
    seen = observed.once(Surroundings.of)
    return observed, seen, list(_cases(seen, (observed.now_us - observed.start_us) / DAY - WEEK_DAYS))


def hindcast_cases(
    catalog: Catalog, region: Region, only: Collection[str] | None = None
) -> Iterator[tuple[Observed, Surroundings, list[Case]]]:
    """Give each sequence of a past catalogue with its cases.

    An outlook is issued at 1 h, 6 h, and 1, 3, 7, 14, 28, 56, 112 and 224 days, and 1 h after each aftershock
    of at least Mm − 1. Issues stop at the window's end, at the first larger earthquake in the circle, and 7
    days before the catalogue's last event.
    """
    end_us = int(catalog.time_us.max(initial=0))
    for mainshock, observed in observe_sequences(catalog, region, from_us(end_us)):
        if only is None or mainshock.sequence_id in only:
            yield sequence_cases(observed)
