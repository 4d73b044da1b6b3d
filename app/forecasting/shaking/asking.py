"""Asking for a new field. It is made apart, so that it never delays a light or its alert."""

from collections.abc import Sequence

from app.forecasting.affected import Focus
from app.forecasting.regions.stored import StoredRegion
from app.ingest.events.stored_event import StoredEvent

# Smaller earthquakes wait for the next routine renewal.
_RENEWS_FROM_MAGNITUDE = 4.0


def ask_for_field(region: StoredRegion, changed: Sequence[StoredEvent], focus: Focus) -> None:
    least = region.settings.magnitude.least_given(_RENEWS_FROM_MAGNITUDE)
    if focus != Focus() or any(each.largest_magnitude >= least for each in changed):
        region.row.shaking_asks += 1
