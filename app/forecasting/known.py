"""What the service has said of a region's mainshocks, which decides how their revisions are taken."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property, lru_cache
from typing import Any

from sqlalchemy import Row, Select, and_, any_, bindparam, or_, select
from sqlalchemy.orm import Session

from aftlight.catalogs.catalog import Catalog
from aftlight.models.sequences.records import Review
from aftlight.regions.region import Region
from app.forecasting.footprints import Needed
from app.foundation.db.admin_tables import ReviewRow
from app.foundation.db.alert_tables import ChangeRow
from app.foundation.db.evidence_tables import DoubtRow
from app.foundation.db.tables import EventRow, SequenceRow
from app.ingest.events.load import Reach, catalog_query, fetch_catalog, ids_parameter, possible_mainshocks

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
    """For one working out of sequences. Each part is read when it is first needed."""

    session: Session
    region: Region
    now: datetime

    @cached_property
    def _announced(self) -> Sequence[Row[str, str | None]]:
        return self.session.execute(_ANNOUNCED, {"region": self.region.id, "now": self.now}).all()

    @cached_property
    def announced(self) -> set[str]:
        """The event ids of those that subscribers have heard of, or that the pages show as open."""
        return {row.mainshock_id for row in self._announced}

    @cached_property
    def announced_outside(self) -> set[str]:
        return {row.mainshock_id for row in self._announced if row.beyond_method == "outside"}

    @cached_property
    def reviews(self) -> dict[str, Review]:
        rows = self.session.scalars(_REVIEWS, {"region": self.region.id})
        return {row.sequence_id: Review.model_validate(row.document) for row in rows}

    @cached_property
    def lost(self) -> dict[str, datetime]:
        """The mainshocks that a feed has lost and that are not yet retracted, each with the time for that."""
        # One poll finds the loss, and another acts on it.
        two_polls = timedelta(seconds=2 * self.region.feeds[0].poll_seconds if self.region.feeds else 0)
        rows = self.session.execute(_LOST, {"region": self.region.id})
        return {name: lost_at + _DELETION_TOLD_WITHIN - two_polls for name, lost_at in rows}

    def load(self, needed: Needed | None = None) -> Catalog:
        """Every possible mainshock, since each may cover a later one, and the events that are `needed`."""
        return fetch_catalog(
            self.session,
            _catalog_query(possible_mainshocks(self.region), needed),
            region=self.region.id,
            ids=self.announced,
            despite_deletion=[name for name, until in self.lost.items() if until > self.now],
        )


@lru_cache(maxsize=32)
def _catalog_query(mainshocks: Reach, needed: Needed | None) -> Select[*tuple[Any, ...]]:
    """It takes longer to build than to run, and a sequence needs the same one for each new aftershock."""
    wanted = [mainshocks.condition, EventRow.id == any_(ids_parameter())]
    if needed:
        groups = (group for group in (needed.spans, needed.reaches) if group)
        wanted.append(and_(*(or_(*(each.condition for each in group)) for group in groups)))
    return catalog_query(or_(*wanted))
