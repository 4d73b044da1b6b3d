"""Making one event of the several magnitudes that a source may list for it."""

from collections.abc import Sequence
from dataclasses import replace

from aftlight.catalogs.catalog import Event
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.magnitude_types import family_key

Magnitude = tuple[str, float]


def with_magnitudes(
    event: Event, listed: Sequence[Magnitude], collector: Collector, preferred: Magnitude | None = None
) -> Event:
    """Give an event its magnitude, and keep the first of each other type for a region that prefers it.

    Where the source prefers none, a moment magnitude is best, because the other scales saturate.
    """
    usable = [(scale, value) for scale, value in listed if -9 < value <= 10]
    if preferred is None and len(set(usable)) > 1:
        collector.remarks["no magnitude is preferred, so Mw was taken, or else the first one listed"] += 1
    moments = (each for each in usable if family_key(each[0]) == "mw")
    chosen = preferred or next(moments, None) or next(iter(usable or listed), None)
    if chosen is None:
        return event
    others = dict(reversed([chosen, *usable] if chosen in usable else usable))
    details = replace(event.details, magnitudes=others) if len(others) > 1 else event.details
    return event._replace(magnitude=chosen[1], magnitude_type=chosen[0], details=details)
