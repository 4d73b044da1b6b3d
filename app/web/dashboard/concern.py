"""How a sequence is shown, and how much attention it deserves."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import shapely

from aftlight.basics.geo import unwrap
from aftlight.basics.words import say
from aftlight.live.headline import OLD_AFTER
from aftlight.live.light import WITHHELD_FOR_DANGER
from aftlight.models.outlooks.schedule import LIVELY_CHANCE
from aftlight.models.sequences.outlooks import OutlookBrief
from aftlight.models.sequences.records import UNDECIDED
from aftlight.regions.region import Region
from aftlight.research.evaluation.overlaps import are_one_earthquake
from app.forecasting.published import PublishedSequence
from app.web.dashboard.chance import chance_of
from app.web.dashboard.news import never_has_light, news

_CURRENT_FOR = timedelta(days=8)
_NOTABLE_M6_CHANCE = 0.02
# The public names. None may read as a prediction that has come true.
# Without an outlook, the most pressing comes first. Not knowing ranks above green.
_WORDS = {
    "red": say("Red"),
    "yellow": say("Yellow"),
    "stale": say("Data stale"),
    "pending": say("Too early for a light"),
    "confirmed": say("Strong aftershock occurred"),
    "none": say("No light"),
    "green": say("Green"),
    "superseded": say("Larger earthquake occurred"),
    "expired": say("Forecast period over"),
    "retracted": say("Withdrawn"),
}


class Signal(NamedTuple):
    kind: str
    word: str


def is_in_doubt(sequence: PublishedSequence) -> bool:
    """Whether missing data withhold its green, beyond the short wait before a first forecast."""
    return sequence.state == "active" and sequence.green_withheld not in (None, "fault", *WITHHELD_FOR_DANGER)


def may_lack_data(sequence: PublishedSequence) -> bool:
    headline = sequence.headline
    return is_in_doubt(sequence) or (headline is not None and headline.may_be_wrong == "missing_data")


def signal(sequence: PublishedSequence) -> Signal:
    kind: str = sequence.state
    if kind not in UNDECIDED:
        return Signal(kind, _WORDS[kind])
    if sequence.light:
        kind = sequence.light
    elif sequence.stale:
        kind = "stale"
    elif sequence.fault:
        return Signal("stale", say("Service error"))
    elif sequence.awaits_approval:
        return Signal("pending", say("Being checked"))
    elif is_in_doubt(sequence):
        return Signal("none", say("Data in doubt"))
    elif kind == "active" or never_has_light(sequence):
        kind = "none"
    return Signal(kind, _WORDS[kind])


def _current_brief(sequence: PublishedSequence, now: datetime) -> OutlookBrief | None:
    brief = sequence.outlook_brief
    return brief if brief and now - brief.as_of < OLD_AFTER else None


def _is_recent(sequence: PublishedSequence, now: datetime) -> bool:
    return now - next(iter(news(sequence)), sequence.mainshock).time < _CURRENT_FOR


def by_concern(sequence: PublishedSequence, now: datetime) -> tuple[float, ...]:
    """By the week's chance of one size for all. A current sequence with no outlook yet comes first.

    An old sequence comes after the recent ones, since its wide circle may owe its chance to them.
    """
    if brief := _current_brief(sequence, now):
        return 1, not _is_recent(sequence, now), -round(brief.week_m5, 3), -brief.week_m6
    kind = signal(sequence).kind
    # A large earthquake that can have no light is as unknown as one that waits for its first.
    if kind == "none" and never_has_light(sequence):
        kind = "pending"
    return 0 if is_current(sequence, now) else 2, list(_WORDS).index(kind), -sequence.mainshock.magnitude


def is_current(sequence: PublishedSequence, now: datetime) -> bool:
    """An old figure that was high keeps it current, since nothing says that the danger has passed."""
    chance, brief = chance_of(sequence, now), sequence.outlook_brief
    is_lively = chance is not None and chance.headline.chance >= LIVELY_CHANCE
    is_notable = brief is not None and brief.week_m6 >= _NOTABLE_M6_CHANCE
    return sequence.is_open_at(now) and (is_lively or is_notable or _is_recent(sequence, now))


def current_ones(sequences: Sequence[PublishedSequence], now: datetime) -> list[PublishedSequence]:
    """A led sequence gives its place to its lead. No other sequence is hidden behind another."""
    names = {each.led_by or each.id for each in sequences if is_current(each, now)}
    return [each for each in sequences if each.id in names]


def by_relevance(sequence: PublishedSequence, now: datetime) -> tuple[float, ...]:
    """Among the sequences that began in one window: those that go on now, and then the largest."""
    return sequence.state == "retracted", not is_current(sequence, now), -sequence.mainshock.magnitude


def once_each(
    sequences: Sequence[PublishedSequence], regions: Mapping[str, Region]
) -> list[PublishedSequence]:
    """Where regions overlap, keep an earthquake's sequence from the smallest of them. The order stays.

    A stale region gives way to one that is up to date, so that an outage hides nothing. Next, a region
    that holds the earthquake goes before one that it lies outside.
    """
    areas = {
        name: shapely.Polygon(unwrap(each.polygon)).area if each.polygon else math.inf
        for name, each in regions.items()
    }
    kept: list[PublishedSequence] = []
    for each in sorted(
        sequences, key=lambda each: (each.stale, each.outside, areas[each.region], each.region)
    ):
        elsewhere = (other for other in kept if other.region != each.region)
        if not any(are_one_earthquake(each.mainshock, other.mainshock) for other in elsewhere):
            kept.append(each)
    names = {each.id for each in kept}
    return [each for each in sequences if each.id in names]
