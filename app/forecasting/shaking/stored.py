"""Storing a region's field, and keeping it in memory with what is worked out from it."""

import dataclasses
import io
import secrets
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeVar

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from aftlight.basics.arrays import Bools, Floats
from aftlight.basics.geo import distance_km
from aftlight.basics.schema import Document
from aftlight.basics.times import from_us, to_us
from aftlight.models.sequences.records import Quake
from aftlight.models.shaking.field import Field
from aftlight.models.shaking.sources import Sources
from aftlight.regions.region import Equation
from app.foundation.db.shaking_tables import FieldRow

Made = TypeVar("Made")
# Enough for the maps of the sequences that people are looking at.
_MOST_MADE = 64


class FieldFacts(Document):
    as_of: datetime
    equation: Equation
    causes: tuple[Quake, ...]
    # The sequences whose earthquakes may be missing: latitude, longitude and reach in km.
    doubted: tuple[tuple[float, float, float], ...]


@dataclass(frozen=True, eq=False)
class StoredField:
    version: str
    facts: FieldFacts
    field: Field
    _made: dict[Hashable, Any] = dataclasses.field(default_factory=dict)
    _making: threading.Lock = dataclasses.field(default_factory=threading.Lock)

    def is_doubted(self, latitudes: Floats, longitudes: Floats) -> Bools:
        if not self.facts.doubted:
            return np.zeros(len(latitudes), dtype=bool)
        north, east, reach_km = np.array(self.facts.doubted).T[:, :, None]
        return np.asarray((distance_km(north, east, latitudes, longitudes) <= reach_km).any(axis=0))

    def once(self, name: Hashable, make: Callable[[], Made]) -> Made:
        """Slow things are made one at a time, so that a crowd cannot start many."""
        made = self._made.get(name)
        if made is None:
            with self._making:
                made = self._made[name] = self._made.get(name) or make()
                if len(self._made) > _MOST_MADE:
                    del self._made[next(iter(self._made))]
        return made


_in_memory: dict[str, StoredField] = {}


def field_columns(made: Field, doubted: list[tuple[float, float, float]]) -> dict[str, Any]:
    """The columns of a `FieldRow` that hold the field itself."""
    np.savez(archive := io.BytesIO(), **vars(made.sources))
    as_of = from_us(made.as_of_us)
    facts = FieldFacts(as_of=as_of, equation=made.equation, causes=made.causes, doubted=tuple(doubted))
    return {"version": secrets.token_hex(8), "document": facts.as_json(), "sources": archive.getvalue()}


def field_in_memory(region_id: str, version: str) -> StoredField | None:
    kept = _in_memory.get(region_id)
    return kept if kept and kept.version == version else None


def load_field(session: Session, region_id: str, version: str) -> StoredField:
    """It may give a newer version than the one that was asked for."""
    if kept := field_in_memory(region_id, version):
        return kept
    query = select(FieldRow.version, FieldRow.document, FieldRow.sources).filter_by(region_id=region_id)
    row = session.execute(query).one()
    facts = FieldFacts.model_validate(row.document)
    sources = Sources(**np.load(io.BytesIO(row.sources)))
    loaded = StoredField(row.version, facts, Field(sources, facts.causes, to_us(facts.as_of), facts.equation))
    _in_memory[region_id] = loaded
    return loaded
