"""Deciding which stored event a report is about."""

from collections.abc import Mapping, Sequence

import numpy as np

from aftlight.geo import distance_km
from aftlight.times import MINUTE, SECOND
from app.events.stored_event import StoredEvent

# Two agencies' solutions for one earthquake agree at least this well.
_SAME_WITHIN_US = 16 * SECOND
_SAME_WITHIN_KM = 100
_SAME_WITHIN_MAGNITUDE = 1.5


def qualified(source: str, event_id: str) -> str:
    """The id given to an event whose own is taken by another source's different earthquake."""
    return f"{source}:{event_id}"


def match_by_id(
    reports: Sequence[StoredEvent], stored: Sequence[StoredEvent], source: str
) -> dict[int, StoredEvent]:
    """Positions in `reports`, each with the stored event that shares an id with it."""
    known = {alias: row for row in stored for alias in row.aliases or ()} | {row.id: row for row in stored}
    matches: dict[int, StoredEvent] = {}
    if not known:
        return matches
    for position, report in enumerate(reports):
        same = known.get(report.id)
        if same is not None and same.source == source and not same.deleted:
            matches[position] = same
            continue
        rows = [known[key] for name in report.ids for key in (qualified(source, name), name) if key in known]
        # When an agency merges two events, follow the one that is still live.
        for row in sorted(rows, key=lambda row: row.deleted):
            if source in row.sources or abs(row.time_us - report.time_us) <= MINUTE:
                matches[position] = row
                break
    return matches


def match_by_place(
    reports: Mapping[int, StoredEvent], stored: Sequence[StoredEvent]
) -> dict[int, StoredEvent]:
    """One to one, the most alike first, so that a dense sequence keeps all its events."""
    if not reports or not stored:
        return {}
    stored = sorted(stored, key=lambda row: row.time_us)
    positions = list(reports)
    ours, theirs = (
        np.array([(row.time_us, row.latitude, row.longitude, row.magnitude) for row in rows]).T
        for rows in (list(reports.values()), stored)
    )
    first = theirs[0].searchsorted(ours[0] - MINUTE - _SAME_WITHIN_US)
    counts = theirs[0].searchsorted(ours[0] + MINUTE + _SAME_WITHIN_US, side="right") - first
    left = np.repeat(np.arange(len(positions)), counts)
    right = np.arange(counts.sum()) + np.repeat(first - counts.cumsum() + counts, counts)
    a, b = ours[:, left], theirs[:, right]
    # Some catalogues cut times to the minute.
    slack = np.where((a[0] % MINUTE == 0) != (b[0] % MINUTE == 0), MINUTE, _SAME_WITHIN_US)
    gaps = np.array(
        [
            np.abs(a[0] - b[0]) / slack,
            distance_km(a[1], a[2], b[1], b[2]) / _SAME_WITHIN_KM,
            np.abs(a[3] - b[3]) / _SAME_WITHIN_MAGNITUDE,
        ]
    )
    matches: dict[int, StoredEvent] = {}
    taken: set[int] = set()
    order = np.argsort(gaps.sum(axis=0), kind="stable")
    for pair in order[gaps.max(axis=0)[order] <= 1].tolist():
        if positions[left[pair]] not in matches and right[pair] not in taken:
            matches[positions[left[pair]]] = stored[right[pair]]
            taken.add(right[pair])
    return matches
