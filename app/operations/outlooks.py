"""Working out the outlooks that are due, and storing each with its alert."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session, defer

from aftlight.live.outlooks import outlook_issue
from aftlight.models.outlooks.areas import area_features
from aftlight.models.rates.table import schedule_around
from aftlight.models.sequences.observed import Observed
from app.alerts.announce import announce_outlook, announce_sequences, lists_news
from app.alerts.news import AlertType, fresh_since, latest_alert
from app.alerts.outlook_news import RISE_WITHIN, risen_from, told_before_outlooks
from app.forecasting.computing import observe_stored
from app.forecasting.faults import kept_apart
from app.forecasting.issuing import Change
from app.forecasting.outlooks.scoring import enter_for_scoring
from app.forecasting.published import IssuedOutlook, PublishedSequence
from app.forecasting.regions.stored import StoredRegion, get_region, lock_region
from app.forecasting.saving import outdates, save_sequence, stored_draft, stored_sequence
from app.foundation.db.faults import DATABASE_FAULTS
from app.foundation.db.locks import try_lock
from app.foundation.db.outlook_tables import LatestOutlookRow, OutlookRow
from app.foundation.db.tables import RegionRow, SequenceRow
from app.foundation.running.service import Service

if TYPE_CHECKING:
    from aftlight.models.outlooks.table import Issue

log = logging.getLogger(__name__)

# Few, so that an urgent outlook never waits long behind routine ones.
_EACH_BATCH = 8
LATEST_KEPT = 50
_RETRY_AFTER = timedelta(minutes=5)


def due_regions(service: Service) -> list[str]:
    query = select(SequenceRow.region_id).join(RegionRow).where(RegionRow.status != "archived")
    query = query.where(SequenceRow.outlook_due_at <= service.clock()).distinct()
    with service.transaction() as session:
        return list(session.scalars(query))


def issue_outlooks(service: Service, region_id: str, most: int = _EACH_BATCH) -> int:
    """Issue some of those that are due, and return how many. Nothing is locked while they are simulated."""
    with try_lock(service.engine, f"outlooks {region_id}") as ours:
        now = service.clock()
        # One that an earthquake has made due comes before one whose time has come.
        is_routine = SequenceRow.outlook["next_at"].astext.cast(SequenceRow.time.type) <= now
        query = select(SequenceRow).filter_by(region_id=region_id).where(SequenceRow.outlook_due_at <= now)
        query = query.order_by(
            SequenceRow.outlook_outdated.desc(), is_routine.is_(False).desc(), SequenceRow.time.desc()
        )
        with service.transaction() as session:
            rows = session.scalars(query.limit(most)).all() if ours else []
            found = observe_stored(session, get_region(session, region_id), rows, now) if rows else {}
        for row in rows:
            try:
                _issue(service, row, found.get(row.id))
            except DATABASE_FAULTS:
                raise
            except Exception as error:
                log.exception(
                    "the outlook of %s could not be worked out", row.id, extra={"region": region_id}
                )
                _note_fault(service, row, type(error).__name__)
        return len(rows)


def _save_again(session: Session, region: StoredRegion, now: datetime, row: SequenceRow) -> PublishedSequence:
    before = stored_sequence(row)
    after = save_sequence(session, row, stored_draft(row), region.settings, now)
    region.row.generation += 1
    if after.light != before.light or after.fault:
        announce_sequences(session, region, now, [Change(before, after, ())], from_history=False)
    return after


def _note_fault(service: Service, asked: SequenceRow, fault: str) -> None:
    with service.transaction() as session:
        region, now = lock_region(session, asked.region_id), service.clock()
        row = session.get_one(SequenceRow, asked.id)
        row.outlook_fault = fault
        row.outlook_due_at = now + _RETRY_AFTER
        session.flush()
        with kept_apart(session, region, row.id):
            _save_again(session, region, now, row)


def _issue(service: Service, asked: SequenceRow, observed: Observed | None) -> None:
    """`asked` is the row as it was before the earthquakes were loaded."""
    issue = outlook_issue(observed) if observed else None
    issue = issue and replace(issue, catalogs=service.settings.outlook_catalogs)
    details = issue and LatestOutlookRow(
        sequence_id=asked.id,
        areas=area_features(issue.places, issue.observed.mainshock),
        usgs_form=issue.usgs_form(service.clock()),
    )
    with service.transaction() as session:
        region, now = lock_region(session, asked.region_id), service.clock()
        row = session.get_one(SequenceRow, asked.id)
        if row.outlook_basis is None:
            return
        draft = stored_draft(row)
        is_current = row.outlook_basis == asked.outlook_basis
        row.outlook = issue.outlook.brief.as_json() if issue else None
        row.outlook_outdated = not is_current and outdates(draft, stored_draft(asked))
        row.outlook_fault = None
        if is_current:
            retry_at = now + _RETRY_AFTER if now < row.until else None
            row.outlook_due_at = issue.outlook.next_at if issue else retry_at
        after = _save_again(session, region, now, row)
        if issue and details:
            _Record(session, region, now, issue, after).store(details, may_alert=not row.outlook_outdated)


@dataclass(frozen=True)
class _Record:
    session: Session
    region: StoredRegion
    now: datetime
    issue: "Issue"
    sequence: PublishedSequence

    def store(self, details: LatestOutlookRow, *, may_alert: bool) -> None:
        session, outlook, name = self.session, self.issue.outlook, self.sequence.id
        observed = self.issue.observed
        own = OutlookRow.sequence_id == name
        newest = select(OutlookRow).where(own).order_by(OutlookRow.revision.desc()).limit(LATEST_KEPT)
        recent = session.scalars(newest.options(defer(OutlookRow.document))).all()
        latest = session.get(LatestOutlookRow, name)
        kind, news = self._news(recent, latest) if may_alert else (None, {})
        is_timed = bool(recent) and outlook.as_of >= datetime.fromisoformat(recent[0].document["next_at"])
        later_reason = "on schedule" if is_timed else "the earthquakes or the data changed"
        issued = IssuedOutlook(
            **dict(outlook),
            revision=recent[0].revision + 1 if recent else 1,
            issued_at=self.now,
            reason=later_reason if recent else "first issue",
            mainshock=observed.mainshock,
            target=observed.target,
            settings_version=self.region.row.settings_version,
        )
        hours_before = (recent[0].as_of - issued.mainshock.time).total_seconds() / 3600 if recent else 0
        is_scored = enter_for_scoring(session, name, issued, observed, hours_before)
        is_scheduled = schedule_around(hours_before)[0] != schedule_around(issued.hours_after)[0]
        session.add(
            OutlookRow(
                sequence_id=name,
                revision=issued.revision,
                as_of=issued.as_of,
                week_strong=issued.week_strong,
                announced=kind in ("aftershock.strong", "outlook.raised"),
                kept=bool(kind or is_scored or is_scheduled),
                document=issued.as_json(),
            )
        )
        is_old = OutlookRow.revision <= issued.revision - LATEST_KEPT
        session.execute(delete(OutlookRow).where(own, ~OutlookRow.kept, is_old))
        told = {each.id for each in observed.strong_aftershocks if may_alert}
        details.strong_ids = sorted(told.union(latest.strong_ids if latest else ()))
        session.merge(details)
        if kind:
            data = {**news, "outlook": issued.as_json()}
            announce_outlook(session, self.region, self.now, kind, self.sequence, data)

    def _news(
        self, recent: Sequence[OutlookRow], latest: LatestOutlookRow | None
    ) -> tuple[AlertType | None, dict[str, Any]]:
        sequence, observed = self.sequence, self.issue.observed
        since = fresh_since(self.region.settings, self.now)
        last_alert = None if latest else latest_alert(self.session, sequence.id)
        strong = observed.strong_aftershocks
        told_ids = latest.strong_ids if latest else told_before_outlooks(strong, last_alert)
        if untold := [each for each in strong if each.time > since and each.id not in told_ids]:
            return "aftershock.strong", {"earthquakes": [each.as_json() for each in untold]}
        lowest = risen_from(self.issue.outlook, recent)
        if lowest is not None and not self._is_told_by_another():
            return "outlook.raised", {"previous_week_strong": lowest}
        # It stands in for the calibrated chance, where that is lacking.
        lacks_figure = not sequence.opening or sequence.decided_by
        is_new = last_alert and lists_news(last_alert) and observed.mainshock.time > since
        if not recent and is_new and lacks_figure:
            return "outlook.first", {}
        return None, {}

    def _is_told_by_another(self) -> bool:
        """Whether a later earthquake has a sequence of its own, which tells of the rise that it brought."""
        children = select(SequenceRow.id).where(
            SequenceRow.parent_id == self.sequence.id,
            SequenceRow.state != "retracted",
            SequenceRow.time > self.now - RISE_WITHIN,
        )
        is_led = self.sequence.led_by is not None or self.issue.observed.is_overtaken
        return is_led or self.session.scalar(children.limit(1)) is not None
