"""Which of a subscriber's deliveries goes next. Real alerts and drills wait in separate lines."""

from collections.abc import Callable
from datetime import datetime
from http import HTTPStatus

from sqlalchemy import ColumnElement, Select, func, select, update
from sqlalchemy.orm import Session, aliased

from app.foundation.db.alert_tables import DeliveryRow, SubscriptionRow

# What is due to a subscription at a time, the most urgent first.
Line = Callable[[int, datetime], Select[SubscriptionRow, DeliveryRow]]


def _is_untried(delivery: type[DeliveryRow]) -> ColumnElement[bool]:
    return func.jsonb_array_length(delivery.attempts) == 0


def _is_due(delivery: type[DeliveryRow], now: datetime) -> ColumnElement[bool]:
    """News is due whatever the clock says."""
    return _is_untried(delivery) | (delivery.next_attempt_at <= now)


def _due(subscription_id: int, now: datetime) -> Select[SubscriptionRow, DeliveryRow]:
    return (
        select(SubscriptionRow, DeliveryRow)
        .join(DeliveryRow)
        .where(SubscriptionRow.id == subscription_id, DeliveryRow.state == "pending")
        .where(_is_due(DeliveryRow, now))
        .where(func.coalesce(SubscriptionRow.paused_until <= now, True))
        # News goes ahead of retries.
        .order_by(~_is_untried(DeliveryRow), DeliveryRow.id)
    )


def real_line(subscription_id: int, now: datetime) -> Select[SubscriptionRow, DeliveryRow]:
    return _due(subscription_id, now).where(DeliveryRow.drill_id.is_(None))


def drill_line(subscription_id: int, now: datetime) -> Select[SubscriptionRow, DeliveryRow]:
    """A drill gives way to every real alert that is due, and each recipient gets its steps in order."""
    other = aliased(DeliveryRow)
    is_real_and_due = other.drill_id.is_(None) & _is_due(other, now)
    is_earlier_step = (
        (other.drill_id == DeliveryRow.drill_id)
        & other.recipient.is_not_distinct_from(DeliveryRow.recipient)
        & (other.id < DeliveryRow.id)
    )
    # A drill never pauses the subscription, but must not use up what a service still allows either.
    was_too_fast = other.attempts[-1]["status"].as_integer() == HTTPStatus.TOO_MANY_REQUESTS.value
    is_told_to_wait = was_too_fast & (other.next_attempt_at > now)
    ahead = select(other.id).where(
        other.subscription_id == subscription_id,
        other.state == "pending",
        is_real_and_due | is_earlier_step | is_told_to_wait,
    )
    is_current_drill = DeliveryRow.drill_id.is_not(None) & (DeliveryRow.retry_until > now)
    return _due(subscription_id, now).where(is_current_drill, ~ahead.exists())


def give_up_stale_drills(session: Session, subscription_id: int, now: datetime) -> None:
    """Also what was never tried: an exercise that arrives hours late only frightens people."""
    stale = update(DeliveryRow).where(
        DeliveryRow.subscription_id == subscription_id,
        DeliveryRow.state == "pending",
        DeliveryRow.drill_id.is_not(None),
        DeliveryRow.retry_until <= now,
    )
    session.execute(stale.values(state="failed", next_attempt_at=None))
