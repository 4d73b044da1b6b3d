"""The chance that working stations would list no earthquake in a sequence's circle for some time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.times import DAY
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.models.rates.reasenberg_jones import complete_from_days, omori_integral
from aftlight.models.sequences.observed import RECENT_DAYS, Observed
from aftlight.regions.regimes import DEEP_OFFSET, deepness

# The productivity a, in spreads of the regime's prior from its mean.
_SCORES = np.linspace(-8, 6, 71)
# The prior is Student's t, since a nearly barren sequence must not pass for an outage. Four degrees of
# freedom is a usual choice for a robust fit.
_DEGREES_OF_FREEDOM = 4
_LOG_PRIOR = -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(_SCORES**2 / _DEGREES_OF_FREEDOM)
# Real rates drift and come in bursts, so none is taken to be known better than so many earthquakes tell it.
# The number is Aftlight's own.
_MOST_TELLING = 3
# No catalogue is incomplete above this magnitude.
_LARGEST_TENTHS = 100


def _background(observed: Observed) -> tuple[float, int]:
    """The rate r of `Expected`, and how many days it rests on. Days count, since a swarm says little."""
    quakes = observed.earthquakes
    if observed.background_days < RECENT_DAYS:
        return 0, 0
    # The service loads no smaller earthquakes from those years.
    least = max(observed.tenths - FEATURE_SPAN_TENTHS, tenths(observed.completeness))
    first, stop = map(quakes.count_until, observed.background_span)
    earlier = quakes[quakes.near(observed.row, observed.radius_km, first, stop)]
    active_days = len(np.unique(earlier.time_us[earlier.tenths >= least] // DAY))
    scale = 10 ** (observed.rate_parameters.b * (least / 10 - observed.completeness))
    return scale * active_days / observed.background_days, active_days


@dataclass(frozen=True, eq=False)
class Expected:
    """What a sequence's circle should list. Times are in microseconds, and rates are per day.

    The chance of no earthquake from s to e is the product of two parts:

        Σ w(a) exp(−10^a (E(e) − E(s)))  ×  (1 + r (e − s) ÷ k)^−k

    The first is for aftershocks. E(t) is the integral of 10^(b (Mm − Mc(t))) (t + c)^−p, which is the
    Reasenberg-Jones rate above the completeness Mc(t), with the region's parameters from the USGS. w is the
    prior of the productivity a, which is lower at depth, updated with the aftershocks above Mc(t) up to s.

    The second is for the place's own earlier rate r. That is the share of days with an earthquake of at
    least Mm − 2 in the circle, in the ten years before less the last 30 days, scaled to the completeness
    with b. It is uncertain as a gamma distribution of shape k, which is the number of such days.

    Neither part trusts its count as more than three earthquakes. Joining them so is Aftlight's own rule.
    """

    observed: Observed

    def chance_of_silence(self, starts_us: Ints, ends_us: Ints) -> Floats:
        """Of each span, given what was listed up to its start."""
        starts, ends = ((each - self.observed.start_us) / DAY for each in (starts_us, ends_us))
        return self._no_aftershock(starts, ends) * self._no_background(ends - starts)

    def _complete_from_days(self, sizes: Ints) -> Floats:
        return complete_from_days(self.observed.rate_parameters, self.observed.mainshock.magnitude, sizes)

    def _exposure(self, days: Floats) -> Floats:
        """E(t). Magnitudes come in tenths, so Mc(t) falls in steps, and the integral is exact."""
        given = self.observed.rate_parameters
        levels = np.arange(_LARGEST_TENTHS, tenths(given.completeness) - 1, -1)
        last = days.max(initial=0)
        steps = np.append(np.minimum(self._complete_from_days(levels), last), last)
        decay = omori_integral(0, steps, given.p, given.c_days)
        scales = 10 ** (given.b * (self.observed.mainshock.magnitude - levels / 10))
        totals = np.append(0, np.cumsum(scales * np.diff(decay)))
        return np.asarray(np.interp(omori_integral(0, days, given.p, given.c_days), decay, totals))

    @cached_property
    def _counted_days(self) -> Floats:
        """The times of the aftershocks above Mc(t)."""
        events = self.observed.aftershocks
        events = events[events.tenths >= tenths(self.observed.completeness)]
        days = (events.time_us - self.observed.start_us) / DAY
        return np.asarray(days[days >= self._complete_from_days(events.tenths)])

    def _no_aftershock(self, starts: Floats, ends: Floats) -> Floats:
        given = self.observed.rate_parameters
        usual_a = given.a + DEEP_OFFSET * deepness(self.observed.mainshock.depth_km)
        productivity = 10 ** (usual_a + given.sigma * _SCORES)
        before, by_the_end = self._exposure(np.stack([starts, ends]))[:, :, None] * productivity
        counts = self._counted_days.searchsorted(starts, side="right")[:, None]
        trust = _MOST_TELLING / np.maximum(counts, _MOST_TELLING)
        log_weights = _LOG_PRIOR + trust * (counts * np.log(productivity) - before)
        weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
        return np.asarray((weights * np.exp(before - by_the_end)).sum(axis=1) / weights.sum(axis=1))

    def _no_background(self, days: Floats) -> Floats:
        rate, active_days = self.observed.once(_background)
        shape = min(max(active_days, 1), _MOST_TELLING)
        return np.asarray((1 + rate * days / shape) ** -shape)
