"""What the service has said of a region's mainshocks, which decides how their revisions are taken."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, and_, any_, bindparam, or_, select
from sqlalchemy.orm import Session

from aftlight.catalogs.catalog import Catalog
from aftlight.models.sequences.records import Review
from aftlight.regions.region import Region
from app.foundation.db.admin_tables import ReviewRow
from app.foundation.db.alert_tables import ChangeRow
from app.foundation.db.evidence_tables import DoubtRow
from app.foundation.db.tables import EventRow, SequenceRow
from app.ingest.events.load import ids_array, load_catalog, may_reach

# A deleted mainshock is retracted within this time. Until then it may prove to have only flickered.
_DELETION_TOLD_WITHIN = timedelta(minutes=10)
_IN_REGION = SequenceRow.region_id == bindparam("region")
_STANDS = and_(_IN_REGION, SequenceRow.state != "retracted")
_WAS_TOLD = select(ChangeRow.id).where(ChangeRow.subject == SequenceRow.id).exists()
_ANNOUNCED = select(SequenceRow.mainshock_id, SequenceRow.beyond_method).where(
    _STANDS, or_(SequenceRow.until > bindparam("now"), _WAS_TOLD)
)
_REVIEWS = select(ReviewRow).join(SequenceRow).where(_IN_REGION)
_LOST = (
    select(DoubtRow.event_id, DoubtRow.seen_at)
    .join(EventRow, and_(EventRow.region_id == DoubtRow.region_id, EventRow.id == DoubtRow.event_id))
    .join(SequenceRow, and_(_STANDS, SequenceRow.mainshock_id == EventRow.id))
    .where(DoubtRow.region_id == SequenceRow.region_id, DoubtRow.code == "lost_event", ~DoubtRow.waived)
    .where(EventRow.deleted, EventRow.ruling.is_(None))
)


@dataclass(frozen=True)
class Known:
    region: Region
    # The event ids of those that subscribers have heard of, or that the pages show as open.
    announced: set[str]
    announced_outside: set[str]
    # Those that have just gone from the feed, each with the time until which it still counts.
    missing: dict[str, datetime]
    reviews: dict[str, Review]

    @classmethod
    def of(cls, session: Session, region: Region, now: datetime) -> "Known":
        rows = session.execute(_ANNOUNCED, {"region": region.id, "now": now}).all()
        reviews = session.scalars(_REVIEWS, {"region": region.id})
        return cls(
            region,
            {row.mainshock_id for row in rows},
            {row.mainshock_id for row in rows if row.beyond_method == "outside"},
            {name: until for name, until in missing_mainshocks(session, region).items() if until > now},
            {row.sequence_id: Review.model_validate(row.document) for row in reviews},
        )

    def load(self, session: Session, *needed: ColumnElement[bool]) -> Catalog:
        """Every possible mainshock, since each may cover a later one, and the events that are `needed`."""
        is_announced = EventRow.id == any_(ids_array(self.announced))
        wanted = or_(may_be_mainshock(self.region), is_announced, *needed)
        return load_catalog(session, self.region.id, wanted, despite_deletion=self.missing)


def may_be_mainshock(region: Region) -> ColumnElement[bool]:
    return may_reach(region, region.least_mainshock_tenths / 10)


def missing_mainshocks(session: Session, region: Region) -> dict[str, datetime]:
    """The mainshocks that a feed has lost and that are not yet retracted, each with the time for that."""
    # One poll finds the loss, and another acts on it.
    two_polls = timedelta(seconds=2 * region.feeds[0].poll_seconds if region.feeds else 0)
    lost = session.execute(_LOST, {"region": region.id})
    return {name: lost_at + _DELETION_TOLD_WITHIN - two_polls for name, lost_at in lost}
