"""How a sequence is shown, and how much attention it deserves."""

from datetime import datetime, timedelta
from typing import NamedTuple

from app.forecasting.published import PublishedSequence

_CURRENT_FOR = timedelta(days=8)
# The most pressing first. Not knowing ranks above green.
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
    return sequence.state == "active" and sequence.green_withheld is not None


def signal(sequence: PublishedSequence) -> Signal:
    kind: str = sequence.state
    if kind in ("pending", "active"):
        kind = sequence.light or ("stale" if sequence.stale else "pending" if kind == "pending" else "none")
    if kind == "none" and is_in_doubt(sequence):
        return Signal(kind, "Data in doubt")
    return Signal(kind, _WORDS[kind])


def by_concern(sequence: PublishedSequence) -> tuple[int, float]:
    return list(_WORDS).index(signal(sequence).kind), -sequence.mainshock.magnitude


def is_current(sequence: PublishedSequence, now: datetime) -> bool:
    latest = sequence.decided_by or sequence.mainshock
    return sequence.state != "superseded" and now - latest.time < _CURRENT_FOR
