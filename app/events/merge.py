"""Working out what a source's reports change, and writing it."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import ARRAY, ColumnElement, Text, any_, func
from sqlalchemy.orm import Session

from aftlight.catalog import Catalog, derived_id
from aftlight.region import Region
from aftlight.times import MINUTE, from_us
from app.agencies.scope import source_name
from app.db.tables import EventRow
from app.events.deletions import expected_in, really_deleted
from app.events.matching import match_by_id, match_by_place, qualified
from app.events.reports import PUSH, FeedReport, Report
from app.events.stored_event import StoredEvent, insert_stored, load_stored, update_stored

_MARGIN_US = 10 * MINUTE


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

    @property
    def changed(self) -> list[StoredEvent]:
        """Every version, old or new, of what changes."""
        return [*self.new, *(version for pair in self.revised for version in pair)]

    def delete(self, rows: Sequence[StoredEvent]) -> None:
        self.revised += [(row, row._replace(deleted=True)) for row in rows]


def _rank(region: Region, source: str) -> int:
    """Lower is more trusted: pushes, then the feeds in their order, then files."""
    trusted = [PUSH, *map(source_name, region.feeds)]
    return trusted.index(source) if source in trusted else len(trusted)


def _combine(row: StoredEvent, report: StoredEvent, region: Region) -> StoredEvent:
    leads = _rank(region, report.source) <= _rank(region, row.source)
    chosen = report if leads else row
    return chosen._replace(
        id=row.id,
        aliases=sorted({*row.ids, *report.ids} - {row.id}) or None,
        other_sources=sorted({*row.sources, report.source} - {chosen.source}) or None,
    )


def plan_merge(
    session: Session,
    region: Region,
    source: str,
    catalog: Catalog,
    *,
    deleted_ids: Collection[str] = (),
    span: tuple[int, int] | None = None,
    expected: Callable[[StoredEvent], bool] = lambda row: False,
) -> Merge:
    """`expected` picks the stored events of `span` that the source ought to have reported again."""
    reports = [
        StoredEvent.of(event, event.id or derived_id(*event[:3], event.magnitude), source)
        for event in catalog
    ]
    reports = list({report.id: report for report in reports}.values())
    stored = _load_nearby(session, region.id, source, reports, deleted_ids, span)
    matches = match_by_id(reports, stored, source)
    merge, matched = Merge(), {row.id for row in matches.values()}
    unseen = [row for row in stored if row.id not in matched]
    own = [row for row in unseen if row.source == source and not row.deleted]
    withdrawn = {row.id for row in own if not set(row.ids).isdisjoint(deleted_ids)}
    missing = {row.id for row in own if expected(row)}
    # A new id may be another source's name for a known event, or a new name for one that has gone.
    candidates = [
        row for row in unseen if source not in row.sources or row.id in missing or row.id in withdrawn
    ]
    matches |= match_by_place({at: each for at, each in enumerate(reports) if at not in matches}, candidates)
    taken = {row.id for row in stored}
    for position, report in enumerate(reports):
        row = matches.get(position)
        if row is None:
            merge.new.append(
                report._replace(id=qualified(source, report.id)) if report.id in taken else report
            )
        elif row.id not in merge.seen:
            merge.seen.add(row.id)
            if report != row and (combined := _combine(row, report, region)) != row:
                merge.revised.append((row, combined))
    merge.delete([row for row in own if row.id in withdrawn and row.id not in merge.seen])
    missing -= merge.seen | withdrawn
    merge.vanished = [row for row in own if row.id in missing]
    return merge


def merge_report(session: Session, region: Region, report: Report) -> Merge:
    """Store what a report changes. Raises FeedError, with nothing written, if it cannot be trusted."""
    catalog, deleted_ids = report.reading.catalog, report.reading.deleted_ids
    if isinstance(report, FeedReport):
        expected = expected_in(report.scope, *report.span)
        merge = plan_merge(
            session,
            region,
            report.source,
            catalog,
            deleted_ids=deleted_ids,
            span=report.span,
            expected=expected,
        )
        merge.delete(really_deleted(merge.vanished, len(merge.seen), report.reading))
    else:
        merge = plan_merge(session, region, report.source, catalog, deleted_ids=deleted_ids)
    if merge.new:
        insert_stored(session, region.id, merge.new)
    update_stored(session, region.id, [after for _, after in merge.revised])
    return merge


def _load_nearby(
    session: Session,
    region_id: str,
    source: str,
    reports: Sequence[StoredEvent],
    deleted_ids: Collection[str],
    span: tuple[int, int] | None,
) -> list[StoredEvent]:
    """The stored events of the reports' time, and those with their ids at any time."""
    times = [*(report.time_us for report in reports), *(span or ())]
    stored = []
    if times:
        during = EventRow.time.between(from_us(min(times) - _MARGIN_US), from_us(max(times) + _MARGIN_US))
        stored = load_stored(session, region_id, during)
    found = {row.id for row in stored}.union(*(row.aliases for row in stored if row.aliases))
    if wanted := {*(report.id for report in reports), *deleted_ids} - found:
        stored += _with_ids(session, region_id, wanted)
    if clashing := {qualified(source, row.id) for row in stored if row.source != source} - found:
        stored += _with_ids(session, region_id, clashing)
    if deleted_ids and (unknown := set(deleted_ids) - {name for row in stored for name in row.ids}):
        stored += load_stored(session, region_id, EventRow.aliases.op("&&")(_array(unknown)))
    return list({row.id: row for row in stored}.values())


def _array(ids: Collection[str]) -> ColumnElement[Any]:
    # One string is sent many times faster than an array, and no id holds a control character.
    return func.string_to_array("\x1f".join(ids), "\x1f", type_=ARRAY(Text))


def _with_ids(session: Session, region_id: str, ids: Collection[str]) -> list[StoredEvent]:
    return load_stored(session, region_id, EventRow.id == any_(_array(ids)))
