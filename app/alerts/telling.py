"""What a person is told when a delivery's turn comes.

A message is written when it is sent, from the sequence as its page then shows it, and against what this
recipient last read. So one change makes one message, and a retry never brings old news.
"""

import json
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from aftlight.models.sequences.records import Quake
from app.alerts.developments import CORRECTIONS, Development, developments, named_aftershocks
from app.alerts.drill_steps import DrillStep
from app.alerts.messages import Message, Writer
from app.alerts.news import SITE_TYPES, latest_alert
from app.forecasting.published import PublishedSequence
from app.forecasting.reading import get_sequence
from app.forecasting.shaking.briefings import towns_for_alert
from app.foundation.db.alert_tables import DeliveryRow, SubscriptionRow
from app.foundation.db.tables import SequenceRow
from app.foundation.languages.translator import translator
from app.foundation.running.service import Service

# Two sequences can count one aftershock. So many of a recipient's deliveries are searched for it.
_RECENT_DELIVERIES = 100
_LESSER = ("risen", "update")


def message_for(
    service: Service, session: Session, subscription: SubscriptionRow, delivery: DeliveryRow
) -> Message | None:
    """Give None where newer news has overtaken it. The delivery keeps what its recipient will then know."""
    now = service.clock()
    data = _data(delivery)
    language = subscription.language or data.get("language", "en")
    translate = translator(language, service.settings.translations_dir)
    writer = Writer(translate, now, data.get("time_zone"), data.get("exercise", False), data.get("link", ""))
    if delivery.drill_id:
        return writer.about_drill(DrillStep.model_validate(data["drill"]))
    if delivery.type == "ping":
        return writer.ping()
    if delivery.type in SITE_TYPES:
        return None if _has_risen_since(session, delivery) else writer.about_sites(delivery.type, data)
    if "sequence" not in data:
        latest = latest_alert(session, data["region"])
        still_holds = latest is not None and latest.message_id == delivery.message_id
        return writer.about_feed(delivery.type, data["region"]) if still_holds else None
    sequence = get_sequence(session, now, data["sequence"]["id"]).parsed()
    if delivery.type == "light.held":
        held = session.get_one(SequenceRow, sequence.id).held or {}
        is_waiting = held.get("light") == data["held_light"]
        return writer.about_held_light(sequence, data["held_light"]) if is_waiting else None
    news = _news(session, subscription, delivery, sequence)
    if not news:
        return None
    towns = towns_for_alert(session, sequence, now)
    delivery.said = {**(delivery.said or {}), "towns": [each.as_json() for each in towns]}
    return writer.about_sequence(sequence, news, towns)


def _data(delivery: DeliveryRow) -> dict[str, Any]:
    return dict(json.loads(delivery.body)["data"])


def _to_same_recipient(delivery: DeliveryRow) -> Select[DeliveryRow]:
    """The real ones, newest first. An earlier release stored one delivery for the whole address."""
    is_theirs = DeliveryRow.recipient.is_(None) | (DeliveryRow.recipient == delivery.recipient)
    query = select(DeliveryRow).where(DeliveryRow.subscription_id == delivery.subscription_id, is_theirs)
    return query.filter_by(drill_id=None).order_by(DeliveryRow.id.desc())


def _has_risen_since(session: Session, delivery: DeliveryRow) -> bool:
    """A retry must not tell of an easing after the news of a later rise."""
    later = _to_same_recipient(delivery).where(DeliveryRow.id > delivery.id).filter_by(type="places.raised")
    return delivery.type == "places.eased" and session.scalar(later.limit(1)) is not None


def _is_read(delivery: DeliveryRow) -> bool:
    """Whether its recipient knows what it says. They also do if it was left out for having no news."""
    return delivery.state == "delivered" or (
        delivery.state == "overtaken" and not delivery.attempts and bool(delivery.said)
    )


def _may_be_read(delivery: DeliveryRow) -> bool:
    """A server that gave no answer may have passed the message on all the same."""
    return delivery.said is not None and any(each["status"] is None for each in delivery.attempts)


