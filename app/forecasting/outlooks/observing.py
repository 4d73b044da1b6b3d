"""Loading what stored sequences' outlooks look at."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy.orm import Session

from aftlight.basics.times import to_us
from aftlight.models.sequences.observed import Observed, observe_sequences
from app.forecasting.computing import as_served
from app.forecasting.footprints import Footprint
from app.forecasting.known import Known
from app.forecasting.regions.stored import StoredRegion
from app.foundation.db.tables import SequenceRow
from app.ingest.coverage.evidence import known_coverage, load_evidence


def observe_stored(
    session: Session, region: StoredRegion, rows: Collection[SequenceRow], now: datetime
) -> dict[str, Observed]:
    settings = region.settings
    known = Known.of(session, settings, now)
    windows = [
        Footprint.of(settings, to_us(row.time), row.latitude, row.longitude, row.magnitude) for row in rows
    ]
    span = min(each.start_us for each in windows), max(each.end_us for each in windows)
    found = observe_sequences(
        known.load(session, *(each.for_outlook(settings) for each in windows)),
        as_served(settings),
        now,
        known_coverage(session, region.row),
        known.reviews,
        evidence=load_evidence(session, region.row, settings, span, now),
        announced=known.announced,
        announced_outside=known.announced_outside,
        every_large=True,
    )
    wanted = {row.id for row in rows}
    return {
        mainshock.sequence_id: observed for mainshock, observed in found if mainshock.sequence_id in wanted
    }
