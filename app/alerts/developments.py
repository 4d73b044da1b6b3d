"""What has happened to a sequence since someone last heard of it, as codes with values."""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Literal

from aftlight.basics.geo import distance_km
from aftlight.basics.schema import Document
from aftlight.models.nestore.classify import Light
from aftlight.models.sequences.records import Quake, Standing
from app.forecasting.issuing import CHANCE_THAT_MATTERS
from app.forecasting.published import PublishedSequence

# The most significant first.
Code = Literal[
    "retracted",
    "followed",
    "restored",
    "revised",
    "moved",
    "uncounted",
    "ended",
    "withdrawn",
    "light",
    "new",
    "risen",
    "note",
    "update",
]
CORRECTIONS: tuple[Code, ...] = ("restored", "revised", "moved", "uncounted")
# Each of these may make an earlier message untrue.
CORRECTING: tuple[Code, ...] = (*CORRECTIONS, "retracted", "withdrawn", "light")
_LEAST_MOVE_KM = 10


class Development(Document):
    code: Code
    # Of an aftershock. For "revised", it is the mainshock's as it was given before.
    magnitude: float | None = None
    time: datetime | None = None
    event_id: str | None = None
    km: int | None = None
    # For "withdrawn", the light that no longer stands.
    light: Light | None = None


def _about(code: Code, quake: Quake) -> Development:
    return Development(code=code, magnitude=quake.magnitude, time=quake.time, event_id=quake.id)


def moved_km(known: PublishedSequence, now: PublishedSequence) -> int:
    """How far the mainshock has moved, or 0 unless that puts a good part of the circle elsewhere."""
    old, new = known.mainshock, now.mainshock
    km = float(distance_km(old.latitude, old.longitude, new.latitude, new.longitude))
    return round(km) if km > max(_LEAST_MOVE_KM, now.target.radius_km / 4) else 0


def named_aftershocks(sequence: Standing) -> dict[str, Quake]:
    named = (sequence.decided_by, sequence.latest_strong, *(sequence.large_aftershocks or ()))
    return {each.id: each for each in named if each}


def uncounted(known: PublishedSequence, now: PublishedSequence) -> list[Quake]:
    """The aftershocks that it was known to have, and that are gone or have become too small to name."""
    named = named_aftershocks(now)
    last_strong = now.latest_strong if now.decided_by else None
    large_ids = {each.id for each in known.large_aftershocks or ()}

    def may_be_unnamed(quake: Quake) -> bool:
        """Only the first and the latest strong aftershock are named."""
        is_strong = quake.id not in large_ids or quake.magnitude >= now.target.min_magnitude
        return is_strong and last_strong is not None and quake.time <= last_strong.time

    earlier = named_aftershocks(known).values()
    return [each for each in earlier if each.id not in named and not may_be_unnamed(each)]


def _corrections(known: PublishedSequence, now: PublishedSequence) -> Iterator[Development]:
    if known.state == "retracted":
        yield Development(code="restored")
    if known.mainshock.magnitude != now.mainshock.magnitude:
        yield Development(code="revised", magnitude=known.mainshock.magnitude)
    if km := moved_km(known, now):
        yield Development(code="moved", km=km)
    if gone := uncounted(known, now):
        yield _about("uncounted", max(gone, key=lambda each: each.magnitude))


def _latest_interval(sequence: PublishedSequence) -> float | None:
    return sequence.forecasts[-1].interval_hours if sequence.forecasts else None


def _lesser_changes(known: PublishedSequence, now: PublishedSequence) -> Iterator[Development]:
    before, after = (each.headline.chance if each.headline else 0 for each in (known, now))
    if known.headline and after >= before + CHANCE_THAT_MATTERS:
        yield Development(code="risen")
    if known.notes != now.notes:
        yield Development(code="note")
    has_moved = abs(after - before) >= CHANCE_THAT_MATTERS or bool(known.headline) != bool(now.headline)
    if has_moved or known.state != now.state or _latest_interval(known) != _latest_interval(now):
        yield Development(code="update")


def developments(
    known: PublishedSequence | None,
    now: PublishedSequence,
    aftershocks: Collection[Quake],
    *,
    is_first_alert: bool,
) -> list[Development]:
    """What is new to someone who knows the sequence as `known`, the most significant first.

    `aftershocks` are those that they have not heard of. The list is empty if there is nothing to tell.
    """
    if now.state == "retracted":
        return [] if known and known.state == "retracted" else [Development(code="retracted")]
    found = [_about("followed", each) for each in sorted(aftershocks, key=lambda each: -each.magnitude)]
    if known:
        found += _corrections(known, now)
    if now.state == "expired" and (known is None or known.state != "expired"):
        found.append(Development(code="ended"))
    elif known and known.light and not now.light:
        found.append(Development(code="withdrawn", light=known.light))
    elif now.state == "active" and now.light != (known.light if known else None):
        found.append(Development(code="light"))
    if known is None:
        found.append(Development(code="new" if is_first_alert else "update"))
    else:
        found += _lesser_changes(known, now)
    return found
