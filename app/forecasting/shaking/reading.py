"""Reading the regions' fields. Their age is judged here, since a dead worker cannot report it."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field
from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.geo import in_polygon
from aftlight.basics.schema import Document
from aftlight.basics.words import joined, say
from aftlight.live import shaking_words as words
from aftlight.models.shaking.answers import WEEK, Cause, PeriodChances, at_place
from aftlight.regions.region import Equation, Region
from app.forecasting.outlooks.reading import OVERDUE_AFTER
from app.forecasting.reading import NOW, REGION_IS_STALE
from app.forecasting.regions.stored import get_region, parsed_settings, settings_version
from app.forecasting.shaking.stored import StoredField, field_in_memory, load_field
from app.foundation.db.shaking_tables import FieldRow
from app.foundation.db.tables import RegionRow
from app.foundation.errors import NotFoundError

_IS_OUTDATED = or_(FieldRow.asks != RegionRow.shaking_asks, FieldRow.due_at + OVERDUE_AFTER < NOW)
STATES = (
    select(RegionRow.id, RegionRow.settings_version, FieldRow.version, REGION_IS_STALE, _IS_OUTDATED)
    .outerjoin(FieldRow)
    .where(RegionRow.status != "archived")
    .order_by(RegionRow.id)
)


class Circumstances(Document):
    """What must be said beside any chance of shaking."""

    region: str
    as_of: datetime = Field(
        description="It uses the earthquakes up to this time, and its periods start then."
    )
    equation: Equation
    stale: bool = Field(description="Earthquakes may be missing from the data.")
    outdated: bool = Field(description="It does not yet count the latest earthquakes.")
    simulated: bool
    limits: str = str(words.LIMITS)

    @property
    def doubt(self) -> str | None:
        return words.STALE if self.stale else words.OUTDATED if self.outdated else None


class PlaceShaking(Document):
    latitude: float
    longitude: float
    state: Literal["forecast", "outside", "not_ready"] = Field(
        description="There are no chances outside every region, or in one that has just begun."
    )
    summary: str
    circumstances: Circumstances | None = None
    periods: tuple[PeriodChances, ...] = Field((), description="The next day, week and month.")
    causes: tuple[Cause, ...] = ()


class RegionShaking(NamedTuple):
    settings: Region
    # None until its first field has been made.
    stored: StoredField | None
    stale: bool
    outdated: bool

    def circumstances(self, stored: StoredField, *, is_doubted: bool = False) -> Circumstances:
        return Circumstances(
            region=self.settings.id,
            as_of=stored.facts.as_of,
            equation=stored.facts.equation,
            stale=self.stale or is_doubted,
            outdated=self.outdated,
            simulated=self.settings.simulated,
        )


def _preference(region: RegionShaking) -> tuple[bool, ...]:
    """Real before made up, then ready, fresh and with a history, and a country before the world."""
    settings, stored = region.settings, region.stored
    lacks_history = not (stored and stored.field.knows_usual)
    return (
        settings.simulated or settings.exercise,
        not stored,
        region.stale,
        lacks_history,
        not settings.polygon,
    )


def _best_first(
    states: Iterable[Sequence[Any]],
    settings: Callable[[str], Region],
    load: Callable[[str, str], StoredField | None],
) -> list[RegionShaking]:
    found = [
        RegionShaking(settings(settings_name), version and load(name, version), stale, bool(outdated))
        for name, settings_name, version, stale, outdated in states
    ]
    return sorted(found, key=_preference)


def all_shaking(session: Session, now: datetime) -> list[RegionShaking]:
    """Of every watched region, in the order in which they answer for a place that several hold."""
    states = session.execute(STATES, {"now": now}).all()
    return _best_first(
        states, lambda name: settings_version(session, name), lambda *key: load_field(session, *key)
    )


def shaking_in_memory(states: Sequence[Sequence[Any]]) -> list[RegionShaking] | None:
    """The same from the rows of `STATES`, unless something has to be loaded."""
    for name, settings_name, version, *_ in states:
        if settings_name not in parsed_settings or (version and not field_in_memory(name, version)):
            return None
    return _best_first(states, parsed_settings.__getitem__, field_in_memory)


def region_shaking(session: Session, now: datetime, region_id: str) -> tuple[StoredField, RegionShaking]:
    get_region(session, region_id)
    for each in all_shaking(session, now):
        if each.settings.id == region_id and each.stored:
            return each.stored, each
    raise NotFoundError(say("region {region} has no forecast of shaking now", region=region_id))


def answering(regions: Sequence[RegionShaking], latitudes: Floats, longitudes: Floats) -> Ints:
    """For each place, the position of the region that answers for it, or −1."""
    positions = np.full(len(latitudes), -1)
    for position, each in reversed(list(enumerate(regions))):
        positions[in_polygon(each.settings.polygon, latitudes, longitudes)] = position
    return positions


def place_shaking(regions: Sequence[RegionShaking], latitude: float, longitude: float) -> PlaceShaking:
    place = np.array([latitude]), np.array([longitude])
    where: dict[str, Any] = {"latitude": latitude, "longitude": longitude}
    if (position := answering(regions, *place)[0]) < 0:
        return PlaceShaking(**where, state="outside", summary=words.OUTSIDE)
    region = regions[position]
    if (stored := region.stored) is None:
        return PlaceShaking(**where, state="not_ready", summary=words.NOT_READY)
    circumstances = region.circumstances(stored, is_doubted=bool(stored.is_doubted(*place)[0]))
    periods, causes = at_place(stored.field, latitude, longitude)
    week = words.week_summary(circumstances.equation, periods[WEEK].p_vi, periods[WEEK].usual_vi)
    summary = joined([circumstances.doubt, week])
    return PlaceShaking(
        **where,
        state="forecast",
        summary=summary,
        circumstances=circumstances,
        periods=periods,
        causes=causes,
    )
