"""What an answer proves: whether the feed is alive, and which missing events were really deleted."""

import numpy as np

from aftlight.basics.times import MINUTE
from aftlight.catalogs.formats.collect import Reading
from app.ingest.agencies.http import FeedError
from app.ingest.events.reports import FeedReport, Report
from app.ingest.events.stored_event import StoredEvent

_MASS_LOSS = 10


def is_expected(row: StoredEvent, report: Report) -> bool:
    """Whether a report must hold this event. Only a feed's answer claims to be whole."""
    return (
        isinstance(report, FeedReport)
        and report.span[0] <= row.time_us <= report.span[1]
        and row.magnitude >= report.scope.min_magnitude
        and bool(report.scope.box.contains(np.array(row.latitude), np.array(row.longitude)))
    )


def really_deleted(missing: list[StoredEvent], found: int, reading: Reading) -> list[StoredEvent]:
    """The missing events that the answer shows to be deleted. Raises if it shows a failing feed."""
    times = reading.catalog.time_us
    garbled = {row.event_id for row in reading.skipped if row.unreadable}
    # A row that has lost its magnitude for now has not been deleted either.
    still_listed = {row.event_id for row in reading.skipped}
    vanished = [row for row in missing if still_listed.isdisjoint(row.ids)]
    oldest = [row for row in vanished if row.time_us < times[0] - MINUTE]
    newest = [row for row in vanished if row.time_us > times[-1]]
    if len(newest) > 1:
        raise FeedError(f"the feed is behind: its {len(newest)} newest earthquakes are missing again")
    # Many missing from the start are a feed that keeps only recent events.
    if len(oldest) > 1:
        vanished = [row for row in vanished if row.time_us >= times[0] - MINUTE]
    if len(vanished) > max(_MASS_LOSS, found):
        raise FeedError(f"the answer lacks {len(vanished)} known earthquakes, too many to be deletions")
    # Any of them could be a row that was garbled past recognition.
    return [] if "" in garbled else vanished
