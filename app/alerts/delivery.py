"""Delivering each alert at least once. It is marked as sent only after the subscriber has answered."""

import logging
import random
import threading
from datetime import datetime, timedelta

from sqlalchemy import Select, bindparam, select, update
from sqlalchemy.orm import Session
from standardwebhooks.webhooks import Webhook

from aftlight.basics.times import iso
from app.alerts.addresses import is_personal, recipients_of
from app.alerts.attempts import Attempt
from app.alerts.people import send_message
from app.alerts.sending import Resolver, resolve_host, send
from app.alerts.telling import message_for
from app.alerts.turns import DRILL_LINE, REAL_LINE, Line, give_up_stale_drills
from app.foundation.clock import real_time
from app.foundation.db.alert_tables import DeliveryRow, SubscriptionRow
from app.foundation.db.locks import try_lock
from app.foundation.db.queues import DELIVER, DELIVER_TO_FAILING, enqueue
from app.foundation.running.service import Service

log = logging.getLogger(__name__)
OVERDUE_SECONDS = 30
RETRY_FOR = timedelta(days=1)
RETRY_DRILL_FOR = timedelta(minutes=15)
# Drills take only so many of a worker's senders, so that the others are always free for real alerts.
DRILL_SENDERS = 8
_drill_senders = threading.BoundedSemaphore(DRILL_SENDERS)
_WAIT_FOR_SENDER = timedelta(seconds=1)
_DRILL_PRIORITY = -1
_WAITS_SECONDS = (2, 5, 10, 20, 40, 60, 120, 300, 600, 900)
_SHARED_BY_RECIPIENTS = (
    *("subscription_id", "message_id", "type", "body", "subject", "drill_id"),
    *("state", "created_at", "next_attempt_at", "retry_until"),
)
_ANY_DRILL = (
    select(DeliveryRow.id)
    .filter_by(subscription_id=bindparam("subscription"), state="pending")
    .where(DeliveryRow.drill_id.is_not(None))
    .limit(1)
)


def _wake(
    session: Session, subscription: SubscriptionRow, at: datetime | None = None, *, for_drill: bool = False
) -> None:
    # Failing subscribers wait in a queue of their own, where no number of them can delay the rest.
    task = DELIVER_TO_FAILING if subscription.failing else DELIVER
    priority = _DRILL_PRIORITY if for_drill else 0
    enqueue(session, task, at=at, priority=priority, subscription_id=subscription.id)


def schedule(session: Session, subscription: SubscriptionRow, *deliveries: DeliveryRow) -> None:
    """Send them now, and retry for a day. A drill is given up much sooner."""
    now = real_time()
    for_drill = all(each.drill_id for each in deliveries)
    until = now + (RETRY_DRILL_FOR if for_drill else RETRY_FOR)
    for delivery in deliveries:
        delivery.state, delivery.next_attempt_at, delivery.retry_until = "pending", now, until
    session.add_all(deliveries)
    session.flush()
    _wake(session, subscription, for_drill=for_drill)


def queue_delivery(
    session: Session,
    subscription: SubscriptionRow,
    message_id: str,
    alert_type: str,
    body: str,
    subject: str | None = None,
    drill_id: int | None = None,
) -> list[DeliveryRow]:
    """One delivery for each recipient, so that each is retried alone."""
    alert = {"subscription_id": subscription.id, "message_id": message_id, "type": alert_type, "body": body}
    rows = [
        DeliveryRow(**alert, subject=subject, drill_id=drill_id, recipient=each)
        for each in recipients_of(subscription.url)
    ]
    schedule(session, subscription, *rows)
    return rows


def _same_alert(delivery: DeliveryRow) -> Select[DeliveryRow]:
    return select(DeliveryRow).filter_by(
        subscription_id=delivery.subscription_id, message_id=delivery.message_id
    )


def _readdress(session: Session, subscription: SubscriptionRow, delivery: DeliveryRow) -> bool:
    """Hand a delivery to the recipients that have none of its alert. Returns whether there were any.

    It is needed when the address was edited, or when the delivery was stored for the whole address.
    """
    served = {each.recipient for each in session.scalars(_same_alert(delivery))}
    unserved = [each for each in recipients_of(subscription.url) if each not in served]
    if not unserved:
        return False
    session.execute(update(DeliveryRow).filter_by(id=delivery.id).values(recipient=unserved[0]))
    shared = {name: getattr(delivery, name) for name in _SHARED_BY_RECIPIENTS}
    session.add_all(DeliveryRow(**shared, recipient=each) for each in unserved[1:])
    return True


def _signed_headers(subscription: SubscriptionRow, delivery: DeliveryRow) -> dict[str, str]:
    now, secrets = real_time(), [subscription.secret]
    if subscription.old_secret and subscription.old_secret_until and now < subscription.old_secret_until:
        secrets.append(subscription.old_secret)
    signatures = [Webhook(each).sign(delivery.message_id, now, delivery.body) for each in secrets]
    return {
        "webhook-id": delivery.message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(signatures),
    }


def _next_due(
    service: Service, line: Line, subscription_id: int
) -> tuple[SubscriptionRow, DeliveryRow] | None:
    with service.transaction() as session:
        found = session.execute(line, {"subscription": subscription_id, "now": real_time()}).first()
    return (found[0], found[1]) if found else None


