"""How a sequence is shown, and how much attention it deserves."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import shapely

from aftlight.evaluation.overlaps import are_one_earthquake
from aftlight.geo import unwrap
from aftlight.live.outlooks import WITHHELD_BY_OUTLOOK
from aftlight.outlooks.schedule import LIVELY_CHANCE
from aftlight.region import Region
from aftlight.sequences.outlooks import OutlookBrief
from app.forecasting.published import PublishedSequence

_CURRENT_FOR = timedelta(days=8)
_NOTABLE_M6_CHANCE = 0.02
# Without an outlook, the most pressing first. Not knowing ranks above green.
_WORDS = {
    "red": "Red",
    "yellow": "Yellow",
    "stale": "Data stale",
    "pending": "Pending",
    "confirmed": "Confirmed",
    "none": "No light",
    "green": "Green",
    "superseded": "Superseded",
    "expired": "Expired",
    "retracted": "Retracted",
}


class Signal(NamedTuple):
    kind: str
    word: str


def is_in_doubt(sequence: PublishedSequence) -> bool:
    """Whether its green is withheld, beyond the short wait before a first forecast."""
    return sequence.state == "active" and sequence.green_withheld not in (None, WITHHELD_BY_OUTLOOK)


def signal(sequence: PublishedSequence) -> Signal:
    kind: str = sequence.state
    if kind in ("pending", "active"):
        kind = sequence.light or ("stale" if sequence.stale else "pending" if kind == "pending" else "none")
    if kind == "none" and is_in_doubt(sequence):
        return Signal(kind, "Data in doubt")
    return Signal(kind, _WORDS[kind])


def current_brief(sequence: PublishedSequence, now: datetime) -> OutlookBrief | None:
    """None once it is so old that its week has largely passed."""
    brief = sequence.outlook_brief
    return brief if brief and now - brief.as_of < timedelta(days=1) else None


def _is_recent(sequence: PublishedSequence, now: datetime) -> bool:
    return now - (sequence.latest_strong or sequence.decided_by or sequence.mainshock).time < _CURRENT_FOR


def by_concern(sequence: PublishedSequence, now: datetime) -> tuple[float, ...]:
    """By the week's chance of one size for all. A recent sequence with no outlook yet comes first."""
    if brief := current_brief(sequence, now):
        return 1, -round(brief.week_m5, 3), -brief.week_m6
    return (
        0 if _is_recent(sequence, now) else 2,
        list(_WORDS).index(signal(sequence).kind),
        -sequence.mainshock.magnitude,
    )


def is_current(sequence: PublishedSequence, now: datetime) -> bool:
    brief = current_brief(sequence, now)
    is_active = brief is not None and (
        brief.week_strong >= LIVELY_CHANCE or brief.week_m6 >= _NOTABLE_M6_CHANCE
    )
    return sequence.state != "superseded" and (is_active or _is_recent(sequence, now))


def once_each(
    sequences: Sequence[PublishedSequence], regions: Mapping[str, Region]
) -> list[PublishedSequence]:
    """Where regions overlap, keep an earthquake's sequence from the smallest of them. The order stays.

    A stale region gives way to one that is up to date, so that an outage hides nothing.
    """
    areas = {
        name: shapely.Polygon(unwrap(each.polygon)).area if each.polygon else math.inf
        for name, each in regions.items()
    }
    kept: list[PublishedSequence] = []
    for each in sorted(sequences, key=lambda each: (each.stale, areas[each.region], each.region)):
        if not any(
            other.region != each.region and are_one_earthquake(each.mainshock, other.mainshock)
            for other in kept
        ):
            kept.append(each)
    names = {each.id for each in kept}
    return [each for each in sequences if each.id in names]
