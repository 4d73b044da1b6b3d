"""Recording alerts and queueing their deliveries, in the transaction that makes the change."""

import json
import math
import secrets
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import any_, bindparam, func, select
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from aftlight.basics.times import iso
from aftlight.models.sequences.records import Quake
from aftlight.regions.region import Region
from app.alerts.addresses import is_personal
from app.alerts.delivery import queue_delivery
from app.alerts.developments import CORRECTING, developments, named_aftershocks
from app.alerts.news import AlertType, alerts_for, fresh_since, latest_alert, untold_large
from app.alerts.severity import Severity, severity
from app.forecasting.faults import kept_apart, mark_fault
from app.forecasting.issuing import Change
from app.forecasting.published import PublishedSequence
from app.forecasting.regions.stored import StoredRegion
from app.forecasting.shaking.briefings import towns_for_alert
from app.foundation.db.alert_tables import ChangeRow, DeliveryRow, SubscriptionRow
from app.foundation.db.locks import lock_until_commit
from app.foundation.db.tables import FeedRow
from app.foundation.running.installation import installation
from app.ingest.events.load import ids_parameter

_ENABLED = select(SubscriptionRow).where(SubscriptionRow.enabled)
_ENABLED_AND_KEPT = _ENABLED.with_for_update(key_share=True, read=True)
_SIZE_TOLD = ChangeRow.data["sequence"]["mainshock"]["magnitude"].as_float()
_LARGEST_TOLD = select(func.max(_SIZE_TOLD)).where(ChangeRow.subject == bindparam("subject"))
_LAST_TOLD = (
    select(ChangeRow.subject, ChangeRow.data["sequence"])
    .where(ChangeRow.subject == any_(ids_parameter()))
    .ext(distinct_on(ChangeRow.subject))
    .order_by(ChangeRow.subject, ChangeRow.number.desc())
)


def new_message_id() -> str:
    return f"msg_{secrets.token_hex(16)}"


def payload(alert_type: str, timestamp: datetime, data: dict[str, Any]) -> str:
    return json.dumps({"type": alert_type, "timestamp": iso(timestamp), "data": data})


def is_from_first_release(change: ChangeRow) -> bool:
    return "link" not in change.data


def lists_news(change: ChangeRow) -> bool:
    """The alerts that earlier releases recorded do not."""
    return "news" in change.data


def origin(session: Session, region: Region, page: str) -> dict[str, Any]:
    """What every alert says of where it comes from."""
    return {
        "exercise": region.simulated or region.exercise,
        "link": f"{installation(session).url}/{page}",
        "time_zone": region.time_zone,
        "language": region.language,
    }


def _severity(
    session: Session, region: StoredRegion, sequence: PublishedSequence, latest: ChangeRow | None
) -> Severity:
    earlier = latest or (latest_alert(session, sequence.parent) if sequence.parent else None)
    earlier_severity = earlier.data.get("severity") if earlier else None
    return severity(sequence, region.settings.calibrated_light, earlier_severity)


def _announce(
    session: Session, region: StoredRegion, now: datetime, types: Sequence[AlertType], data: dict[str, Any]
) -> None:
    # Ids must be committed in order, or a reader's cursor could pass one that is not yet visible.
    lock_until_commit(session, "changes")
    sequence = data.get("sequence")
    subject = sequence["id"] if sequence else region.id
    latest = latest_alert(session, subject)
    number = latest.number + 1 if latest else 1
    largest_told = session.scalar(_LARGEST_TOLD, {"subject": subject}) if latest else None
    shared = origin(session, region.settings, f"sequences/{subject}" if sequence else f"regions/{subject}")
    if sequence:
        parsed = PublishedSequence.model_validate(sequence)
        shared["severity"] = _severity(session, region, parsed, latest)
        shared["towns"] = [each.as_json() for each in towns_for_alert(session, parsed, now)]
    data = {"region": region.id, "number": number, **shared, **data}
    row = ChangeRow(
        message_id=new_message_id(),
        region_id=region.id,
        subject=subject,
        number=number,
        type=types[0],
        timestamp=now,
        data=data,
    )
    session.add(row)
    for subscription in session.scalars(_ENABLED_AND_KEPT):
        if not subscription.covers(region.id):
            continue
        offered = list(types)
        # Whoever has heard of a sequence goes on hearing of it, even if its magnitude falls.
        has_heard = subscription.is_large_enough(-math.inf if largest_told is None else largest_told)
        if sequence and not has_heard:
            if not subscription.is_large_enough(sequence["mainshock"]["magnitude"]):
                continue
            if latest and sequence["state"] != "retracted":
                offered.insert(0, "sequence.opened")
        wanted = subscription.chosen(offered)
        if wanted or _may_need_correcting(session, subscription, row):
            kind = (wanted or offered)[0]
            queue_delivery(session, subscription, row.message_id, kind, payload(kind, now, data), subject)


