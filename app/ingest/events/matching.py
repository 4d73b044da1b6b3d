"""Deciding which stored event a report is about."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from aftlight.basics.geo import distance_km
from aftlight.basics.times import MINUTE
from aftlight.catalogs.same_earthquake import FAR_NEW_ID, NEW_ID, TWIN, TWO_SOURCES, Tolerance
from app.ingest.events.stored_event import StoredEvent


def qualified(source: str, event_id: str) -> str:
    """The id given to an event whose own is taken by another source's different earthquake."""
    return f"{source}:{event_id}"


def _unlikeness(report: StoredEvent, row: StoredEvent) -> float:
    degrees = abs(report.latitude - row.latitude) + abs((report.longitude - row.longitude + 180) % 360 - 180)
    time_share = abs(report.time_us - row.time_us) / TWO_SOURCES.time_us
    return time_share + degrees + abs(report.magnitude - row.magnitude)


def match_by_id(
    reports: Sequence[StoredEvent], stored: Sequence[StoredEvent], source: str
) -> dict[int, StoredEvent]:
    """Positions in `reports`, each with a stored event that shares an id with it.

    No stored event is matched twice, since two reports in one answer are two events. Where an agency has
    split or merged events, a live one goes before a deleted one, and then the most alike.
    """
    known, prefix = defaultdict(list), qualified(source, "")
    for row in stored:
        for name in (row.id.removeprefix(prefix), *(row.aliases or ())):
            known[name].append(row)
    pairs = [
        (row.deleted, _unlikeness(report, row), row.id != report.id, position, row)
        for position, report in enumerate(reports if known else ())
        for name in report.ids
        for row in known.get(name, ())
        if row.source == source or source in row.sources or abs(row.time_us - report.time_us) <= MINUTE
    ]
    matches: dict[int, StoredEvent] = {}
    taken: set[str] = set()
    for *_, position, row in sorted(pairs, key=lambda pair: pair[:4]):
        if position not in matches and row.id not in taken:
            matches[position] = row
            taken.add(row.id)
    return matches


def match_by_place(
    reports: Mapping[int, StoredEvent], stored: Sequence[StoredEvent], within: Tolerance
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
    first = theirs[0].searchsorted(ours[0] - MINUTE - within.time_us)
    counts = theirs[0].searchsorted(ours[0] + MINUTE + within.time_us, side="right") - first
    left = np.repeat(np.arange(len(positions)), counts)
    right = np.arange(counts.sum()) + np.repeat(first - counts.cumsum() + counts, counts)
    a, b = ours[:, left], theirs[:, right]
    # Some catalogues cut times to the minute.
    cut = a[0] % MINUTE == 0, b[0] % MINUTE == 0
    is_cut = cut[0] | cut[1]
    slack = np.where(is_cut, max(MINUTE, within.time_us), within.time_us)
    # Such a time stands for its whole minute, so only place and size can choose among the events in it.
    is_same_minute = is_cut & (a[0] // MINUTE == b[0] // MINUTE)
    time_us = np.where(is_same_minute, 0, (a[0] - b[0]) * within.time_us / slack)
    gaps = within.shares(time_us, distance_km(a[1], a[2], b[1], b[2]), a[3] - b[3])
    gaps[:, cut[0] & cut[1] & (np.abs(a[3] - b[3]) > within.magnitude_without_seconds)] = np.inf
    matches: dict[int, StoredEvent] = {}
    taken: set[int] = set()
    order = np.argsort(gaps.sum(axis=0), kind="stable")
    for pair in order[gaps.max(axis=0)[order] <= 1].tolist():
        if positions[left[pair]] not in matches and right[pair] not in taken:
            matches[positions[left[pair]]] = stored[right[pair]]
            taken.add(right[pair])
    return matches


def keep_mainshocks(
    reports: Sequence[StoredEvent],
    matches: dict[int, StoredEvent],
    gone: Sequence[StoredEvent],
    mainshock_ids: Collection[str],
) -> list[StoredEvent]:
    """Give each mainshock whose id has gone the report that replaces it, so that its sequence lives on.

    That is a new id nearby, or a twin that was stored beside it. Returns the twins that are thus absorbed.
    """
    taken = {row.id for row in matches.values()}
    orphans = [row for row in gone if row.id in mainshock_ids and row.id not in taken]
    if not orphans:
        return []
    for tolerance in (NEW_ID, FAR_NEW_ID):
        unmatched = {at: each for at, each in enumerate(reports) if at not in matches}
        matches |= match_by_place(unmatched, orphans, tolerance)
        taken = {row.id for row in matches.values()}
        orphans = [row for row in orphans if row.id not in taken]
    orphans = [row for row in orphans if not row.deleted]
    others = {at: reports[at] for at, row in matches.items() if row.id not in mainshock_ids}
    heirs = match_by_place(others, orphans, TWIN)
    for row in orphans:
        heirs |= {at: row for at, each in others.items() if not set(row.ids).isdisjoint(each.ids)}
    heirs = dict({row.id: (at, row) for at, row in heirs.items()}.values())
    absorbed = [matches[at] for at in heirs]
    matches |= heirs
    return absorbed
