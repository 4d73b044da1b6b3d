"""Managing subscribers."""

import base64
import secrets
from datetime import timedelta
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field
from sqlalchemy.orm import Session

from aftlight.basics.schema import Document, Text
from aftlight.errors import InputError
from aftlight.regions.region import Language, check_url
from app.alerts.addresses import AddressError, check_harmless, check_readable, is_personal
from app.alerts.announce import new_message_id, payload
from app.alerts.delivery import queue_delivery, schedule
from app.alerts.news import AlertType
from app.foundation.access.audit import Actor
from app.foundation.clock import real_time
from app.foundation.db.alert_tables import DeliveryRow, SubscriptionRow
from app.foundation.db.tables import RegionRow
from app.foundation.errors import ConflictError, NotFoundError

_OLD_SECRET_SIGNS_FOR = timedelta(days=1)


def _check_address(url: str) -> str:
    return check_harmless(url) if is_personal(url) else check_url(url)


class Choices(Document):
    url: Annotated[Text, AfterValidator(_check_address)] = Field(
        description="A webhook's http or https address, or an Apprise address for e-mail, chat or SMS."
    )
    description: Text = ""
    regions: list[Text] = Field([], max_length=1000, description="Empty means all.")
    types: list[AlertType] = Field([], description="Empty means all.")
    min_magnitude: float | None = Field(None, ge=-10, le=10, description="Of the mainshock.")
    enabled: bool = True
    language: Language | None = Field(None, description="Of e-mail, chat and SMS. Default: the region's.")
    desk: bool = Field(
        False, description="It is the duty desk's own, and is told when a light waits for approval."
    )


def shown_url(url: str) -> str:
    """The host alone, since a path or a query often holds a token. In Apprise's, so may the host."""
    if is_personal(url):
        return f"{url.partition('://')[0]}://…"
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc}{'/…' if parts.path.strip('/') or parts.query else ''}"


def _new_secret() -> str:
    return f"whsec_{base64.b64encode(secrets.token_bytes(32)).decode()}"


def subscription_row(session: Session, subscription_id: int) -> SubscriptionRow:
    row = session.get(SubscriptionRow, subscription_id)
    if row is None:
        raise NotFoundError(f"there is no webhook {subscription_id}")
    return row


def save_subscription(actor: Actor, choices: Choices, row: SubscriptionRow | None = None) -> SubscriptionRow:
    for region_id in choices.regions:
        if actor.session.get(RegionRow, region_id) is None:
            raise InputError(f"regions: there is no region {region_id!r}")
    if not is_personal(choices.url) and urlsplit(choices.url).username:
        raise InputError("url: must not hold a user name; check the signature instead")
    # A stored address is not judged again, so that a faulty subscription can still be disabled.
    if is_personal(choices.url) and (row is None or row.url != choices.url):
        try:
            check_readable(choices.url)
        except AddressError as error:
            raise InputError(f"url: {error}") from None
    action, row = ("webhook.edit", row) if row else ("webhook.create", SubscriptionRow(secret=_new_secret()))
    for name, value in choices:
        setattr(row, name, value)
    actor.session.add(row)
    actor.session.flush()
    actor.record(action, row.id, **{**choices.as_json(), "url": shown_url(row.url)})
    return row


def rotate_secret(actor: Actor, row: SubscriptionRow, *, at_once: bool) -> None:
    """Both secrets sign for a day, so that the subscriber can change over without losing an alert."""
    row.old_secret, row.secret = None if at_once else row.secret, _new_secret()
    row.old_secret_until = real_time() + _OLD_SECRET_SIGNS_FOR
    actor.record("webhook.rotate", row.id, at_once=at_once)


def _enabled(row: SubscriptionRow) -> SubscriptionRow:
    """An admin who asks for a delivery also ends any pause."""
    row.paused_until = None
    if not row.enabled:
        raise ConflictError(f"webhook {row.id} is disabled")
    return row


def ping(actor: Actor, row: SubscriptionRow) -> DeliveryRow:
    actor.record("webhook.ping", row.id)
    body = payload("ping", real_time(), {"webhook": row.id})
    return queue_delivery(actor.session, _enabled(row), new_message_id(), "ping", body)[0]


def redeliver(actor: Actor, row: SubscriptionRow, delivery_id: int) -> DeliveryRow:
    delivery = actor.session.get(DeliveryRow, delivery_id)
    if delivery is None or delivery.subscription_id != row.id:
        raise NotFoundError(f"webhook {row.id} has no delivery {delivery_id}")
    if delivery.drill_id:
        raise ConflictError(f"delivery {delivery_id} belongs to a drill; start a new drill instead")
    schedule(actor.session, _enabled(row), delivery)
    actor.record("webhook.redeliver", row.id, delivery=delivery_id)
    return delivery
