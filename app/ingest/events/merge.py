"""Working out what a source's reports change, and writing it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from sqlalchemy import Select, any_, bindparam, select
from sqlalchemy.orm import Session

from aftlight.basics.times import MINUTE
from aftlight.catalogs.same_earthquake import TWO_SOURCES
from aftlight.regions.region import Region
from app.foundation.db.tables import EventRow, SequenceRow
from app.ingest.agencies.http import FeedError
from app.ingest.agencies.scope import source_name
from app.ingest.events.deletions import is_expected, really_deleted
from app.ingest.events.load import ids_parameter
from app.ingest.events.matching import keep_mainshocks, match_by_id, match_by_place, qualified
from app.ingest.events.reports import PUSH, FeedReport, Report
from app.ingest.events.stored_event import (
    StoredEvent,
    as_stored,
    insert_stored,
    stored_between,
    stored_with_aliases,
    stored_with_ids,
    update_stored,
)

_MUCH_SMALLER = 0.5
_MARGIN_US = 10 * MINUTE
_MAINSHOCKS = select(SequenceRow.mainshock_id).where(
    SequenceRow.region_id == bindparam("region"), SequenceRow.mainshock_id == any_(ids_parameter())
)
_STANDING_MAINSHOCKS = _MAINSHOCKS.where(SequenceRow.state != "retracted")
_CHANGED_SINCE = select(EventRow.id).where(
    EventRow.region_id == bindparam("region"),
    EventRow.changed_at > bindparam("since"),
    EventRow.id == any_(ids_parameter()),
)


@dataclass
class Merge:
    """The difference between a source's reports and what is stored."""

    new: list[StoredEvent] = field(default_factory=list)
    # Each as it was and as it will be.
    revised: list[tuple[StoredEvent, StoredEvent]] = field(default_factory=list)
    # The stored ids that the reports are about.
    seen: set[str] = field(default_factory=set)
    # Events that the source should have reported again, and did not.
    vanished: list[StoredEvent] = field(default_factory=list)
    # Events that were deleted, or whose place a much smaller one has taken under a new id.
    lost: list[StoredEvent] = field(default_factory=list)
    # Other sources' events that this one should have too, and lacks.
    unlisted: list[StoredEvent] = field(default_factory=list)

    @property
    def changed(self) -> list[StoredEvent]:
        """Every version, old or new, of what changes."""
        return [*self.new, *(version for pair in self.revised for version in pair)]

    def delete(self, rows: Sequence[StoredEvent]) -> None:
        self.revised += [(row, row._replace(deleted=True)) for row in rows]
        self.lost += rows


def _rank(region: Region, source: str) -> int:
    """Lower is more trusted: pushes, then the feeds in their order, then files."""
    trusted = [PUSH, *map(source_name, region.feeds)]
    return trusted.index(source) if source in trusted else len(trusted)


def _combine(row: StoredEvent, report: StoredEvent, region: Region, listed: Collection[str]) -> StoredEvent:
    """`listed` has the id of every report in the answer. One of those is no alias of another."""
    leads = _rank(region, report.source) <= _rank(region, row.source)
    chosen = report if leads else row
    aliases = {name for name in (*row.ids, *report.ids) if name == report.id or name not in listed}
    return chosen._replace(
        id=row.id,
        place=chosen.place or row.place,
        aliases=sorted(aliases - {row.id}) or None,
        other_sources=sorted({*row.sources, report.source} - {chosen.source}) or None,
    )


def _among(session: Session, query: Select[str], region_id: str, rows: Collection[StoredEvent]) -> set[str]:
    values = {"region": region_id, "ids": [row.id for row in rows]}
    return set(session.scalars(query, values)) if rows else set()


