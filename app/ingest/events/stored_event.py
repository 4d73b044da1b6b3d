"""Stored events in the form in which they are compared with a source's reports."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from psycopg.types.json import Jsonb
from sqlalchemy import ColumnElement, Select, any_, bindparam, select, update
from sqlalchemy.orm import Session

from aftlight.basics.times import SECOND, from_us
from aftlight.catalogs.catalog import NO_DETAILS, Catalog, derived_id
from app.foundation.db.connect import driver_connection
from app.foundation.db.tables import EventRow
from app.ingest.events.load import TIME_US, ids_parameter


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

    @property
    def ids(self) -> list[str]:
        return [self.id, *(self.aliases or ())]

    @property
    def sources(self) -> list[str]:
        return [self.source, *(self.other_sources or ())]


def as_stored(catalog: Catalog, source: str) -> Iterator[StoredEvent]:
    """Made a column at a time, which is several times quicker than a row at a time."""
    ids, largest = catalog.id.tolist(), catalog.magnitude.tolist()
    unnamed = np.flatnonzero(catalog.id == "")
    for row, event in zip(unnamed.tolist(), catalog[unnamed], strict=True):
        ids[row] = derived_id(*event[:3], event.magnitude)
    places = [""] * len(ids)
    magnitudes: list[dict[str, float] | None] = [None] * len(ids)
    aliases: list[list[str] | None] = [None] * len(ids)
    for row, details in enumerate(catalog.details.tolist()):
        if details is not NO_DETAILS:
            places[row], magnitudes[row] = details.place, dict(details.magnitudes) or None
            largest[row] = max([largest[row], *details.magnitudes.values()])
            aliases[row] = sorted(set(details.aliases) - {ids[row]}) or None
    depths = catalog.depth_km.astype(object)
    depths[np.isnan(catalog.depth_km)] = None
    origins = catalog.time_us, catalog.latitude, catalog.longitude, depths
    kinds = catalog.magnitude, catalog.magnitude_type, catalog.event_type
    given = (column.tolist() for column in (*origins, *kinds))
    rest = places, magnitudes, largest, repeat(source), repeat(None), aliases, repeat(False)
    return map(StoredEvent._make, zip(ids, *given, *rest, strict=False))


_COLUMNS = ["id", "time", *StoredEvent._fields[2:]]
_AS_STORED = select(*(TIME_US if name == "time" else EventRow.__table__.c[name] for name in _COLUMNS))
# In binary a timestamp is a count of microseconds, so no datetime need be made.
_POSTGRESQL_EPOCH_US = 946_684_800 * SECOND
_TYPES = "text text int8 float8 float8 float8 float8 text text text jsonb float8 text text[] text[] bool"


def _where(condition: ColumnElement[bool]) -> Select[*tuple[Any, ...]]:
    return _AS_STORED.where(EventRow.region_id == bindparam("region"), condition)


_BETWEEN = _where(EventRow.time.between(bindparam("start"), bindparam("end")))
_SINCE = _where(EventRow.time >= bindparam("start"))
_WITH_IDS = _where(EventRow.id == any_(ids_parameter()))
_WITH_ALIASES = _where(EventRow.aliases.op("&&")(ids_parameter()))


def _load(session: Session, query: Select[*tuple[Any, ...]], **values: Any) -> list[StoredEvent]:
    return list(map(StoredEvent._make, session.connection().execute(query, values).all()))


def stored_between(session: Session, region_id: str, start_us: int, end_us: int) -> list[StoredEvent]:
    return _load(session, _BETWEEN, region=region_id, start=from_us(start_us), end=from_us(end_us))


def stored_since(session: Session, region_id: str, start: datetime) -> list[StoredEvent]:
    return _load(session, _SINCE, region=region_id, start=start)


def stored_with_ids(session: Session, region_id: str, ids: Collection[str]) -> list[StoredEvent]:
    return _load(session, _WITH_IDS, region=region_id, ids=ids) if ids else []


def stored_with_aliases(session: Session, region_id: str, ids: Collection[str]) -> list[StoredEvent]:
    return _load(session, _WITH_ALIASES, region=region_id, ids=ids) if ids else []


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
