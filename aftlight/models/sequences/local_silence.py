"""Which silences in a sequence's circle suggest that the nearest stations are down."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aftlight.basics.arrays import Bools, Ints
from aftlight.basics.coverage import Span
from aftlight.basics.times import HOUR, MINUTE
from aftlight.models.sequences.expected import Expected
from aftlight.models.sequences.observed import Observed

# The mainshock itself is the likeliest cause of an outage, and stations may outlast it by some minutes. So
# an opening silence is one that begins this soon, and it is judged on the hours of the first light.
_OPENING_BEGINS_WITHIN_US = 15 * MINUTE
_OPENING_US = 6 * HOUR
# A silence is in doubt when working stations would give it with less than these chances. They were set on
# the nine catalogues of `benchmarks.cut_feed`, so that each of its cuts loses half of its false greens.
_OPENING_CHANCE = 0.4
_ANY_CHANCE = 0.02
# One that has ended stays in doubt for good, and a sequence has many, so these limits are stricter.
_ENDED_OPENING_CHANCE = 0.1
_ENDED_CHANCE = 1e-4
# Shorter ones are common in a lively sequence. The first outlook is issued at this age.
_SHORTEST_US = 10 * MINUTE


def _times_heard_us(observed: Observed) -> Ints:
    """The times of the mainshock, its aftershocks, and the earthquakes too small for the catalogue."""
    times = [np.array([observed.start_us]), observed.aftershocks.time_us]
    if observed.evidence:
        small = observed.evidence.smaller
        is_near = observed.km_to(small.latitude, small.longitude) <= observed.radius_km
        times.append(small.time_us[is_near & (small.time_us > observed.start_us)])
    heard_us = np.sort(np.concatenate(times))
    return heard_us[heard_us <= min(observed.now_us, observed.end_us)]


@dataclass(frozen=True, eq=False)
class LocalSilence:
    """Only an earthquake in the circle ends a silence, since the stations further away may be working."""

    observed: Observed
    # A mere suspicion withholds a green. It is too common to keep the outlook from learning that it is quiet.
    with_openings: bool = True

    @cached_property
    def _expected(self) -> Expected:
        return Expected(self.observed)

    @property
    def _heard_us(self) -> Ints:
        return self.observed.once(_times_heard_us)

    @property
    def since_us(self) -> int:
        """When the present silence began."""
        return int(self._heard_us[-1])

    def _doubted(self, starts_us: Ints, ends_us: Ints, limit: float) -> Bools:
        doubted = ends_us - starts_us >= _SHORTEST_US
        if doubted.any():
            doubted[doubted] = self._expected.chance_of_silence(starts_us[doubted], ends_us[doubted]) < limit
        return doubted

    def _doubted_opening(self, start_us: int, ends_us: Ints, limit: float) -> Bools:
        """For each of these ends, whether a silence is an opening one that is in doubt."""
        if not self.with_openings or start_us > self.observed.start_us + _OPENING_BEGINS_WITHIN_US:
            return np.zeros(len(ends_us), dtype=bool)
        ends_us = np.minimum(ends_us, self.observed.start_us + _OPENING_US)
        return self._doubted(np.full(len(ends_us), start_us), ends_us, limit)

    def _ended(self, before_us: int) -> list[Span]:
        count = int(self._heard_us[:-1].searchsorted(before_us))
        starts_us = self._heard_us[:count]
        ends_us = self._heard_us[1 : count + 1]
        doubted = self._doubted(starts_us, ends_us, _ENDED_CHANCE)
        # Only one that filled the whole opening is judged as an opening silence.
        row = int(ends_us.searchsorted(self.observed.start_us + _OPENING_US, side="right"))
        if row < count:
            opening = self._doubted_opening(int(starts_us[row]), ends_us[[row]], _ENDED_OPENING_CHANCE)
            doubted[row] |= opening[0]
        return list(zip(starts_us[doubted].tolist(), ends_us[doubted].tolist(), strict=True))

    def _present(self, end_us: int) -> list[Span]:
        observed = self.observed
        since_us = self.since_us
        read_us = observed.coverage.within(observed.start_us, observed.now_us).end_us or observed.start_us
        # The agency may still publish earthquakes of the last minutes.
        judged_us = np.array([min(end_us, read_us, observed.now_us - observed.delay_us)])
        if self._doubted(np.array([since_us]), judged_us, _ANY_CHANCE)[0]:
            return [(since_us, end_us)]
        if self._doubted_opening(since_us, judged_us, _OPENING_CHANCE)[0]:
            return [(since_us, min(end_us, observed.start_us + _OPENING_US))]
        return []

    def in_doubt(self, end_us: int) -> list[Span]:
        """Give the spans of the doubtful silences that began before a time, in order."""
        return [*self._ended(end_us), *self._present(end_us)]

    def next_doubt_us(self, until_us: int) -> int:
        """Give the minute in which the present silence comes into doubt, or `until_us` if that is sooner."""
        times_us = np.arange(self.observed.now_us + MINUTE, until_us, MINUTE)
        ends_us = times_us - self.observed.delay_us
        doubted = self._doubted(np.full(len(ends_us), self.since_us), ends_us, _ANY_CHANCE)
        doubted |= self._doubted_opening(self.since_us, ends_us, _OPENING_CHANCE)
        return int(times_us[doubted].min(initial=until_us))