def _judge_subscriber(
    session: Session, subscription: SubscriptionRow, delivery: DeliveryRow, attempt: Attempt, now: datetime
) -> None:
    """What an attempt means for the subscriber's other alerts."""
    subscription.failing = False
    if attempt.error is None:
        return
    # One refused recipient must not put the others into the slow queue.
    reached = _same_alert(delivery).filter_by(state="delivered")
    subscription.failing = session.scalar(reached.limit(1)) is None
    if attempt.retry_after_seconds:
        subscription.paused_until = now + timedelta(seconds=attempt.retry_after_seconds)
        _wake(session, subscription, subscription.paused_until)
    if attempt.status == 410 and len(recipients_of(subscription.url)) == 1:
        subscription.enabled = False


def _record(session: Session, subscription_id: int, delivery_id: int, attempt: Attempt) -> None:
    subscription = session.get(SubscriptionRow, subscription_id)
    delivery = session.get(DeliveryRow, delivery_id)
    if subscription is None or delivery is None:
        return
    now = real_time()
    wait = _WAITS_SECONDS[min(len(delivery.attempts), len(_WAITS_SECONDS) - 1)] * random.uniform(0.8, 1.2)
    entry = {"time": iso(now), "status": attempt.status, "error": attempt.error}
    delivery.attempts = [*delivery.attempts, entry]
    delivery.next_attempt_at = None
    is_drill = delivery.drill_id is not None
    # No answer to a drill may slow, pause or disable the real alerts.
    if not is_drill:
        _judge_subscriber(session, subscription, delivery, attempt, now)
    if attempt.error is None:
        delivery.state = "delivered"
        return
    log.warning("delivery %d failed: %s", delivery.id, attempt.error, extra={"subscription": subscription.id})
    if attempt.permanent or now >= delivery.retry_until:
        delivery.state = "failed"
        return
    again_at = now + timedelta(seconds=max(wait, attempt.retry_after_seconds))
    # A drill's result is complete as soon as its time is over.
    delivery.next_attempt_at = min(again_at, delivery.retry_until) if is_drill else again_at
    _wake(session, subscription, delivery.next_attempt_at, for_drill=is_drill)


def _attempt(
    service: Service, subscription: SubscriptionRow, delivery: DeliveryRow, resolve: Resolver
) -> Attempt | None:
    """None where a person has been spared a message that newer news has overtaken."""
    if not subscription.enabled:
        return Attempt(error="the subscription is disabled", permanent=True)
    if delivery.recipient not in recipients_of(subscription.url):
        return Attempt(error="the address no longer has this recipient", permanent=True)
    if is_personal(subscription.url):
        with service.transaction() as session:
            row = session.get_one(DeliveryRow, delivery.id)
            message = message_for(service, session, subscription, row)
            if message is None:
                row.state, row.next_attempt_at = "overtaken", None
                return None
        return send_message(subscription.url, delivery.recipient, message, service.settings)
    headers = _signed_headers(subscription, delivery)
    return send(subscription.url, headers, delivery.body, service.settings, resolve)


def _may_concern_one_recipient(delivery: DeliveryRow, attempt: Attempt) -> bool:
    """A server that does not answer would keep each of the others waiting just as long."""
    return delivery.recipient is not None and (attempt.permanent or attempt.status is not None)


def _serve(service: Service, line: Line, lock: str, subscription_id: int, resolve: Resolver) -> None:
    """Send what is due to one subscriber, one at a time, until the subscriber as a whole fails."""
    # Looking again after letting go of the lock catches an alert whose own task found it held.
    while _next_due(service, line, subscription_id):
        with try_lock(service.engine, lock) as ours:
            if not ours:
                return
            if (due := _next_due(service, line, subscription_id)) is None:
                continue
            subscription, delivery = due
            if delivery.recipient not in recipients_of(subscription.url):
                with service.transaction() as session:
                    if _readdress(session, subscription, delivery):
                        continue
            if (attempt := _attempt(service, subscription, delivery, resolve)) is None:
                continue
            with service.transaction() as session:
                _record(session, subscription_id, delivery.id, attempt)
        if attempt.error and not _may_concern_one_recipient(delivery, attempt):
            # The rest go to the other queue, now that the lock is free for it.
            with service.transaction() as session:
                subscription.failing = True
                _wake(session, subscription, for_drill=line is DRILL_LINE)
            return


def _serve_drills(service: Service, subscription_id: int, resolve: Resolver) -> None:
    with service.transaction() as session:
        give_up_stale_drills(session, subscription_id, real_time())
    if _drill_senders.acquire(blocking=False):
        try:
            # Under a lock of its own, so that no real alert waits for a drill's slow answer.
            _serve(service, DRILL_LINE, f"drills of subscription {subscription_id}", subscription_id, resolve)
        finally:
            _drill_senders.release()
    elif due := _next_due(service, DRILL_LINE, subscription_id):
        with service.transaction() as session:
            _wake(session, due[0], real_time() + _WAIT_FOR_SENDER, for_drill=True)


def deliver_due(service: Service, subscription_id: int, resolve: Resolver = resolve_host) -> None:
    """Send one subscriber's real alerts, and then any drill."""
    _serve(service, REAL_LINE, f"subscription {subscription_id}", subscription_id, resolve)
    with service.transaction() as session:
        has_drill = session.scalar(_ANY_DRILL, {"subscription": subscription_id}) is not None
    if has_drill:
        _serve_drills(service, subscription_id, resolve)


def wake_overdue(service: Service) -> None:
    """A second line of defence, for a task that was lost while the database was away."""
    overdue = select(DeliveryRow.subscription_id).where(
        DeliveryRow.state == "pending",
        DeliveryRow.next_attempt_at < real_time() - timedelta(seconds=OVERDUE_SECONDS),
    )
    with service.transaction() as session:
        for subscription in session.scalars(select(SubscriptionRow).where(SubscriptionRow.id.in_(overdue))):
            _wake(session, subscription)
