"""Holding lights for an analyst. A held forecast is not issued at all, so that no route can leak it."""

from collections.abc import Collection
from datetime import datetime, timedelta

from aftlight.live.cautions import NO_LIGHT
from aftlight.nestore.classify import Light
from aftlight.region import Approval
from aftlight.sequences.records import UNDECIDED, Forecast, Sequence
from app.db.tables import SequenceRow
from app.forecasting.saving import bare_sequence

_HELD: dict[str, set[Light]] = {"none": set(), "green": {"green"}, "all": {"green", "yellow", "red"}}
_WAITING = "The newest forecast is being checked by an analyst. That is no all-clear."


def _colour(forecast: Forecast) -> Light | None:
    return "green" if forecast.green_withheld else forecast.light


def _without(sequence: Sequence, hidden: Collection[Light | None]) -> Sequence:
    public = tuple(each for each in sequence.forecasts if _colour(each) not in hidden)
    update: dict[str, object] = {"forecasts": public}
    if sequence.forecasts and _colour(sequence.forecasts[-1]) in hidden:
        update |= {
            **NO_LIGHT,
            "warnings": tuple(each for each in sequence.warnings if not each.startswith("doubtful_green")),
        }
        if sequence.state in UNDECIDED:
            update |= {"summary": _WAITING, "state": "active" if public else "pending"}
        # An earlier red or yellow stands meanwhile. An earlier green does not.
        if public and (last := public[-1]).light in ("red", "yellow"):
            update |= {"light": last.light, "light_basis": last.light_basis, "light_as_of": last.interval_end}
    return sequence.model_copy(update=update)


def hold_back(
    sequence: Sequence, row: SequenceRow, approval: Approval, released: Collection[Light], now: datetime
) -> Sequence:
    """Give the sequence as the public may see it, and note in its row what waits.

    A colour is released once for each sequence. One that has been public counts as released. A sequence that
    had already ended when it was first seen is history, and is not held.
    """
    hidden = _HELD[approval.hold] - set(released)
    if hidden and row.document:
        hidden -= {each.light for each in bare_sequence(row).forecasts}
    if sequence.state not in UNDECIDED and row.held_since is None:
        hidden = set()
    since = row.held_since if row.held_since and (row.held or {}).get("light") == sequence.light else now
    if approval.red_after_minutes is not None and sequence.light == "red" and "red" in hidden:
        if now >= (due := since + timedelta(minutes=approval.red_after_minutes)):
            hidden -= {"red"}
        else:
            row.recheck_at = min(due, row.recheck_at or due)
    waits = sequence.state in UNDECIDED and sequence.light in hidden
    row.held = sequence.forecasts[-1].as_json() if waits else None
    row.held_since = since if any(_colour(each) in hidden for each in sequence.forecasts) else None
    return _without(sequence, hidden) if row.held_since else sequence
