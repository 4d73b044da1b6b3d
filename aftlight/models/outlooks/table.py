"""An outlook's table of chances and counts."""

import math
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.basics.coverage import Span
from aftlight.basics.schema import five_figures
from aftlight.basics.times import DAY, SECOND, from_us
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.outlooks.estimate import estimate_chance, estimate_week_count
from aftlight.models.outlooks.places import Places
from aftlight.models.outlooks.posterior import Fit
from aftlight.models.outlooks.schedule import next_issue_us
from aftlight.models.outlooks.simulation import (
    LEAST_ROOM_TENTHS,
    MOST_EVENTS,
    Correction,
    Simulated,
    simulate,
)
from aftlight.models.outlooks.surroundings import COUNTED_SIZE, STRONG_SIZE, Surroundings
from aftlight.models.outlooks.terms import WEEK_DAYS
from aftlight.models.outlooks.tuning import Tuning, shipped_tuning
from aftlight.models.rates.table import (
    FIXED_MAGNITUDES,
    PERIODS_DAYS,
    RANGE_SHARES,
    Chance,
    RatePeriod,
    counts_so_far,
    rate_periods,
)
from aftlight.models.rates.usgs import BAR_LABELS, FRACTILES, Circle, Spread, usgs_form
from aftlight.models.sequences.observed import Observed
from aftlight.models.sequences.outlooks import Outlook, OutlookModel
from aftlight.regions.region import LARGEST_MAGNITUDE

# Aftlight's own choice: a swarm's catalogues are long, and each says more, so half as many will do.
_SWARM_TRIGGERS = 200
_LENGTHS_DAYS = list(PERIODS_DAYS.values())


def rates_week_chance(observed: Observed, days: float) -> float:
    """By Bayesian Reasenberg-Jones, of at least Mm − 1 in the seven days from a time."""
    posterior = observed.posterior(24 * days)
    return five_figures(posterior.probability(observed.target.min_magnitude, days, days + WEEK_DAYS))


