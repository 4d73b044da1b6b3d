"""Which rows without a magnitude could matter. A feed of every size has dozens of them a day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy.orm import Session

from aftlight.basics.geo import distance_km
from aftlight.basics.times import from_us
from aftlight.catalogs.formats.collect import Skipped
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.models.sequences.large import follow_large
from aftlight.regions.earthquakes import select_earthquakes
from aftlight.regions.region import LARGEST_MAGNITUDE, Region
from app.foundation.db.tables import EventRow
from app.ingest.agencies.files import NEVER_SIZED, NOT_YET_SIZED
from app.ingest.agencies.scope import source_name
from app.ingest.coverage.feed_record import feed_state
from app.ingest.events.load import ROUNDING, load_catalog, possible_mainshocks
from app.ingest.events.reports import FeedReport

# Aftlight's own choice: an earthquake this large is felt, and gets a bulletin with its magnitude.
_SURELY_FELT = 5.5


def _hears_quick_news(session: Session, region: Region) -> bool:
    states = (
        feed_state(session, region.id, source_name(each)) for each in region.feeds if each.is_quick_news
    )
    return any(not each.failures for each in states)


def _in_windows(
    session: Session, region: Region, rows: Sequence[Skipped], report: FeedReport
) -> Iterator[Skipped]:
    since = EventRow.time.between(from_us(report.span[0] - region.longest_window_us), from_us(report.span[1]))
    catalog = load_catalog(session, region.id, possible_mainshocks(region).condition, since)
    # The report may itself bring a mainshock, so the stored sequences are not enough.
    large = select_earthquakes(catalog, region)
    large = large[np.array([each.row for each in follow_large(large, region, report.asked_us)], np.int64)]
    sizes = large.tenths / 10
    radii_km = np.array([region.radius_km(each) for each in sizes.tolist()])
    ends_us = large.time_us + np.array([region.duration_us(each) for each in sizes.tolist()], np.int64)
    for row in rows:
        if row.place is None or row.time_us is None or row.magnitude is None:
            yield row
            continue
        counts = (large.time_us <= row.time_us) & (row.time_us <= ends_us)
        counts &= row.magnitude >= sizes - FEATURE_SPAN_TENTHS / 10 - ROUNDING
        if (counts & (distance_km(*row.place, large.latitude, large.longitude) <= radii_km)).any():
            yield row


def doubtful_rows(session: Session, region: Region, report: FeedReport) -> list[Skipped]:
    """Those that could count in a sequence's window, each with the largest magnitude that it may have."""
    rows = [row for row in report.reading.skipped if row.reason in (NEVER_SIZED, NOT_YET_SIZED)]
    if not rows:
        return []
    unreviewed = _SURELY_FELT if _hears_quick_news(session, region) else LARGEST_MAGNITUDE
    bounded = [
        replace(row, magnitude=max(row.magnitude or 0, unreviewed)) if row.reason == NOT_YET_SIZED else row
        for row in rows
    ]
    return list(_in_windows(session, region, bounded, report))
