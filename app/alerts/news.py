"""Which changes to a sequence are worth an alert. History is not."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Literal, NamedTuple, cast, get_args

from aftlight.region import Region
from aftlight.sequences.records import UNDECIDED
from app.forecasting.issuing import Change

# The most significant first.
AlertType = Literal[
    "sequence.retracted",
    "sequence.superseded",
    "sequence.confirmed",
    "sequence.expired",
    "forecast.issued",
    "light.changed",
    "sequence.opened",
    "feed.stale",
    "feed.recovered",
]
ALERT_TYPES: tuple[AlertType, ...] = get_args(AlertType)
_TIMELY = timedelta(hours=1)


class _News(NamedTuple):
    type: AlertType
    # None for a correction, which happens when it is made.
    happened: datetime | None = None


def _all_news(change: Change) -> Iterator[_News]:
    before, after = change.before, change.after
    if before is None:
        yield _News("sequence.opened", after.mainshock.time)
    elif before.state not in UNDECIDED and before.state != after.state and after.state in UNDECIDED:
        yield _News("sequence.opened")
    if after.state != "retracted":
        issued = [each for each in change.issued if each.interval_hours]
        firsts = [each.interval_end for each in issued if each.revision == 1]
        if issued:
            yield _News("forecast.issued", min(firsts, default=None))
        if after.light != (before.light if before else None):
            yield _News("light.changed")
    if after.state not in UNDECIDED and (before is None or before.state != after.state):
        ended = after.target.until if after.state == "expired" else None
        yield _News(
            cast(AlertType, f"sequence.{after.state}"), after.decided_by.time if after.decided_by else ended
        )


def alerts_for(change: Change, region: Region, now: datetime, *, from_history: bool) -> list[list[AlertType]]:
    """Each alert as the types that it stands for: one, or after a catch-up all that were missed."""
    news, before, after = list(_all_news(change)), change.before, change.after
    fresh_from = now - timedelta(hours=region.intervals_hours[-1] + 24)
    is_fresh = after.mainshock.time >= fresh_from
    timely_from = now - max(_TIMELY, timedelta(microseconds=region.stale_after_us))
    if from_history or any(each.happened and each.happened < timely_from for each in news):
        newly_decided = (
            after.decided_by and after.decided_by.time >= fresh_from and before and not from_history
        )
        missed = sorted((each.type for each in news), key=ALERT_TYPES.index)
        return [missed] if missed and (is_fresh or newly_decided) else []

    def matters(each: _News) -> bool:
        if is_fresh or each.happened:
            return True
        # An outage would otherwise page once for every green of the last years.
        from_outage = each.type == "light.changed" and before is not None and before.stale != after.stale
        return after.target.until > now and each.type != "forecast.issued" and not from_outage

    return [[each.type] for each in news if matters(each)]