def _may_need_correcting(session: Session, subscription: SubscriptionRow, change: ChangeRow) -> bool:
    """A person is not left with a message that has become untrue, whichever types they chose."""
    codes = {each["code"] for each in change.data.get("news", ())}
    if not is_personal(subscription.url) or codes.isdisjoint(CORRECTING):
        return False
    earlier = select(DeliveryRow.id).filter_by(subscription_id=subscription.id, subject=change.subject)
    return session.scalar(earlier.limit(1)) is not None


def _last_told(session: Session, sequence_ids: Sequence[str]) -> dict[str, PublishedSequence]:
    rows = session.execute(_LAST_TOLD, {"ids": sequence_ids})
    return {name: PublishedSequence.model_validate(document) for name, document in rows}


def _sequence_data(
    sequence: PublishedSequence, known: PublishedSequence | None, earthquakes: list[Quake], *, is_first: bool
) -> dict[str, Any]:
    heard = named_aftershocks(known) if known else {}
    untold = {name: each for name, each in named_aftershocks(sequence).items() if name not in heard}
    untold |= {each.id: each for each in earthquakes}
    news = developments(known, sequence, untold.values(), is_first_alert=is_first)
    data = {
        "sequence": sequence.as_json(),
        "previous_light": known.light if known else None,
        "previous_magnitude": known.mainshock.magnitude if known else None,
        "news": [each.model_dump(mode="json", exclude_none=True) for each in news],
    }
    return data | ({"earthquakes": [each.as_json() for each in earthquakes]} if earthquakes else {})


def _tell_desk(session: Session, region: StoredRegion, now: datetime, change: Change) -> None:
    """It is not recorded with the changes, since those are public."""
    data = {"region": region.id, **origin(session, region.settings, f"desk/sequences/{change.after.id}")}
    data |= {"sequence": change.after.as_json(), "held_light": change.newly_held}
    message_id = new_message_id()
    for subscription in session.scalars(_ENABLED.where(SubscriptionRow.desk)):
        if subscription.covers(region.id):
            queue_delivery(session, subscription, message_id, "light.held", payload("light.held", now, data))


def announce_sequences(
    session: Session, region: StoredRegion, now: datetime, changes: Sequence[Change], *, from_history: bool
) -> None:
    settings = region.settings
    last_told = _last_told(session, [change.after.id for change in changes]) if changes else {}
    for change in changes:
        name = change.after.id
        told = last_told.get(name)
        with kept_apart(session, region, name) as outcome:
            if change.newly_held and change.after.mainshock.time >= fresh_since(settings, now):
                _tell_desk(session, region, now, change)
            for types in alerts_for(change, told, settings, now, from_history=from_history):
                large = untold_large(change, told, settings, now) if "aftershock.large" in types else []
                data = _sequence_data(change.after, told or change.before, large, is_first=told is None)
                _announce(session, region, now, types, data)
        if outcome.fault:
            mark_fault(session, region, now, name, outcome.fault)


def announce_outlook(
    session: Session,
    region: StoredRegion,
    now: datetime,
    kind: AlertType,
    sequence: PublishedSequence,
    data: dict[str, Any],
) -> None:
    known = _last_told(session, [sequence.id]).get(sequence.id, sequence)
    earthquakes = [Quake(**each) for each in data.get("earthquakes", ())]
    about_sequence = _sequence_data(sequence, known, earthquakes, is_first=False)
    _announce(session, region, now, [kind], about_sequence | data)


def announce_feed(session: Session, region: StoredRegion, now: datetime) -> None:
    """Say that the data are stale, or fresh again, unless that was the last thing said."""
    latest, read_through = latest_alert(session, region.id), region.row.read_through
    if region.row.stale == (latest is not None and latest.type == "feed.stale"):
        return
    has_failed = select(FeedRow.source).where(FeedRow.region_id == region.id, FeedRow.failures > 0)
    # A region that nothing has yet tried to read has no outage to report.
    if read_through or session.scalar(has_failed.limit(1)):
        data = {"read_through": read_through and iso(read_through)}
        _announce(session, region, now, ["feed.stale" if region.row.stale else "feed.recovered"], data)
