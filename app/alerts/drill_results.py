"""Who got a drill, and how soon."""

import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from aftlight.basics.schema import Document
from aftlight.basics.times import parse_iso
from aftlight.models.nestore.classify import Light
from app.alerts.addresses import shown_recipient
from app.alerts.drill_steps import Step
from app.alerts.drills import Addressee
from app.foundation.db.alert_tables import DeliveryRow, DrillRow
from app.foundation.errors import NotFoundError

Outcome = Literal["pending", "delivered", "failed", "left_out", "deleted"]


class DrillDelivery(Document):
    step: Step
    recipient: str | None = Field(description="A part of the recipient's name, if the address names any.")
    state: Literal["pending", "delivered", "failed"]
    seconds: float | None = Field(description="From the start of the drill until it was accepted.")
    attempts: int
    last_error: str | None = Field(description="It is kept when a later attempt succeeds.")


class DrillSubscriber(Addressee):
    outcome: Outcome = Field(
        description="`delivered` if each recipient got each step. `deleted` if the subscription is gone."
    )
    seconds: float | None = Field(description="Until its first message was accepted.")
    deliveries: list[DrillDelivery]


class Drill(Document):
    id: int
    region: str
    magnitude: float
    place: str
    light: Light
    started_by: str
    started_at: datetime
    finished: bool = Field(description="No delivery is pending.")
    addressed: int = Field(description="The subscriptions that it was meant for.")
    reached: int = Field(description="Those of them whose every recipient got every step.")


class DrillResult(Drill):
    subscriptions: list[DrillSubscriber]


def _delivery(drill: DrillRow, row: DeliveryRow) -> DrillDelivery:
    seconds = None
    if row.state == "delivered":
        accepted_at = parse_iso(row.attempts[-1]["time"])
        seconds = round((accepted_at - drill.started_at).total_seconds(), 1)
    errors = [each["error"] for each in row.attempts if each["error"]]
    return DrillDelivery.model_validate(
        {
            "step": json.loads(row.body)["data"]["drill"]["step"],
            "recipient": shown_recipient(row.recipient),
            "state": row.state,
            "seconds": seconds,
            "attempts": len(row.attempts),
            "last_error": errors[-1] if errors else None,
        }
    )


def _outcome(addressee: Addressee, deliveries: Sequence[DrillDelivery]) -> Outcome:
    states = {each.state for each in deliveries}
    if not states:
        return "left_out" if addressee.left_out else "deleted"
    if "pending" in states:
        return "pending"
    return "failed" if "failed" in states else "delivered"


def _subscriber(addressee: Addressee, deliveries: list[DrillDelivery]) -> DrillSubscriber:
    first = min((each.seconds for each in deliveries if each.seconds is not None), default=None)
    outcome = _outcome(addressee, deliveries)
    return DrillSubscriber(**dict(addressee), outcome=outcome, seconds=first, deliveries=deliveries)


def drill_result(session: Session, drill_id: int) -> DrillResult:
    drill = session.get(DrillRow, drill_id)
    if drill is None:
        raise NotFoundError(f"there is no drill {drill_id}")
    deliveries = defaultdict(list)
    own = select(DeliveryRow).filter_by(drill_id=drill.id).order_by(DeliveryRow.recipient, DeliveryRow.id)
    for row in session.scalars(own):
        deliveries[row.subscription_id].append(_delivery(drill, row))
    audience = map(Addressee.model_validate, drill.audience)
    subscribers = [_subscriber(each, deliveries[each.webhook]) for each in audience]
    outcomes = [each.outcome for each in subscribers if not each.left_out]
    stored = ("id", "magnitude", "place", "light", "started_by", "started_at")
    return DrillResult(
        **{name: getattr(drill, name) for name in stored},
        region=drill.region_id,
        finished="pending" not in outcomes,
        addressed=len(outcomes),
        reached=outcomes.count("delivered"),
        subscriptions=subscribers,
    )


def drill_in_brief(session: Session, drill_id: int) -> Drill:
    return Drill(**drill_result(session, drill_id).model_dump(exclude={"subscriptions"}))
