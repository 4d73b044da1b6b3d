"""Which of a subscriber's deliveries goes next. Real alerts and drills wait in separate lines."""

from datetime import datetime
from http import HTTPStatus

from sqlalchemy import ColumnElement, Select, bindparam, func, select, update
from sqlalchemy.orm import Session, aliased

from app.foundation.db.alert_tables import DeliveryRow, SubscriptionRow

# Finds the most urgent delivery that is due to a `subscription` at the time `now`.
Line = Select[SubscriptionRow, DeliveryRow]
_SUBSCRIPTION = bindparam("subscription", type_=SubscriptionRow.id.type)
_NOW = bindparam("now", type_=DeliveryRow.next_attempt_at.type)


def _is_untried(delivery: type[DeliveryRow]) -> ColumnElement[bool]:
    return func.jsonb_array_length(delivery.attempts) == 0


def _is_due(delivery: type[DeliveryRow]) -> ColumnElement[bool]:
    """News is due whatever the clock says."""
    return _is_untried(delivery) | (delivery.next_attempt_at <= _NOW)


_NEXT_DUE = (
    select(SubscriptionRow, DeliveryRow)
    .join(DeliveryRow)
    .where(SubscriptionRow.id == _SUBSCRIPTION, DeliveryRow.state == "pending")
    .where(_is_due(DeliveryRow))
    .where(func.coalesce(SubscriptionRow.paused_until <= _NOW, True))
    # News goes ahead of retries.
    .order_by(~_is_untried(DeliveryRow), DeliveryRow.id)
    .limit(1)
)


def _drill_line() -> Line:
    """A drill gives way to every real alert that is due, and each recipient gets its steps in order."""
    other = aliased(DeliveryRow)
    is_real_and_due = other.drill_id.is_(None) & _is_due(other)
    is_earlier_step = (
        (other.drill_id == DeliveryRow.drill_id)
        & other.recipient.is_not_distinct_from(DeliveryRow.recipient)
        & (other.id < DeliveryRow.id)
    )
    # A drill never pauses the subscription, but must not use up what a service still allows either.
    was_too_fast = other.attempts[-1]["status"].as_integer() == HTTPStatus.TOO_MANY_REQUESTS.value
    is_told_to_wait = was_too_fast & (other.next_attempt_at > _NOW)
    ahead = select(other.id).where(
        other.subscription_id == _SUBSCRIPTION,
        other.state == "pending",
        is_real_and_due | is_earlier_step | is_told_to_wait,
    )
    is_current_drill = DeliveryRow.drill_id.is_not(None) & (DeliveryRow.retry_until > _NOW)
    return _NEXT_DUE.where(is_current_drill, ~ahead.exists())


REAL_LINE = _NEXT_DUE.where(DeliveryRow.drill_id.is_(None))
DRILL_LINE = _drill_line()


def give_up_stale_drills(session: Session, subscription_id: int, now: datetime) -> None:
    """Also what was never tried: an exercise that arrives hours late only frightens people."""
    stale = update(DeliveryRow).where(
        DeliveryRow.subscription_id == subscription_id,
        DeliveryRow.state == "pending",
        DeliveryRow.drill_id.is_not(None),
        DeliveryRow.retry_until <= now,
    )
    session.execute(stale.values(state="failed", next_attempt_at=None))