@dataclass(frozen=True, eq=False)
class Issue:
    """The outlook of a sequence at the time it is observed: its table, its map and its simulated catalogues.

    Bayesian ETAS is fitted to the earthquakes up to `known_us`, outside the `gaps`. The rest still trigger
    others. With `floor_reasons`, quiet may be missing data, so the regression may raise the rate but not
    lower it.
    """

    observed: Observed
    known_us: int
    floor_reasons: tuple[str, ...] = ()
    tuning: Tuning | None = None
    catalogs: int = 10_000
    gaps: tuple[Span, ...] = ()

    @cached_property
    def days(self) -> float:
        # The regression takes the logarithm of the age.
        return max(self.observed.now_us - self.observed.start_us, SECOND) / DAY

    @cached_property
    def fit(self) -> Fit:
        """The posterior, from the earthquakes up to the time of issue."""
        start_us = self.observed.start_us
        known_days = max(self.known_us - start_us, 0) / DAY
        gaps_days = tuple(((first - start_us) / DAY, (last - start_us) / DAY) for first, last in self.gaps)
        seen = self.observed.once(Surroundings.of).until(self.days)
        return Fit(seen, self.days, known_days, gaps_days=gaps_days)

    @property
    def _tuning(self) -> Tuning:
        return self.tuning or shipped_tuning()

    @cached_property
    def correction(self) -> Correction:
        """The regression's factor on the rate."""
        found = self._tuning.correction(self.fit)
        return replace(found, shift=max(found.shift, 0)) if self.floor_reasons else found

    @property
    def estimated_week_chance(self) -> float:
        """Of at least Mm − 1, by a formula that needs no simulation."""
        return five_figures(estimate_chance(self.fit, self.correction, WEEK_DAYS))

    @property
    def week_count(self) -> float:
        """The mean number of at least Mm − 1, by the same formula."""
        return five_figures(estimate_week_count(self.fit, self.correction))

    @property
    def usual_week_chance(self) -> float | None:
        """Of at least Mm − 1, from the circle's background alone: 1 − exp(−10 × background × 7 days).

        The background is a daily rate of at least Mm. With b = 1, that of Mm − 1 is ten times as high.
        """
        background = self.fit.seen.background
        return None if background is None else five_figures(-math.expm1(-10 * background * WEEK_DAYS))

    @cached_property
    def places(self) -> Places:
        """The map of where the next earthquakes are expected."""
        return Places(self.fit.seen, self.days, self._tuning.smoothing)

    @cached_property
    def _levels(self) -> Ints:
        fixed = [tenths(each) - self.observed.tenths for each in FIXED_MAGNITUDES]
        return np.unique([COUNTED_SIZE, STRONG_SIZE, 0, *fixed])

    def _level(self, magnitude: float) -> int:
        return int(self._levels.searchsorted(tenths(magnitude) - self.observed.tenths))

    @cached_property
    def _window_days(self) -> float:
        return max(self.fit.seen.window_days - self.days, 1e-6)

    @cached_property
    def _simulated(self) -> Simulated:
        catalogs = self.catalogs // 2 if len(self.fit.triggers) > _SWARM_TRIGGERS else self.catalogs
        return simulate(
            self.fit, self.correction, _LENGTHS_DAYS, self._levels, catalogs, window_days=self._window_days
        )

    @cached_property
    def _ranges(self) -> Ints:
        return self._simulated.count_quantiles(RANGE_SHARES)

    def _chance(self, days: int, magnitude: float) -> Chance:
        period = _LENGTHS_DAYS.index(days)
        level = self._level(magnitude)
        counts = self._ranges[:, period, level].tolist()
        return Chance.of(magnitude, self._simulated.chances[period, level], counts)

    def _model(self) -> OutlookModel:
        fit = self.fit
        magnitude = self.observed.mainshock.magnitude
        main_a, others_a = (fit.weights @ np.log10(fit.points[:, :2])).round(3).tolist()
        return OutlookModel(
            version=self._tuning.fingerprint(),
            main_a=main_a,
            others_a=others_a,
            p=round(float(fit.weights @ np.array(fit.prior.p)[fit.p_index]), 3),
            c_days=fit.prior.c_days,
            small_b=round(self.correction.small_b, 3),
            correction=round(math.exp(self.correction.shift), 3),
            least_trigger=round(magnitude + fit.least_trigger / 10, 1),
            largest_magnitude=max(LARGEST_MAGNITUDE, magnitude + LEAST_ROOM_TENTHS / 10),
            catalogs=len(self._simulated.counts),
            most_events=MOST_EVENTS,
            runaway_shares=dict(zip(PERIODS_DAYS, self._simulated.runaways.tolist(), strict=True)),
        )

    @cached_property
    def outlook(self) -> Outlook:
        """The table of chances and counts, from the simulated catalogues."""
        observed = self.observed
        as_of = from_us(observed.now_us)
        periods = rate_periods(as_of, observed.mainshock.magnitude, self._chance)
        week = periods[_LENGTHS_DAYS.index(WEEK_DAYS)]
        counted = self._chance(WEEK_DAYS, observed.mainshock.magnitude + COUNTED_SIZE / 10)
        by_magnitude = {each.magnitude: each.probability for each in week.bins}
        # Each chance is a mean over catalogues, so this keeps the window's between those of the periods
        # around it.
        strong = [0, *(each.strong.probability for each in periods), 1]
        shorter = int(np.searchsorted(_LENGTHS_DAYS, self._window_days))
        window = self._simulated.chances[-1, self._level(observed.target.min_magnitude)]
        return Outlook(
            as_of=as_of,
            next_at=from_us(next_issue_us(observed, week.strong.probability)),
            hours_after=round(24 * self.days, 4),
            week_strong=week.strong.probability,
            week_larger=week.above_mainshock.probability,
            week_m5=by_magnitude[5],
            week_m6=by_magnitude[6],
            week_strong_count=self.week_count,
            window_strong=min(max(five_figures(window), strong[shorter]), strong[shorter + 1]),
            usual_week_strong=self.usual_week_chance,
            is_floor=bool(self.floor_reasons),
            floor_reasons=self.floor_reasons,
            observed=counts_so_far(observed.aftershocks.tenths),
            periods=periods,
            rates_week_strong=rates_week_chance(observed, self.days),
            plain_week_strong=five_figures(estimate_chance(self.fit, Correction(), WEEK_DAYS)),
            week_count_range=(counted.count_low, counted.count_high),
            model=self._model(),
        )

    def usgs_form(self, created: datetime) -> dict[str, Any]:
        """The table as the USGS's forecast.json, with the whole distribution of each count."""
        main = self.observed.mainshock
        model = self.outlook.model
        parameters = {"ams": model.main_a, "a": model.others_a, "b": 1.0, "p": model.p, "c": model.c_days}
        parameters |= {"Mcat": self.observed.completeness, "magMax": model.largest_magnitude}
        circle = Circle(main.latitude, main.longitude, self.observed.radius_km)
        name = "Bayesian ETAS aftershock model"
        return usgs_form(self.outlook, created, name, parameters, self._spread, circle)

    def _spread(self, asked: RatePeriod, magnitude: float) -> Spread:
        period = list(PERIODS_DAYS).index(asked.label)
        level = self._level(magnitude)
        counts = self._simulated.counts[:, period, level]
        chance = self._simulated.chances[period, level]
        some = np.sort(counts[counts > 0]) if counts.any() else np.ones(1)
        # The chance of none is exact, and the catalogues that have some share out the rest.
        below = 1 - chance + chance * some.searchsorted(BAR_LABELS[1:]) / len(some)
        return Spread.of(self._fractiles[:, period, level].tolist(), below)

    @cached_property
    def _fractiles(self) -> Ints:
        return self._simulated.count_quantiles(FRACTILES)
