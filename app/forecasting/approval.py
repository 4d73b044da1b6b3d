"""Holding lights for an analyst. A held forecast is not issued at all, so that no route can leak it."""

from collections.abc import Collection
from datetime import datetime, timedelta

from aftlight.basics.times import to_us
from aftlight.live.cautions import ONLY_FOR_GREEN
from aftlight.live.light import NO_LIGHT
from aftlight.models.nestore.classify import Light
from aftlight.models.sequences.records import UNDECIDED, Forecast, Sequence
from aftlight.regions.region import Region
from app.forecasting.saving import stored_draft
from app.foundation.db.tables import SequenceRow
from app.ingest.agencies.scope import recent_start_us

_HELD: dict[str, set[Light]] = {"none": set(), "green": {"green"}, "all": {"green", "yellow", "red"}}


def _colour(forecast: Forecast) -> Light | None:
    return "green" if forecast.green_withheld else forecast.light


def _without(draft: Sequence, hidden: Collection[Light | None]) -> Sequence:
    """The draft as if only the other forecasts had been made."""
    public = tuple(each for each in draft.forecasts if _colour(each) not in hidden)
    update: dict[str, object] = {"forecasts": public}
    if draft.forecasts and _colour(draft.forecasts[-1]) in hidden:
        update |= NO_LIGHT
        # These warnings would give a held green away.
        update["cautions"] = tuple(each for each in draft.cautions if each.code not in ONLY_FOR_GREEN)
        if draft.state in UNDECIDED:
            update |= {"awaits_approval": True, "state": "active" if public else "pending"}
        if public and (last := public[-1]).light:
            update |= {"light": last.light, "light_basis": last.light_basis, "light_as_of": last.interval_end}
    return draft.model_copy(update=update)


def _is_history(draft: Sequence, row: SequenceRow, region: Region, now: datetime) -> bool:
    """Whether it was old, and had ended, when it was first seen."""
    was_undecided = row.state in UNDECIDED or row.held_since is not None
    is_old = to_us(draft.mainshock.time) < recent_start_us(region, to_us(now))
    return draft.state not in UNDECIDED and is_old and not was_undecided


def hold_back(
    draft: Sequence, row: SequenceRow, region: Region, released: Collection[Light], now: datetime
) -> Sequence:
    """Give a draft without the forecasts that wait for an analyst, and note in its row what waits.

    A colour is released once for each sequence. One that has been public counts as released. History is not
    held. A green waits even while it is withheld, so that it is ready when the reason passes.
    """
    approval = region.approval
    hidden = set() if _is_history(draft, row, region, now) else _HELD[approval.hold] - set(released)
    if hidden and row.document:
        hidden -= {each.light for each in stored_draft(row).forecasts}
    since = row.held_since if row.held_since and (row.held or {}).get("light") == draft.light else now
    if approval.red_after_minutes is not None and draft.light == "red" and "red" in hidden:
        if now >= (due := since + timedelta(minutes=approval.red_after_minutes)):
            hidden -= {"red"}
        else:
            row.recheck_at = min(due, row.recheck_at or due)
    row.held = None
    if draft.state in UNDECIDED and draft.light in hidden:
        row.held = {**draft.forecasts[-1].as_json(), "light": draft.light, "light_basis": draft.light_basis}
    row.held_since = since if any(_colour(each) in hidden for each in draft.forecasts) else None
    return _without(draft, hidden) if row.held_since else draft
