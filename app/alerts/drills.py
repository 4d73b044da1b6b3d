"""Starting a drill: a made-up sequence that goes to the real subscribers, and nowhere else.

It is not recorded with the events, the sequences or the changes, so nothing public can show it.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Literal

from pydantic import Field, StringConstraints
from sqlalchemy import select
from sqlalchemy.orm import Session

from aftlight.basics.schema import Document, Text
from aftlight.basics.words import say
from aftlight.errors import InputError
from aftlight.models.nestore.classify import Light
from app.alerts.announce import new_message_id, origin, payload
from app.alerts.delivery import queue_delivery
from app.alerts.drill_steps import REAL_TYPES, DrillStep, Step
from app.alerts.messages import LONGEST_PLACE
from app.alerts.subscriptions import shown_url
from app.forecasting.reading import Listed, SequenceFilter, list_sequences
from app.forecasting.regions.stored import StoredRegion, get_region
from app.foundation.access.audit import Actor
from app.foundation.clock import real_time
from app.foundation.db.alert_tables import DrillRow, SubscriptionRow
from app.foundation.db.locks import lock_until_commit
from app.foundation.errors import ConflictError

DEFAULT_MAGNITUDE = 6.0
# The same request within this time is a double click, or a client's retry.
_REPEAT_WITHIN = timedelta(seconds=30)
LeftOut = Literal["disabled", "region", "magnitude", "types"]
_Place = Annotated[Text, StringConstraints(strip_whitespace=True, max_length=LONGEST_PLACE)]


class DrillRequest(Document):
    region: Text
    magnitude: float | None = Field(
        None, ge=0, le=10, description="Default: 6, or the region's least mainshock if that is larger."
    )
    place: _Place = Field("", description="Default: the region's name.")
    light: Light = "red"
    despite_open_sequences: bool = Field(
        False, description="Without it, a drill is refused while a real sequence is open in the region."
    )


class Addressee(Document):
    """A subscription as it was when the drill began."""

    webhook: int
    url: str = Field(description="Its path is not shown.")
    description: str
    left_out: LeftOut | None = Field(description="The setting that kept the drill from it.")
    paused_until: datetime | None = Field(description="A pause that it had asked for. A drill obeys it.")


@dataclass(frozen=True)
class Plan:
    """What a drill would say, and to whom."""

    region: StoredRegion
    magnitude: float
    place: str
    light: Light
    subscriptions: list[SubscriptionRow]
    open_sequences: list[Listed]

    def left_out(self, subscription: SubscriptionRow) -> LeftOut | None:
        if not subscription.enabled:
            return "disabled"
        if not subscription.covers(self.region.id):
            return "region"
        if not subscription.is_large_enough(self.magnitude):
            return "magnitude"
        return None if _chosen_steps(subscription) else "types"

    @property
    def audience(self) -> list[Addressee]:
        return [
            Addressee(
                webhook=each.id,
                url=shown_url(each.url),
                description=each.description,
                left_out=self.left_out(each),
                paused_until=_pause(each),
            )
            for each in self.subscriptions
        ]


def _pause(subscription: SubscriptionRow) -> datetime | None:
    until = subscription.paused_until
    return until if until and until > real_time() else None


def _chosen_steps(subscription: SubscriptionRow) -> dict[Step, str]:
    """Each with the type under which the subscriber would get the real alert."""
    chosen = {step: subscription.chosen(types) for step, types in REAL_TYPES.items()}
    return {step: types[0] for step, types in chosen.items() if types}


def plan_drill(session: Session, now: datetime, request: DrillRequest) -> Plan:
    """A drill proves that a real alert would arrive, so one that could not be real is refused."""
    region = get_region(session, request.region)
    if region.row.status != "active":
        raise ConflictError(say("The region {id} is not active. Resume it before a drill.", id=region.id))
    least = region.settings.eras[-1].min_mainshock
    magnitude = max(DEFAULT_MAGNITUDE, least) if request.magnitude is None else round(request.magnitude, 1)
    if magnitude < least:
        raise InputError(say("In this region, only an M{m} or more opens a sequence.", m=least))
    # The lock keeps a subscription from being deleted before its deliveries are stored.
    everyone = select(SubscriptionRow).order_by(SubscriptionRow.id).with_for_update(key_share=True, read=True)
    return Plan(
        region=region,
        magnitude=magnitude,
        place=request.place or region.settings.title[:LONGEST_PLACE],
        light=request.light,
        subscriptions=list(session.scalars(everyone)),
        open_sequences=list_sequences(session, now, SequenceFilter(region=region.id, open_only=True), None),
    )


def _queue_steps(session: Session, plan: Plan, drill: DrillRow) -> None:
    """Each goes as a ping. An older program knows that for a test, and finds no sequence in it."""
    shared = {**origin(session, plan.region.settings, "drill"), "exercise": True}
    earthquake = {"region": plan.region.id, "magnitude": plan.magnitude, "place": plan.place}
    message_ids = {step: new_message_id() for step in (*REAL_TYPES, "ended")}
    for subscription in plan.subscriptions:
        if plan.left_out(subscription):
            continue
        for step, real_type in (*_chosen_steps(subscription).items(), ("ended", None)):
            light = plan.light if step == "light" else None
            told = DrillStep.model_validate(
                {"id": drill.id, "step": step, "stands_for": real_type, "light": light, **earthquake}
            )
            data = {"webhook": subscription.id, **shared, "drill": told.as_json()}
            body = payload("ping", drill.started_at, data)
            queue_delivery(session, subscription, message_ids[step], "ping", body, drill_id=drill.id)


def start_drill(actor: Actor, now: datetime, request: DrillRequest) -> DrillRow:
    """A repeated request gives the drill that the first one started."""
    session = actor.session
    lock_until_commit(session, "drills")
    plan = plan_drill(session, now, request)
    scenario = {
        "region_id": plan.region.id,
        "magnitude": plan.magnitude,
        "place": plan.place,
        "light": plan.light,
    }
    started_at = real_time()
    is_recent = DrillRow.started_at.between(started_at - _REPEAT_WITHIN, started_at + _REPEAT_WITHIN)
    if same := session.scalar(select(DrillRow).filter_by(**scenario).where(is_recent).limit(1)):
        return same
    if plan.open_sequences and not request.despite_open_sequences:
        warning = "despite_open_sequences: a real sequence is open in this region, such as"
        raise ConflictError(f"{warning} {plan.open_sequences[0].id}; confirm that the drill should be sent")
    audience = [each.as_json() for each in plan.audience]
    drill = DrillRow(**scenario, started_by=actor.name, started_at=started_at, audience=audience)
    session.add(drill)
    session.flush()
    _queue_steps(session, plan, drill)
    actor.record("drill.start", drill.id, **scenario, open_sequences=len(plan.open_sequences))
    return drill
