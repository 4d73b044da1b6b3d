"""Events that an agency sends, in place of being polled."""

import logging
from datetime import datetime, timedelta

from pydantic import Field

from aftlight.basics.schema import Document
from aftlight.basics.times import SECOND, to_us
from aftlight.catalogs.formats.collect import Reading
from aftlight.errors import InputError
from app.foundation.access.audit import Actor
from app.ingest.coverage.evidence import open_doubts
from app.ingest.events.reports import PUSH, PushReport
from app.journey import take_in

log = logging.getLogger(__name__)

# An event that is further ahead has a wrong time, and is not just from a clock that runs fast.
HELD_FOR_AT_MOST = timedelta(hours=1)


class PushReceipt(Document):
    new: int
    revised: int = Field(description="Deletions included.")
    skipped: list[str]
    held: int = Field(0, description="Events dated ahead of our clock. Each counts once its time has come.")
    clock_ahead_seconds: float = Field(0, description="How far ahead of our clock the latest event is dated.")
    warnings: list[str] = Field([], description="The open doubts that pushes have raised.")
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
    times = [*catalog.time_us.tolist(), *(row.time_us or 0 for row in reading.skipped)]
    ahead_seconds = max(max(times, default=0) - to_us(now), 0) / SECOND
    doubts = open_doubts(actor.session, region_id)
    warnings = [f"{each.code}: {each.detail}" for each in doubts if each.source == PUSH]
    if ahead_seconds:
        warning = f"clock: An event is dated {ahead_seconds:.0f} s ahead of our clock. Check both clocks."
        warnings.insert(0, warning)
        log.warning(warning, extra={"region": region_id})
    return PushReceipt(
        held=int((catalog.time_us > to_us(now)).sum()),
        clock_ahead_seconds=ahead_seconds,
        warnings=warnings,
        new=len(merge.new),
        revised=len(merge.revised),
        skipped=[f"line {row.line}: {row.reason}" for row in reading.skipped],
        read_through=receipt.region.row.read_through,
    )
