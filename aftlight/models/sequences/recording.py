"""When a network was recording, judged from the earthquakes that it has shown."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.basics.coverage import Coverage, Span
from aftlight.basics.times import DAY, HOUR

# These are Aftlight's own choices. `plausible_silence_us` gives the reasons.
# The usual rate comes from this many earthquakes, or from this much time if that holds more.
RATE_EVENTS = 200
RATE_SPAN_US = 3 * DAY
_LEAST_EVENTS = 20
_TYPICAL_SILENCES = 10
_LONGEST_IGNORED = 2
_LEAST_STALL_US = 3 * HOUR


def plausible_silence_us(times_us: Ints) -> int | None:
    """Estimate how long a working network may show nothing after the last of these earthquakes.

    The typical silence is the length such that half of the recent time lay in longer silences. Unlike the
    mean, it is hardly shortened by a burst of aftershocks. The two longest silences are left out, so that
    one outage does not excuse the next. The result is ten times the typical silence, and at least 3 h. For
    a Poisson process of rate λ that is about 16 ÷ λ, which fewer than one silence in a million exceeds.

    It is None with fewer than 20 earthquakes or less than a day of them. Times are in microseconds and in
    order. The rule is Aftlight's own.
    """
    if len(times_us) < _LEAST_EVENTS or times_us[-1] - times_us[0] < DAY:
        return None
    first = min(len(times_us) - RATE_EVENTS, int(times_us.searchsorted(times_us[-1] - RATE_SPAN_US)) - 1)
    silences = np.sort(np.diff(times_us[max(first, 0) :]))
    # At most one silence in twenty is left out.
    ignored = min(len(silences) // 20, _LONGEST_IGNORED)
    elapsed = silences[: len(silences) - ignored].cumsum()
    typical_us = int(silences[elapsed.searchsorted(elapsed[-1] / 2)])
    return max(_TYPICAL_SILENCES * typical_us, _LEAST_STALL_US)


@dataclass(frozen=True, eq=False)
class Recording:
    """The signs of life of one network. Times are in microseconds and in order."""

    # The catalogue's earthquakes, which also give the usual rate.
    times_us: Ints
    # Smaller earthquakes, which are read only now and then.
    smaller_us: Ints
    # The spans that a sender has stated to be complete.
    stated: Coverage
    # An operator's limit, in place of the one from the usual rate.
    longest_silence_us: int | None = None
    _holes: dict[int, list[Span]] = field(default_factory=dict, repr=False, init=False)

    @cached_property
    def heard_through_us(self) -> int | None:
        """The last time at which the network is known to have been recording."""
        ends = [*self.times_us[-1:].tolist(), *self.smaller_us[-1:].tolist(), self.stated.end_us]
        return max((each for each in ends if each is not None), default=None)

    @cached_property
    def stalls_at_us(self) -> int | None:
        """When the present silence becomes too long to believe, if that can be judged."""
        limit_us = self._limit_us(len(self.times_us))
        return None if limit_us is None or self.heard_through_us is None else self.heard_through_us + limit_us

    @cached_property
    def unusual_silence_us(self) -> int | None:
        """A silence that is no stall yet, but that only about one in thirty reaches."""
        limit_us = self._limit_us(len(self.times_us))
        return limit_us and limit_us // 5

    def first_hole(self, start_us: int, end_us: int) -> Span | None:
        return next(self.holes(start_us, end_us), None)

    def holes(self, start_us: int, end_us: int) -> Iterator[Span]:
        """The silences that reach into a span, have since ended, and were too long to believe."""
        times = self.times_us
        rows = self._long_silences
        first, last = times.searchsorted([start_us + 1, end_us])
        for row in rows[(rows >= first - 1) & (rows < last)].tolist():
            if row not in self._holes:
                self._holes[row] = self._holes_after(row)
            for hole in self._holes[row]:
                if hole[1] > start_us and hole[0] < end_us:
                    yield hole

    @cached_property
    def _long_silences(self) -> Ints:
        """The rows after which the catalogue was silent for longer than the shortest possible limit."""
        silences = np.diff(self.times_us, append=self.heard_through_us or 0)
        return np.flatnonzero(silences > (self.longest_silence_us or _LEAST_STALL_US))

    def _holes_after(self, row: int) -> list[Span]:
        """What is still too long of one such silence, once smaller earthquakes and statements count."""
        start_us = int(self.times_us[row])
        limit_us = self._limit_us(row + 1)
        end_us = int(self.times_us[row + 1]) if row + 1 < len(self.times_us) else self.heard_through_us or 0
        if limit_us is None or end_us - start_us <= limit_us:
            return []
        smaller = self.smaller_us[(self.smaller_us > start_us) & (self.smaller_us < end_us)].tolist()
        parts = (part for span in pairwise([start_us, *smaller, end_us]) for part in self.stated.gaps(*span))
        return [part for part in parts if part[1] - part[0] > limit_us]

    def _limit_us(self, count: int) -> int | None:
        return self.longest_silence_us or plausible_silence_us(self.times_us[:count])
