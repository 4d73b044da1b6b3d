"""Routes for webhook subscriptions and their deliveries."""

from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query
from pydantic import AfterValidator, BaseModel, Field
from sqlalchemy import select

from aftlight.regions.region import Language
from app.alerts import subscriptions
from app.alerts.addresses import shown_recipient
from app.alerts.news import AlertType
from app.alerts.subscriptions import Choices, shown_url, subscription_row
from app.foundation.db.alert_tables import DeliveryRow, SubscriptionRow
from app.web.api.access import Admin
from app.web.api.common import Cursor, FromRow, Limit, Page, Serial, newest_first

router = APIRouter(prefix="/webhooks", tags=["Admin: webhooks"])
DeliveryState = Literal["pending", "delivered", "failed", "overtaken"]
Changes = Annotated[dict[str, Any], Body(examples=[{"enabled": True}])]
AtOnce = Annotated[bool, Query(description="Drop the old secret now.")]


class Webhook(FromRow):
    id: int
    url: Annotated[str, AfterValidator(shown_url)] = Field(description="Its path is not shown again.")
    description: str
    regions: list[str]
    types: list[AlertType]
    min_magnitude: float | None
    enabled: bool
    desk: bool
    language: Language | None
    failing: bool
    paused_until: datetime | None = Field(description="From its last Retry-After.")
    created_at: datetime


class WebhookWithSecret(Webhook):
    secret: str = Field(description="Shown only in this answer.")


class DeliveryAttempt(BaseModel):
    time: datetime
    status: int | None
    error: str | None


class Delivery(FromRow):
    id: int
    message_id: str
    recipient: Annotated[str | None, AfterValidator(shown_recipient)] = Field(
        None, description="A part of the recipient's name. It is null if the address names no recipient."
    )
    type: str
    drill_id: int | None = Field(
        None, description="It is set if this is an exercise, and part of that drill."
    )
    state: DeliveryState
    created_at: datetime
    next_attempt_at: datetime | None
    attempts: list[DeliveryAttempt]
    body: str


@router.post("", status_code=201)
def create_webhook(actor: Admin, choices: Choices) -> WebhookWithSecret:
    return WebhookWithSecret.model_validate(subscriptions.save_subscription(actor, choices))


@router.get("")
def list_webhooks(actor: Admin, limit: Limit = 100, cursor: Cursor = None) -> Page[Webhook]:
    query = select(SubscriptionRow)
    return newest_first(actor.session, query, SubscriptionRow.id, Webhook.model_validate, limit, cursor)


@router.get("/{webhook_id}")
def read_webhook(actor: Admin, webhook_id: Serial) -> Webhook:
    return Webhook.model_validate(subscription_row(actor.session, webhook_id))


@router.patch("/{webhook_id}")
def edit_webhook(actor: Admin, webhook_id: Serial, changes: Changes) -> Webhook:
    row = subscription_row(actor.session, webhook_id)
    choices = Choices.parse({name: getattr(row, name) for name in Choices.model_fields} | changes, "body")
    return Webhook.model_validate(subscriptions.save_subscription(actor, choices, row))


@router.delete("/{webhook_id}", status_code=204)
def delete_webhook(actor: Admin, webhook_id: Serial) -> None:
    """Its delivery log goes with it."""
    actor.session.delete(subscription_row(actor.session, webhook_id))
    actor.record("webhook.delete", webhook_id)


@router.post("/{webhook_id}/rotate")
def rotate_webhook_secret(actor: Admin, webhook_id: Serial, at_once: AtOnce = False) -> WebhookWithSecret:
    """The old secret also signs for a day."""
    subscriptions.rotate_secret(actor, row := subscription_row(actor.session, webhook_id), at_once=at_once)
    return WebhookWithSecret.model_validate(row)


@router.post("/{webhook_id}/ping", status_code=202)
def ping_webhook(actor: Admin, webhook_id: Serial) -> Delivery:
    """Each recipient gets a delivery. The answer is the first of them."""
    return Delivery.model_validate(subscriptions.ping(actor, subscription_row(actor.session, webhook_id)))


@router.get("/{webhook_id}/deliveries")
def list_deliveries(
    actor: Admin,
    webhook_id: Serial,
    state: DeliveryState | None = None,
    limit: Limit = 50,
    cursor: Cursor = None,
) -> Page[Delivery]:
    query = select(DeliveryRow).filter_by(subscription_id=subscription_row(actor.session, webhook_id).id)
    query = query.filter_by(state=state) if state else query
    return newest_first(actor.session, query, DeliveryRow.id, Delivery.model_validate, limit, cursor)


@router.post("/{webhook_id}/deliveries/{delivery_id}/redeliver", status_code=202)
def redeliver(actor: Admin, webhook_id: Serial, delivery_id: Serial) -> Delivery:
    """With the same id and body. A drill's delivery is not sent again."""
    row = subscription_row(actor.session, webhook_id)
    return Delivery.model_validate(subscriptions.redeliver(actor, row, delivery_id))
