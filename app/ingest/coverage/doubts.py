"""Doubts about a catalogue: what raises each, and what settles it. An open one withholds green."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from aftlight.basics.coverage import Span
from aftlight.basics.geo import km_outside
from aftlight.basics.times import HOUR, MINUTE, from_us, iso_us, to_us
from aftlight.catalogs.catalog import is_earthquake
from aftlight.catalogs.formats.collect import IN_THE_FUTURE, NO_MAGNITUDE, NOT_LOCATED, Reading, Skipped
from aftlight.models.sequences.cautions import Caution
from aftlight.models.sequences.evidence import DoubtCode
from aftlight.models.sequences.mainshocks import KEPT_OUTSIDE_KM
from aftlight.regions.region import Region
from app.foundation.db.evidence_tables import DoubtRow
from app.foundation.db.tables import EventRow, RegionRow, SequenceRow
from app.foundation.errors import NotFoundError
from app.ingest.agencies.scope import recent_start_us
from app.ingest.coverage.unsized import doubtful_rows
from app.ingest.events.merge import Merge
from app.ingest.events.reports import PUSH, FeedReport, PushReport
from app.ingest.events.stored_event import StoredEvent

# A doubt of these kinds ends when the feed has answered for this long without its cause.
SETTLES_AFTER = {
    "lost_event": timedelta(minutes=30),
    "unreadable_row": timedelta(minutes=30),
    "feed_clock": timedelta(days=1),
}
_ALL = select(DoubtRow).filter_by(region_id=bindparam("region"))


class Doubts:
    """A region's doubts, as one report changes them. Each change has its sequences worked out again."""

    def __init__(
        self, session: Session, row: RegionRow, settings: Region, source: str, now: datetime
    ) -> None:
        self._session = session
        self._row = row
        self._settings = settings
        self._source = source
        self._now = now
        self._all = list(session.scalars(_ALL, {"region": row.id}))

    def _of(self, *codes: str) -> list[DoubtRow]:
        return [each for each in self._all if each.code in codes]

    def _raise(self, caution: Caution, span: Span, event_id: str = "", **values: Any) -> None:
        key = event_id or values.get("text") or span[0]
        for each in self._of(caution.code):
            if (each.event_id or each.text or to_us(each.start)) == key and each.source == self._source:
                each.seen_at = self._now
                place = values.get("latitude"), values.get("longitude")
                # Its place decides which sequences it bears on, so it follows the source's latest word.
                if (each.latitude, each.longitude) != place:
                    each.latitude, each.longitude = place
                    self._row.ask_recompute(each.start)
                return
        doubt = DoubtRow(
            region_id=self._row.id,
            source=self._source,
            code=caution.code,
            caution=caution.as_json(),
            start=from_us(span[0]),
            end=from_us(span[1]),
            event_id=event_id,
            seen_at=self._now,
            **{"text": "", "waived": False, **values},
        )
        self._session.add(doubt)
        self._all.append(doubt)
        self._row.ask_recompute(doubt.start)

    def _settle(self, doubt: DoubtRow) -> None:
        self._session.flush()
        self._session.delete(doubt)
        self._all.remove(doubt)
        self._row.ask_recompute(doubt.start)

    def _raise_about(
        self, code: DoubtCode, event: StoredEvent, below_threshold: float, **values: str
    ) -> None:
        rule = self._settings.magnitude
        size = round(rule.apply(event.magnitude, event.magnitude_type, event.magnitudes or {}), 2)
        least = self._settings.least_mainshock_tenths / 10 - below_threshold
        if is_earthquake(event.event_type) and size >= least:
            caution = Caution.of(code, magnitude=round(size, 1), time=iso_us(event.time_us), **values)
            place = {"latitude": event.latitude, "longitude": event.longitude, "magnitude": size}
            self._raise(caution, (event.time_us, event.time_us), event.id, **place)

    def _may_hide_an_aftershock(self, row: Skipped) -> bool:
        if row.reason == NOT_LOCATED:
            return (row.magnitude or 0) >= self._settings.least_mainshock_tenths / 10 - 1
        return row.unreadable or row.reason == NO_MAGNITUDE

    def _raise_for_rows(self, rows: Iterable[Skipped], otherwise: Span, **values: float | None) -> None:
        for row in rows:
            time_us = row.time_us if row.time_us and row.time_us <= to_us(self._now) else None
            if time_us is None and (known := self._session.get(EventRow, (self._row.id, row.event_id))):
                time_us = to_us(known.time)
            reason = "named_row" if row.event_id else "unnamed_row"
            caution = Caution.of(
                "unreadable_row", reason, event_id=row.event_id, source=self._source, fault=row.reason
            )
            span = otherwise if time_us is None else (time_us, time_us)
            latitude, longitude = row.place or (None, None)
            text = row.text or row.reason
            self._raise(
                caution, span, row.event_id, text=text, latitude=latitude, longitude=longitude, **values
            )

    def _settle_those_read(self, reading: Reading) -> None:
        if unread := [each for each in self._of("unreadable_row") if each.event_id]:
            names = {*reading.catalog.id, *reading.deleted_ids}
            for doubt in unread:
                if doubt.event_id in names:
                    self._settle(doubt)

    def hear_wrong_clock(self, report: FeedReport, row: Skipped) -> str:
        """Returns the fault, in words."""
        hours = ((row.time_us or 0) - report.asked_us) / HOUR
        span = recent_start_us(self._settings, report.asked_us), row.time_us or 0
        for each in self._of("feed_clock"):
            each.seen_at, each.end = self._now, max(each.end, from_us(span[1]))
        if not self._of("feed_clock"):
            caution = Caution.of("feed_clock", source=self._source, hours=round(hours, 1))
            self._raise(caution, span, row.event_id)
        return (
            f"its newest rows are dated up to {hours:.1f} h in the future, so its times may be local, not UTC"
        )

    def hear_answer(self, report: FeedReport, merge: Merge, delay_us: int, mainshock_ids: set[str]) -> None:
        self._settle_those_read(report.reading)
        self._raise_for_rows(filter(self._may_hide_an_aftershock, report.reading.skipped), report.span)
        for row in doubtful_rows(self._session, self._settings, report):
            self._raise_for_rows([row], report.span, magnitude=row.magnitude)
        is_first = report.feed == self._settings.feeds[0]
        deleted = {new.id for _, new in merge.revised if new.deleted}
        back = {new.id for old, new in merge.revised if new.magnitude > old.magnitude or old.deleted}
        for doubt in list(self._all):
            if doubt.code == "unlisted_event":
                is_listed = doubt.event_id in merge.seen and (is_first or doubt.source == self._source)
                is_settled = is_listed or doubt.event_id in deleted
            else:
                is_settled = doubt.source != PUSH and self._is_answered(doubt, report, merge, back)
            if is_settled:
                self._settle(doubt)
        for event in merge.lost:
            self._raise_about("lost_event", event, 2.5)
        for event in merge.unlisted:
            is_due = event.time_us + delay_us < report.asked_us and not event.source.startswith("upload:")
            # Over years, a worldwide feed lists hundreds of distant earthquakes that a national one does not.
            is_remote = (
                report.purpose == "gap"
                and km_outside(self._settings.polygon, event.latitude, event.longitude) > KEPT_OUTSIDE_KM
            )
            if is_due and ((is_first and not is_remote) or event.id in mainshock_ids):
                self._raise_about("unlisted_event", event, 1.5, origin=event.source, source=self._source)

    def _is_mainshock(self, event_id: str) -> bool:
        query = select(SequenceRow.id).filter_by(region_id=self._row.id, mainshock_id=event_id)
        return self._session.scalar(query.limit(1)) is not None

    def _is_answered(self, doubt: DoubtRow, report: FeedReport, merge: Merge, back: set[str]) -> bool:
        start_us, end_us = to_us(doubt.start), to_us(doubt.end)
        is_old = self._now - doubt.seen_at >= SETTLES_AFTER[doubt.code]
        if doubt.code == "feed_clock":
            times = report.reading.catalog.time_us[report.reading.catalog.id == doubt.event_id]
            is_corrected = bool((times < to_us(doubt.seen_at) + MINUTE).any())
            return doubt.source == self._source and (is_old or is_corrected)
        # A mainshock that flickers would otherwise take a green away and give it back each time.
        if doubt.code == "lost_event" and doubt.event_id in back and not self._is_mainshock(doubt.event_id):
            return True
        if doubt.seen_at == self._now or not report.span[0] <= start_us <= end_us <= report.span[1]:
            return False
        # A row that had no id is known again only by a new event in its place.
        is_replaced = not doubt.event_id and any(each.time_us == start_us == end_us for each in merge.new)
        return is_old or is_replaced

    def hear_push(self, report: PushReport, since_us: int) -> bool:
        """Whether every row could be read. `since_us` is where the pushes before it ended."""
        self._settle_those_read(report.reading)
        for doubt in self._of("unlisted_event"):
            if doubt.event_id in report.reading.deleted_ids:
                self._settle(doubt)
        skipped = report.reading.skipped
        rows = [row for row in skipped if self._may_hide_an_aftershock(row) or row.reason == IN_THE_FUTURE]
        self._raise_for_rows(rows, (min(since_us, to_us(self._now)), to_us(self._now)))
        return not any(row.unreadable for row in rows)

    def hear_statement(self, span: Span, *, names_its_start: bool) -> bool:
        """The sender has sent everything in this span. Returns whether that closes a gap."""
        inside = [each for each in self._all if span[0] <= to_us(each.start) and to_us(each.end) <= span[1]]
        gaps = [each for each in inside if each.code == "unconfirmed_gap"]
        unnamed = [each for each in inside if each.code == "unreadable_row" and not each.event_id]
        resent = [each for each in inside if each.code == "long_gap"]
        resent += [each for each in unnamed if each.source == PUSH]
        for doubt in gaps + resent * names_its_start:
            self._settle(doubt)
        return bool(gaps)

    def raise_gap(self, span: Span, *, is_stated: bool) -> None:
        # They are kept as one, since a sender that never gives its word would raise one for each event.
        for each in [] if is_stated else [each for each in self._of("unconfirmed_gap") if not each.waived]:
            span = min(to_us(each.start), span[0]), span[1]
            self._settle(each)
        code = "long_gap" if is_stated else "unconfirmed_gap"
        self._raise(Caution.of(code, since=iso_us(span[0]), until=iso_us(span[1])), span)


def waive_doubt(session: Session, row: RegionRow, doubt_id: int) -> DoubtRow:
    doubt = session.get(DoubtRow, doubt_id)
    if doubt is None or doubt.region_id != row.id:
        raise NotFoundError(f"region {row.id} has no doubt {doubt_id}")
    doubt.waived = True
    row.ask_recompute(doubt.start)
    return doubt
