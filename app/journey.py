"""An earthquake's whole journey, from its source to the subscribers. Start reading the service here."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy.orm import Session

from app.alerts.announce import announce_feed, announce_sequences
from app.forecasting.affected import Focus
from app.forecasting.computing import compute_sequences
from app.forecasting.issuing import issue_forecasts
from app.forecasting.regions.stored import StoredRegion, lock_region
from app.forecasting.shaking.asking import ask_for_field
from app.foundation.clock import Clock
from app.foundation.errors import ConflictError
from app.ingest.coverage.judging import Fault, judge_coverage, judge_freshness
from app.ingest.events.merge import Merge, merge_report
from app.ingest.events.reports import Report


@dataclass(frozen=True)
class Receipt:
    region: StoredRegion
    merge: Merge
    fault: Fault | None


def take_in(
    session: Session,
    region_id: str,
    clock: Clock,
    read: Callable[[], Report] = Report,
    focus: Focus | None = None,
) -> Receipt:
    """Polls, pushes, uploads, analysts' actions and the mere passing of time all go this way.

    Nothing is locked while the source is read. The rest is one transaction, so a crash loses nothing.
    """
    report = read()
    region, now, focus = lock_region(session, region_id), clock(), focus or Focus()
    if region.row.status == "archived":
        raise ConflictError(f"region {region_id} is archived; resume it first")
    merge = merge_report(session, region.settings, report)
    fault = judge_coverage(session, region.row, region.settings, report, merge, now)
    if judge_freshness(region.row, now):
        announce_feed(session, region, now)
    ask_for_field(region, merge.changed, focus)
    computed = compute_sequences(session, region, now, merge.changed, focus)
    changes = issue_forecasts(session, region, now, computed, focus.reason)
    announce_sequences(session, region, now, changes, from_history=focus.period is not None)
    return Receipt(region, merge, fault)


def store_only(session: Session, region_id: str, clock: Clock, report: Report) -> Receipt:
    """The journey's first half, for history that comes in many parts and is forecast once at the end."""
    region = lock_region(session, region_id)
    merge = merge_report(session, region.settings, report)
    fault = judge_coverage(session, region.row, region.settings, report, merge, clock())
    return Receipt(region, merge, fault)
