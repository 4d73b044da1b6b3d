"""Events that an agency sends, in place of being polled."""

from datetime import datetime

from pydantic import Field

from aftlight.errors import InputError
from aftlight.formats.collect import Reading
from aftlight.schema import Document
from aftlight.times import from_us, to_us
from app.audit import Actor
from app.events.merge import PUSH, plan_merge
from app.forecasting.refresh import refresh
from app.regions import lock_region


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
    region = lock_region(actor.session, region_id)
    merge = plan_merge(actor.session, region.settings, PUSH, catalog, deleted_ids=reading.deleted_ids)
    changed = merge.write(actor.session)
    if end is None and len(catalog) and not region.settings.feeds:
        end = from_us(catalog.time_us[-1])
    # A row that could not be read may be the aftershock that matters.
    if end and not any(row.unreadable for row in reading.skipped):
        end_us = min(to_us(end), to_us(now))
        first_us = int(catalog.time_us[0]) if len(catalog) else end_us
        region.set_coverage(
            region.coverage.plus(to_us(start) if start else region.coverage.end_us or first_us, end_us)
        )
        if start:
            region.recompute_from(start)
    refresh(actor.session, region, now, changed)
    if changed:
        actor.record("events.push", region_id, new=len(merge.new), revised=len(merge.revised))
    return PushReceipt(
        new=len(merge.new),
        revised=len(merge.revised),
        skipped=[f"line {row.line}: {row.reason}" for row in reading.skipped],
        read_through=region.row.read_through,
    )
