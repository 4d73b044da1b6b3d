"""When outlooks are issued."""

import hashlib

from aftlight.basics.times import DAY, HOUR, MINUTE, hours_to_us, to_us
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.models.outlooks.neighbours import neighbour_rows
from aftlight.models.rates.table import schedule_around
from aftlight.models.sequences.observed import Observed
from aftlight.regions.earthquakes import Earthquakes

# The first time on the USGS's schedule.
FIRST_AFTER_US = 10 * MINUTE
# The outlooks that hindcasts and track records score, beside those after strong aftershocks.
SCORED_DAYS = (1 / 24, 1 / 4, 1, 3, 7, 14, 28, 56, 112, 224)
# What is lively, and how often each kind is issued, are Aftlight's own choices.
LIVELY_CHANCE = 0.05
_LIVELY_FOR_US = 7 * DAY
_LIVELY_EVERY_US = 4 * HOUR
_QUIET_EVERY_US = 12 * HOUR


def is_open(observed: Observed) -> bool:
    """A superseded sequence is carried on by its successor."""
    return observed.now_us < observed.end_us and observed.successor is None


def next_issue_us(observed: Observed, week_chance: float) -> int:
    """Give the time of the next outlook, if no earthquake brings it sooner.

    The USGS's schedule runs from the mainshock, and again from each strong aftershock. Beside it, a lively
    sequence has an outlook every 4 h, and a quiet one every 12 h. Lively means an earthquake of at least
    Mm − 2 in the last week, or a week's chance of at least 5%.
    """
    now_us = observed.now_us
    last_us = _counted(observed).time_us.max(initial=observed.start_us)
    is_lively = now_us - last_us < _LIVELY_FOR_US or week_chance >= LIVELY_CHANCE
    every_us = _LIVELY_EVERY_US if is_lively else _QUIET_EVERY_US
    starts = [observed.start_us, *(to_us(each.time) for each in observed.strong_aftershocks[-1:])]
    scheduled = [each + hours_to_us(schedule_around((now_us - each + 1) / HOUR)[1]) for each in starts]
    return min(*scheduled, now_us + every_us, observed.end_us)


def _counted(observed: Observed) -> Earthquakes:
    return observed.aftershocks[observed.aftershocks.tenths >= observed.tenths - FEATURE_SPAN_TENTHS]


def basis(observed: Observed, *others: object) -> str:
    """A hash of what calls for a new outlook at once: the mainshock, its aftershocks and neighbours."""
    neighbours = observed.earthquakes[neighbour_rows(observed)]
    earthquakes = observed.mainshock.fingerprint(), _counted(observed).digest(), neighbours.digest()
    parts = earthquakes, observed.target.fingerprint(), others
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
