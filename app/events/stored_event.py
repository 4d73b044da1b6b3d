"""Stored events in the form in which they are compared with a source's reports."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from psycopg.types.json import Jsonb
from sqlalchemy import ColumnElement, select, update
from sqlalchemy.orm import Session

from aftlight.catalog import NO_DETAILS, Event
from aftlight.times import SECOND, from_us
from app.db.connect import driver_connection
from app.db.tables import EventRow
from app.events.load import TIME_US


class StoredEvent(NamedTuple):
    """A row of the events table, in its columns' names."""

    id: str
    time_us: int
    latitude: float
    longitude: float
    depth_km: float | None
    magnitude: float
    magnitude_type: str
    event_type: str
    place: str
    magnitudes: dict[str, float] | None
    largest_magnitude: float
    source: str
    other_sources: list[str] | None
    aliases: list[str] | None
    deleted: bool

    @classmethod
    def of(cls, event: Event, event_id: str, source: str) -> "StoredEvent":
        time_us, latitude, longitude, depth, size, scale, _, event_type, details = event
        others, largest, aliases = None, size, None
        if details is not NO_DETAILS:
            others, largest = dict(details.magnitudes) or None, max([size, *details.magnitudes.values()])
            aliases = sorted(set(details.aliases) - {event_id}) or None
        origin = (event_id, time_us, latitude, longitude, None if math.isnan(depth) else depth)
        return cls._make(
            (*origin, size, scale, event_type, details.place, others, largest, source, None, aliases, False)
        )

    @property
    def ids(self) -> list[str]:
        return [self.id, *(self.aliases or ())]

    @property
    def sources(self) -> list[str]:
        return [self.source, *(self.other_sources or ())]


_COLUMNS = ["id", "time", *StoredEvent._fields[2:]]
# In binary a timestamp is a count of microseconds, so no datetime need be made.
_POSTGRESQL_EPOCH_US = 946_684_800 * SECOND
_TYPES = "text text int8 float8 float8 float8 float8 text text text jsonb float8 text text[] text[] bool"


def load_stored(session: Session, region_id: str, condition: ColumnElement[bool]) -> list[StoredEvent]:
    columns = (TIME_US if name == "time" else EventRow.__table__.c[name] for name in _COLUMNS)
    query = select(*columns).where(EventRow.region_id == region_id, condition)
    return list(map(StoredEvent._make, session.connection().execute(query).all()))


def insert_stored(session: Session, region_id: str, rows: Iterable[StoredEvent]) -> None:
    statement = f"COPY events (region_id, {', '.join(_COLUMNS)}) FROM STDIN (FORMAT BINARY)"
    with driver_connection(session).cursor() as cursor, cursor.copy(statement) as copy:
        copy.set_types(_TYPES.split())
        for row in rows:
            magnitudes = Jsonb(row.magnitudes) if row.magnitudes else None
            since_2000_us = row.time_us - _POSTGRESQL_EPOCH_US
            copy.write_row((region_id, row.id, since_2000_us, *row[2:9], magnitudes, *row[10:]))


def update_stored(session: Session, region_id: str, rows: Sequence[StoredEvent]) -> None:
    changes: list[dict[str, Any]] = [
        {**dict(zip(_COLUMNS, row, strict=True)), "region_id": region_id, "time": from_us(row.time_us)}
        for row in rows
    ]
    if changes:
        session.execute(update(EventRow), changes)