def _said(delivery: DeliveryRow) -> PublishedSequence:
    return PublishedSequence.model_validate((delivery.said or _data(delivery))["sequence"])


def _heard_ids(deliveries: Sequence[DeliveryRow]) -> set[str]:
    return {name for each in deliveries if _is_read(each) and each.said for name in each.said["aftershocks"]}


def _aftershocks(sequence: PublishedSequence, unread: Sequence[DeliveryRow]) -> dict[str, Quake]:
    """Those that the sequence names, and those in unread alerts that came between its strong ones."""
    first, last = sequence.decided_by, sequence.latest_strong
    listed = (Quake(**quake) for each in unread for quake in _data(each).get("earthquakes", ()))
    between = {each.id: each for each in listed if first and last and first.time < each.time < last.time}
    return between | named_aftershocks(sequence)


def _news(
    session: Session, subscription: SubscriptionRow, delivery: DeliveryRow, sequence: PublishedSequence
) -> list[Development]:
    theirs = _to_same_recipient(delivery)
    on_subject = session.scalars(theirs.where(DeliveryRow.subject == sequence.id)).all()
    if any(each.message_id != delivery.message_id and each.id > delivery.id for each in on_subject):
        # Only one that was tried can have told them anything.
        delivery.said = delivery.said if delivery.attempts else None
        return []
    earlier = [each for each in on_subject if each.id < delivery.id]
    last_read = next(filter(_is_read, earlier), None)
    known = _said(last_read) if last_read else None
    unread = [delivery, *(each for each in earlier if last_read is None or each.id > last_read.id)]

    aftershocks = _aftershocks(sequence, unread)
    recent = session.scalars(theirs.where(DeliveryRow.id != delivery.id).limit(_RECENT_DELIVERIES)).all()
    heard = {*_heard_ids([*earlier, *recent]), *(named_aftershocks(known) if known else ())}
    untold = [each for name, each in aftershocks.items() if name not in heard]
    if known is None and not any(each.type.startswith(("aftershock.", "sequence.")) for each in unread):
        # Whoever first hears of a sequence late is not told of its old aftershocks as news.
        untold = [each for each in untold if each == sequence.decided_by]
    is_first_alert = any(each.type == "sequence.opened" or _data(each).get("number") == 1 for each in unread)
    news = developments(known, sequence, untold, is_first_alert=is_first_alert)
    for each in filter(_may_be_read, unread[1:]):
        news = news or developments(_said(each), sequence, [], is_first_alert=False)

    is_wanted = not subscription.types or any(each.type in subscription.types for each in unread)
    matters = _matters(session, theirs, sequence, news) if is_wanted else _corrects(known, news)
    told = [each.id for each in untold] if matters else []
    if matters or is_wanted:
        delivery.said = {"sequence": sequence.as_json(), "aftershocks": told}
    return news if matters else []


def _corrects(known: PublishedSequence | None, news: Sequence[Development]) -> bool:
    """Whether it makes untrue what they last read, so that they hear it whichever types they chose."""
    codes = {each.code for each in news}
    has_other_light = bool(known and known.light and codes & {"light", "withdrawn"})
    return has_other_light or bool(codes & {"retracted", *CORRECTIONS})


def _matters(
    session: Session, theirs: Select[DeliveryRow], sequence: PublishedSequence, news: Sequence[Development]
) -> bool:
    """Whether anything is left once the news that another sequence brings them is taken out."""

    def hears_of(*conditions: Any) -> bool:
        subjects = select(SequenceRow.id).filter_by(region_id=sequence.region).where(*conditions)
        live = subjects.where(SequenceRow.state != "retracted")
        return session.scalar(theirs.where(DeliveryRow.subject.in_(live)).limit(1)) is not None

    if sequence.led_by and hears_of(SequenceRow.id == sequence.led_by):
        return any(each.code not in ("followed", "uncounted", "new", *_LESSER) for each in news)
    followed = [each for each in news if each.code == "followed"]
    elsewhere = [each for each in followed if hears_of(SequenceRow.mainshock_id == each.event_id)]
    return any(each not in elsewhere and not (elsewhere and each.code in _LESSER) for each in news)