def plan_merge(session: Session, region: Region, given: Report) -> Merge:
    """What a report would change, apart from the deletion of events that are merely absent."""
    is_feed = isinstance(given, FeedReport)
    source, deleted_ids = given.source, given.reading.deleted_ids
    listed = {event.id: event for event in as_stored(given.reading.catalog, source)}
    reports = list(listed.values())
    stored = _load_nearby(session, region.id, given, reports)
    matches = match_by_id(reports, stored, source)

    merge, matched = Merge(), {row.id for row in matches.values()}
    unseen = [row for row in stored if row.id not in matched]
    own = [row for row in unseen if row.source == source]
    withdrawn = {row.id for row in own if not row.deleted and not set(row.ids).isdisjoint(deleted_ids)}
    missing = {row.id for row in own if not row.deleted and is_expected(row, given)}
    gone = [row for row in own if row.id in missing or row.id in withdrawn or (row.deleted and is_feed)]
    if mainshock_ids := _among(session, _MAINSHOCKS, region.id, gone):
        # A report that has a sequence of its own keeps it, and is not absorbed by one that has gone.
        mainshock_ids |= _among(session, _STANDING_MAINSHOCKS, region.id, matches.values())
    absorbed = keep_mainshocks(reports, matches, gone, mainshock_ids)
    # A new id may be another source's name for a known event, or a new name for one that has gone.
    matched = {row.id for row in matches.values()}
    candidates = [row for row in unseen if source not in row.sources]
    candidates += [row for row in gone if not row.deleted and row.id not in matched]
    unmatched = {at: each for at, each in enumerate(reports) if at not in matches}
    matches |= match_by_place(unmatched, candidates, TWO_SOURCES)

    taken = {row.id for row in stored}
    for position, report in enumerate(reports):
        if (row := matches.get(position)) is None:
            while report.id in taken:
                report = report._replace(id=qualified(source, report.id), aliases=sorted(report.ids))
            merge.new.append(report)
            continue
        merge.seen.add(row.id)
        if report != row and (combined := _combine(row, report, region, listed)) != row:
            merge.revised.append((row, combined))
            if report.id not in row.ids and combined.magnitude < row.magnitude - _MUCH_SMALLER:
                merge.lost.append(row)
    merge.revised += [(row, row._replace(deleted=True)) for row in absorbed if not row.deleted]
    merge.delete([row for row in own if row.id in withdrawn and row.id not in merge.seen])
    missing -= merge.seen | withdrawn
    merge.vanished = [row for row in own if row.id in missing]
    others = (row for row in unseen if source not in row.sources and row.id not in merge.seen)
    merge.unlisted = [row for row in others if not row.deleted and is_expected(row, given)]
    return merge


def _spare_newer(session: Session, region_id: str, merge: Merge, since: datetime) -> None:
    """History is read beside the live polls, so an answer may be older than what is stored."""
    if ids := [row.id for row in (*merge.vanished, *(before for before, _ in merge.revised))]:
        newer = set(session.scalars(_CHANGED_SINCE, {"region": region_id, "since": since, "ids": ids}))
        merge.revised = [pair for pair in merge.revised if pair[0].id not in newer]
        merge.vanished = [row for row in merge.vanished if row.id not in newer]
        merge.lost = [row for row in merge.lost if row.id not in newer]


def merge_report(session: Session, region: Region, report: Report) -> Merge:
    """Store what a report changes. Raises FeedError, with nothing written, if it cannot be trusted."""
    if isinstance(report, FeedReport) and report.ahead_of_time:
        # All its times are wrong, and each earthquake would be stored a second time.
        return Merge()
    merge = plan_merge(session, region, report)
    if isinstance(report, FeedReport):
        _spare_newer(session, region.id, merge, report.asked_at_database)
        if len(report.reading.catalog):
            merge.delete(really_deleted(merge.vanished, len(merge.seen), report.reading))
        elif merge.vanished or not report.may_be_empty:
            raise FeedError(report.refusal or "the answer holds no earthquakes at all, which proves no quiet")
    if merge.new:
        insert_stored(session, region.id, merge.new)
    update_stored(session, region.id, [after for _, after in merge.revised])
    return merge


def _load_nearby(
    session: Session, region_id: str, given: Report, reports: Sequence[StoredEvent]
) -> list[StoredEvent]:
    """The stored events of the reports' time, and those with their ids at any time."""
    source, deleted_ids = given.source, given.reading.deleted_ids
    times = [report.time_us for report in reports]
    if isinstance(given, FeedReport):
        times += given.span
    stored = []
    if times:
        stored = stored_between(session, region_id, min(times) - _MARGIN_US, max(times) + _MARGIN_US)
    found = {row.id for row in stored}.union(*(row.aliases for row in stored if row.aliases))
    wanted = {*(report.id for report in reports), *deleted_ids}
    stored += stored_with_ids(session, region_id, wanted - found)
    renamed = {qualified(source, row.id) for row in stored if row.source != source or row.aliases}
    stored += stored_with_ids(session, region_id, renamed - found)
    if deleted_ids:
        unknown = set(deleted_ids) - {name for row in stored for name in row.ids}
        stored += stored_with_aliases(session, region_id, unknown)
    return list({row.id: row for row in stored}.values())
