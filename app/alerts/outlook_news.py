"""Which outlooks are worth an alert: after a strong aftershock, and on a large rise in the week's chance."""

from collections.abc import Sequence
from datetime import timedelta

from aftlight.models.sequences.outlooks import Outlook
from aftlight.models.sequences.records import Quake
from app.alerts.announce import lists_news
from app.alerts.developments import named_aftershocks
from app.forecasting.published import PublishedSequence
from app.foundation.db.alert_tables import ChangeRow
from app.foundation.db.outlook_tables import OutlookRow

RISE_WITHIN = timedelta(hours=24)
_LEAST_FACTOR, _LEAST_RISE = 2, 0.05
_BETWEEN_RISES = timedelta(hours=6)


def told_before_outlooks(strong: Sequence[Quake], last_alert: ChangeRow | None) -> set[str]:
    """The strong aftershocks that are no news to a sequence's first outlook."""
    if last_alert is None:
        return set()
    # An earlier release took all that came before its alert as told.
    if not lists_news(last_alert):
        return {each.id for each in strong if each.time <= last_alert.timestamp}
    return set(named_aftershocks(PublishedSequence.model_validate(last_alert.data["sequence"])))


def risen_from(outlook: Outlook, recent: Sequence[OutlookRow]) -> float | None:
    """The lowest week's chance in the last day, if it has since doubled and gained five points.

    `recent` is newest first. It counts only back to the last alert, and there is none for 6 h after that.
    """
    chances = []
    for row in recent:
        chances.append(row.week_strong)
        if row.announced and outlook.as_of - row.as_of < _BETWEEN_RISES:
            return None
        if row.announced or outlook.as_of - row.as_of > RISE_WITHIN:
            break
    lowest = min(chances, default=1)
    return lowest if outlook.week_strong >= max(_LEAST_FACTOR * lowest, lowest + _LEAST_RISE) else None
