"""Events that an agency sends, in place of being polled."""

from datetime import datetime

from pydantic import Field

from aftlight.errors import InputError
from aftlight.formats.collect import Reading
from aftlight.schema import Document
from app.access.audit import Actor
from app.events.reports import PushReport
from app.journey import take_in


class PushReceipt(Document):
    new: int
    revised: int = Field(description="Deletions included.")
    skipped: list[str]
    read_through: datetime | None = Field(description="Forecasts are issued for intervals that end by then.")


def push_events(
    actor: Actor,
    region_id: str,
    reading: Reading,
    now: datetime,
    start: datetime | None,
    end: datetime | None,
) -> PushReceipt:
    """`start` and `end` are the sender's word that it has now sent every earthquake of that span."""
    catalog = reading.catalog
    if not all(catalog.id):
        raise InputError("id: every pushed event needs one, so that it can be revised or deleted")
    if start and end and start > end:
        raise InputError("complete_from: must not be after complete_through")
    report = PushReport(reading=reading, complete_from=start, complete_through=end)
    receipt = take_in(actor.session, region_id, lambda: now, lambda: report)
    merge = receipt.merge
    if merge.changed:
        actor.record("events.push", region_id, new=len(merge.new), revised=len(merge.revised))
    return PushReceipt(
        new=len(merge.new),
        revised=len(merge.revised),
        skipped=[f"line {row.line}: {row.reason}" for row in reading.skipped],
        read_through=receipt.region.row.read_through,
    )
