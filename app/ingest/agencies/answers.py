"""Turning one answer of a feed into earthquakes, or into the reason why it has none."""

import re
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from aftlight.basics.times import HOUR
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.collect import IN_THE_FUTURE, NoReadableRowError, Reading, Skipped
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.read import parse_catalog
from aftlight.errors import InputError
from app.ingest.agencies.http import Answer, FeedError, TooLargeError

EMPTY = Reading(Catalog.of([]), "")
# Clocks may differ by this much. An event that is no further ahead is kept until its time comes.
CLOCKS_AGREE_WITHIN = timedelta(minutes=5)
# No time zone is further from UTC. A row beyond that is a slip of its own, and no sign of a wrong clock.
_LARGEST_OFFSET_US = 15 * HOUR
_OVER_CAP = re.compile(r"exceeds|too (many|large|much)|limit of", re.IGNORECASE)
_NO_DATA = re.compile(
    r"\bno (\w+ )?(data|event|earthquake|result|match|record|content)|not(hing)? found|^$", re.IGNORECASE
)


class RefusalError(FeedError):
    """HTTP 400 or 404, which some services also use to say that nothing matches."""

    def __init__(self, status: int, opening: str) -> None:
        super().__init__(f"HTTP {status}: {opening[:200]}", cause="status", status=status)
        self.says_no_data = status == 404 or bool(_NO_DATA.search(opening))


def join_readings(parts: list[Reading]) -> Reading:
    """Neighbouring requests overlap, so an event may come twice; the later answer stands.

    Events without ids are the same only if all their values are, since times may be cut to the minute.
    """
    catalog = Catalog.join(part.catalog for part in parts)
    columns = catalog.time_us, catalog.latitude, catalog.longitude, catalog.magnitude
    origins = zip(*(column.tolist() for column in columns), strict=True)
    rows = {name or origin: row for row, (name, origin) in enumerate(zip(catalog.id, origins, strict=True))}
    skipped = {row.event_id or (row, row.time_us): row for part in parts for row in part.skipped}
    return Reading(
        catalog[np.fromiter(rows.values(), dtype=np.int64)].in_time_order(),
        "",
        tuple(skipped.values()),
        deleted_ids=tuple(name for part in parts for name in part.deleted_ids),
    )


def row_ahead_of_time(reading: Reading, asked_us: int) -> Skipped | None:
    """The row furthest in the future, if it looks as if local times are given as UTC."""
    future = [row for row in reading.skipped if row.reason == IN_THE_FUTURE]
    rows = [row for row in future if row.time_us and row.time_us <= asked_us + _LARGEST_OFFSET_US]
    return max(rows, key=lambda row: row.time_us or 0, default=None)


def _opening(body: bytes) -> str:
    return " ".join(body[:400].decode(errors="replace").replace("\x00", "").split())


def body_of(answer: Answer) -> bytes:
    """Raises unless its status says that it is an answer."""
    status, opening = answer.status, _opening(answer.body)
    if status == 413 or (status == 400 and _OVER_CAP.search(opening)):
        raise TooLargeError(f"HTTP {status}: too many events", cause="status", status=status)
    if status in (400, 404):
        raise RefusalError(status, opening)
    if status not in (200, 204):
        raise FeedError(f"HTTP {status}: {opening[:200]}", cause="status", status=status)
    return answer.body


def parse_answer(body: bytes, now: datetime) -> Reading:
    if re.search("<!doctype html|<html", _opening(body), re.IGNORECASE):
        raise FeedError("the answer is an HTML page, not earthquakes", cause="format")
    if not body.strip():
        return EMPTY
    try:
        reading = parse_catalog(body, ReadOptions.for_feed(now + CLOCKS_AGREE_WITHIN))
    except NoReadableRowError as error:
        reading = replace(EMPTY, skipped=error.rows)
    except InputError as error:
        raise FeedError(f"unreadable answer: {error}", cause="format") from error
    if reading.missing_rows:
        # A cap may be the cause, so it is asked for in parts before it counts as a failure.
        raise TooLargeError(f"the answer is short: {'; '.join(reading.notes)}", cause="format")
    is_text = not body.lstrip().startswith((b"{", b"[", b"<"))
    if is_text and any(row.unreadable and row.line == body.count(b"\n") + 1 for row in reading.skipped):
        raise FeedError("the answer is cut off in the middle of a row", cause="format")
    return reading
