"""Which changes to a sequence are worth an alert. History is not, and neither is a nudge."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, cast, get_args

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from aftlight.models.sequences.records import UNDECIDED, Quake
from aftlight.regions.region import Region
from app.alerts.developments import moved_km, named_aftershocks, uncounted
from app.forecasting.issuing import CHANCE_THAT_MATTERS, Change
from app.forecasting.published import PublishedSequence
from app.foundation.db.alert_tables import ChangeRow

# The most significant first.
AlertType = Literal[
    "sequence.retracted",
    "sequence.superseded",
    "sequence.confirmed",
    "sequence.expired",
    "aftershock.strong",
    "aftershock.large",
    "outlook.raised",
    "forecast.issued",
    "light.changed",
    "sequence.opened",
    "sequence.revised",
    "outlook.first",
    "light.held",
    "feed.stale",
    "feed.recovered",
    "places.raised",
    "places.eased",
]
ALERT_TYPES: tuple[AlertType, ...] = get_args(AlertType)
SITE_TYPES = ("places.raised", "places.eased")
_TIMELY = timedelta(hours=1)
_LATEST = select(ChangeRow).filter_by(subject=bindparam("subject")).order_by(ChangeRow.number.desc()).limit(1)


class _News(NamedTuple):
    type: AlertType
    # None for a correction, which happens when it is made.
    happened: datetime | None = None


def latest_alert(session: Session, subject: str) -> ChangeRow | None:
    return session.scalar(_LATEST, {"subject": subject})


def fresh_since(region: Region, now: datetime) -> datetime:
    """Earthquakes before this are history."""
    return now - timedelta(hours=region.intervals_hours[-1] + 24)


def _is_revised(known: PublishedSequence, after: PublishedSequence) -> bool:
    return known.mainshock.magnitude != after.mainshock.magnitude or bool(moved_km(known, after))


def untold_large(
    change: Change, told: PublishedSequence | None, region: Region, now: datetime
) -> list[Quake]:
    """The aftershocks that are announced for their size, and have not been yet.

    A strong one is announced with the next outlook. It is added here where an error may prevent that.
    """
    after = change.after
    # An earlier release kept no list of them, so all that it had seen is old news.
    listed = [each for each in (told, change.before) if each and each.large_aftershocks is not None]
    since = fresh_since(region, now) if listed or change.before is None else now - _TIMELY
    heard = named_aftershocks(listed[0]) if listed else {}
    large = list(after.large_aftershocks or ())
    if after.fault and after.latest_strong and after.latest_strong != after.decided_by:
        large.append(after.latest_strong)
    return [each for each in large if each.time > since and each.id not in heard]


def _only_repeats(known: PublishedSequence, after: PublishedSequence) -> bool:
    """Sequences that NESTORE cannot take are many, so ten alerts for each would drown the rest."""
    is_without_nestore = after.beyond_method or after.cautions_of("incomplete")
    return bool(is_without_nestore and known.forecasts and known.light == after.light)


def _forecast_news(known: PublishedSequence | None, change: Change) -> _News | None:
    after, issued = change.after, [each for each in change.issued if each.interval_hours]
    has_figures = any(
        each.p_nestore is not None or each.p_calibrated is not None or each.withdrawn for each in issued
    )
    if known and known.state == after.state and (not has_figures or _only_repeats(known, after)):
        # Such a sequence is told through its outlooks.
        return _News("forecast.issued") if issued and known.notes != after.notes else None
    if firsts := [each.interval_end for each in issued if each.revision == 1]:
        return _News("forecast.issued", min(firsts))
    if not issued or known is None:
        return None
    if not (known.forecasts and after.forecasts):
        has_changed = known.forecasts != after.forecasts and after.state in UNDECIDED
        return _News("forecast.issued") if has_changed else None
    old, new = known.forecasts[-1], after.forecasts[-1]
    moves = (
        abs((getattr(old, name) or 0) - (getattr(new, name) or 0)) for name in ("p_nestore", "p_calibrated")
    )
    has_moved = after.state in UNDECIDED and (old.light != new.light or max(moves) >= CHANCE_THAT_MATTERS)
    return _News("forecast.issued") if has_moved or known.notes != after.notes else None


def _all_news(known: PublishedSequence | None, change: Change) -> Iterator[_News]:
    """What is new to someone who knows the sequence as `known`."""
    after = change.after
    is_back = known is not None and known.state not in UNDECIDED and after.state in UNDECIDED
    if known is None:
        yield _News("sequence.opened", after.mainshock.time)
    elif is_back:
        yield _News("sequence.opened")
    elif _is_revised(known, after) and (after.state != "retracted" or known.state == "retracted"):
        yield _News("sequence.revised")
    if after.state != "retracted":
        if forecast := _forecast_news(known, change):
            yield forecast
        if after.light != (known.light if known else None):
            yield _News("light.changed")
    if after.state not in UNDECIDED and (known is None or known.state != after.state):
        ended = after.target.until if after.state == "expired" else None
        happened = after.decided_by.time if after.decided_by else ended
        yield _News(cast(AlertType, f"sequence.{after.state}"), happened)


def _is_worth_a_first_alert(
    change: Change, fresh_from: datetime, now: datetime, *, from_history: bool
) -> bool:
    """For a sequence that nobody has been told of. The pages have shown it, so its ending still matters."""
    before, after = change.before, change.after
    if after.mainshock.time >= fresh_from:
        return before is not None or after.state != "retracted"
    if before is None or before.state == after.state == "retracted":
        return False
    if after.decided_by and before.state in UNDECIDED:
        return after.decided_by.time >= fresh_from or (before.state == "active" and after.target.until > now)
    if from_history or before.state == "pending":
        return False
    if after.state == "expired":
        return before.state == "active" and after.target.until >= now - _TIMELY
    # An outage would otherwise page once for every green of the last years.
    is_green_or_none = {before.light, after.light} == {"green", None}
    is_withholding = is_green_or_none and bool(before.green_withheld or after.green_withheld)
    has_changed = before.state != after.state or (before.light != after.light and not is_withholding)
    return after.target.until > now and has_changed


def alerts_for(
    change: Change, told: PublishedSequence | None, region: Region, now: datetime, *, from_history: bool
) -> list[list[AlertType]]:
    """Each alert as the types that it stands for: one, or after a catch-up all that were missed.

    `told` is the sequence as it was last announced. Whoever heard of it hears every change of its state,
    its light or its magnitude, however old it is.
    """
    after, fresh_from = change.after, fresh_since(region, now)
    large = untold_large(change, told, region, now)
    if told is None and not _is_worth_a_first_alert(change, fresh_from, now, from_history=from_history):
        return [["aftershock.large"]] if large else []
    is_fresh = after.mainshock.time >= fresh_from
    news = list(_all_news(told or (None if is_fresh else change.before), change))
    if not is_fresh:
        news = [each for each in news if each.type != "forecast.issued" or each.happened]
    if large:
        news.append(_News("aftershock.large", large[-1].time))
    if told and not news:
        has_lost_aftershock = any(each.time >= fresh_from for each in uncounted(told, after))
        news = [_News("sequence.revised")] if told.state != after.state or has_lost_aftershock else []
    timely_from = now - max(_TIMELY, timedelta(microseconds=region.stale_after_us))
    if from_history or any(each.happened and each.happened < timely_from for each in news):
        return [sorted((each.type for each in news), key=ALERT_TYPES.index)] if news else []
    return [[each.type] for each in news]
