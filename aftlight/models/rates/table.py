"""The table of rates, and when it is issued."""

import math
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import lru_cache

import numpy as np
from pydantic import Field

from aftlight.basics.arrays import Ints
from aftlight.basics.schema import Document, Hours, five_figures
from aftlight.models.rates.reasenberg_jones import Posterior
from aftlight.regions.rate_settings import RateParameters

# The periods and magnitudes of the USGS's aftershock forecast.
PERIODS_DAYS = {"1 Day": 1, "1 Week": 7, "1 Month": 30, "1 Year": 365}
FIXED_MAGNITUDES = (3.0, 4.0, 5.0, 6.0, 7.0)
# The USGS schedule, after which it is weekly.
_EARLY_HOURS = (1 / 6, 1 / 2, 5 / 6, 2, 4, 6, 12, 18, *range(24, 14 * 24 + 1, 24))
_WEEK_HOURS = 168
# The median, and the ends of the 95% range.
RANGE_SHARES = np.array([0.025, 0.5, 0.975])


class Chance(Document):
    """Of aftershocks of at least this magnitude."""

    magnitude: float
    probability: float = Field(description="Of one or more.")
    count_low: int = Field(description="With count_high, the 95% range.")
    count_median: int
    count_high: int

    @classmethod
    def of(cls, magnitude: float, probability: float, counts: list[int]) -> "Chance":
        """`counts` are the quantiles at `RANGE_SHARES`."""
        low, median, high = counts
        rounded = five_figures(probability)
        return cls(
            magnitude=magnitude, probability=rounded, count_low=low, count_median=median, count_high=high
        )


class RatePeriod(Document):
    label: str
    start: datetime
    end: datetime
    bins: tuple[Chance, ...] = Field(description="M3 to M7.")
    strong: Chance = Field(description="Mm − 1.")
    above_mainshock: Chance


class Rates(Document):
    hours_after: Hours
    as_of: datetime = Field(
        description="It uses the aftershocks up to this time, and its periods start then."
    )
    next_at: datetime
    prior: RateParameters
    a_mean: float
    a_sigma: float
    fitted_count: int | None = Field(
        None, description="The aftershocks above the completeness, which update a."
    )
    exposure: float | None = Field(None, description="How many of those were expected, divided by 10^a.")
    observed: dict[str, int] = Field(description="Aftershocks so far of at least M3 to M7.")
    periods: tuple[RatePeriod, ...]

    def posterior(self) -> Posterior:
        """Rebuild the posterior from which this table was made."""
        magnitude = self.periods[0].above_mainshock.magnitude
        if self.fitted_count is not None and self.exposure is not None:
            return Posterior.of(self.prior, magnitude, self.fitted_count, self.exposure)
        # A table that lacks those two is taken as normal in a.
        normal = self.prior.model_copy(update={"a": self.a_mean, "sigma": self.a_sigma})
        return Posterior.of(normal, magnitude, 0, 0)


def schedule_around(hours: float) -> tuple[float | None, float]:
    """The last scheduled time at or before this one, and the next."""
    if hours >= _EARLY_HOURS[-1]:
        last = math.floor(hours / _WEEK_HOURS) * _WEEK_HOURS
        return last, last + _WEEK_HOURS
    earlier = [each for each in _EARLY_HOURS if each <= hours]
    return earlier[-1] if earlier else None, _EARLY_HOURS[len(earlier)]


def counts_so_far(sizes: Ints) -> dict[str, int]:
    """Count the aftershocks of at least M3 to M7. `sizes` are magnitudes in tenths."""
    return {f"{size:g}": int((sizes >= size * 10).sum()) for size in FIXED_MAGNITUDES}


def rate_periods(
    as_of: datetime, mainshock_magnitude: float, chance: Callable[[int, float], Chance]
) -> tuple[RatePeriod, ...]:
    """Fill a table from any model. `chance` takes a period's length in days, and a magnitude."""
    return tuple(
        RatePeriod(
            label=label,
            start=as_of,
            end=as_of + timedelta(days=days),
            bins=tuple(chance(days, magnitude) for magnitude in FIXED_MAGNITUDES),
            strong=chance(days, round(mainshock_magnitude - 1, 1)),
            above_mainshock=chance(days, mainshock_magnitude),
        )
        for label, days in PERIODS_DAYS.items()
    )


def rate_table(posterior: Posterior, mainshock_time: datetime, hours: float, sizes_so_far: Ints) -> Rates:
    """Tabulate the chances and counts for the day, week, month and year from `hours` after the mainshock."""
    as_of = mainshock_time + timedelta(hours=hours)
    mean = float(posterior.weights @ posterior.a)
    return Rates(
        hours_after=round(hours, 4),
        as_of=as_of,
        next_at=mainshock_time + timedelta(hours=schedule_around(hours)[1]),
        prior=posterior.parameters,
        a_mean=round(mean, 4),
        a_sigma=round(math.sqrt(posterior.weights @ (posterior.a - mean) ** 2), 4),
        fitted_count=posterior.count,
        exposure=posterior.exposure,
        observed=counts_so_far(sizes_so_far),
        periods=_periods(posterior, as_of, hours),
    )


@lru_cache(maxsize=2048)
def _periods(posterior: Posterior, as_of: datetime, hours: float) -> tuple[RatePeriod, ...]:
    """A sequence is worked out again for many reasons, and most of them leave its table as it was."""
    start = hours / 24

    def chance(days: int, magnitude: float) -> Chance:
        counts = posterior.count_quantiles(magnitude, start, start + days, RANGE_SHARES)
        return Chance.of(magnitude, posterior.probability(magnitude, start, start + days), counts)

    return rate_periods(as_of, posterior.mainshock_magnitude, chance)
