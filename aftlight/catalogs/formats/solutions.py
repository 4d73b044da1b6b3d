"""Making one event of the several origins and magnitudes that a source may list for it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from aftlight.catalogs.catalog import Event
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.values import REJECTED
from aftlight.catalogs.magnitude_types import family_key, type_key

# The Global CMT project, also under its earlier name, Harvard. Its Mw is the usual reference.
_REFERENCE_AGENCIES = ("GCMT", "HRVD", "HRV")
# From the longest periods, so that they hold for the greatest earthquakes too.
_CENTROID_TYPES = ("mww", "mwc")
_SURFACE_WAVE_TYPES = ("ms", "ms20", "msbb", "msz", "ms7")
# From about here mb and ML saturate, and Ms does not yet.
_SATURATION_MAGNITUDE = 6.5
# So few stations are not believed beside a magnitude that has this many times more.
_FEW_STATIONS = 2
_TIMES_MORE_STATIONS = 4
_CHECKED_STATUSES = ("confirmed", "reviewed", "final")


class Origin(NamedTuple):
    """What an analyst has said of an origin, in QuakeML's words."""

    name: str
    status: str
    mode: str


class Magnitude(NamedTuple):
    scale: str
    value: float
    agency: str = ""
    # Zero where the source does not say.
    stations: int = 0
    # Whether it was measured for the origin that the event is given.
    is_own: bool = False


class Listed(NamedTuple):
    """A magnitude as QuakeML lists it, with the name of its origin."""

    magnitude: Magnitude
    origin: str
    status: str
    is_preferred: bool


def station_count(cell: object) -> int:
    digits = str(cell).strip()
    return int(digits) if digits.isdecimal() and len(digits) < 7 else 0


def choose_origin(origins: Sequence[Origin], preferred: str, collector: Collector) -> int | None:
    """Give the position of the origin to use, or None if the event itself was rejected."""
    standing = [at for at, each in enumerate(origins) if each.status != REJECTED]
    wanted = next((at for at, each in enumerate(origins) if preferred and each.name == preferred), None)
    if wanted in standing:
        return wanted
    if wanted is not None:
        # An analyst rejects a false event's preferred origin, and leaves the automatic ones that led to it.
        standing = [at for at in standing if not _is_unchecked(origins[at])]
        if standing:
            collector.remarks["the preferred origin was rejected, so another one was taken"] += 1
    elif len(standing) > 1:
        collector.remarks["no origin is preferred, so the first one was taken"] += 1
    return standing[0] if standing else None


def _is_unchecked(origin: Origin) -> bool:
    return origin.mode == "automatic" and origin.status not in _CHECKED_STATUSES


def standing_magnitudes(
    listed: Sequence[Listed], origins: Sequence[Origin], chosen: int, collector: Collector
) -> tuple[list[Magnitude], Magnitude | None]:
    """Give those that were not rejected, and the preferred one if it is among them."""
    rejected_origins = {each.name for each in origins if each.name and each.status == REJECTED}
    standing = [each for each in listed if each.status != REJECTED]
    # The magnitude of a rejected origin is still better than none.
    standing = [each for each in standing if each.origin not in rejected_origins] or standing
    preferred = next((each.magnitude for each in standing if each.is_preferred), None)
    if listed and not standing:
        collector.remarks["every magnitude was rejected"] += 1
    elif preferred is None and any(each.is_preferred for each in listed):
        collector.remarks["the preferred magnitude or its origin was rejected, so another one was taken"] += 1
    own = origins[chosen].name
    return [each.magnitude._replace(is_own=each.origin == own) for each in standing], preferred


def _well_measured(listed: Sequence[Magnitude]) -> list[Magnitude]:
    most = max((each.stations for each in listed), default=0)
    doubted = min(_FEW_STATIONS, most / _TIMES_MORE_STATIONS)
    return [each for each in listed if not 0 < each.stations <= doubted]


def _merit(magnitude: Magnitude) -> tuple[int, ...]:
    is_moment = family_key(magnitude.scale) == "mw"
    key = type_key(magnitude.scale)
    return (
        is_moment,
        is_moment and magnitude.agency.upper() in _REFERENCE_AGENCIES,
        key in _CENTROID_TYPES,
        key in _SURFACE_WAVE_TYPES and magnitude.value >= _SATURATION_MAGNITUDE,
        magnitude.is_own,
        magnitude.stations,
    )


def _best(listed: Sequence[Magnitude]) -> Magnitude:
    """Among equals, take the first one's type and its middle value. Of two, the lower is often early."""
    first = max(listed, key=_merit)
    alike = (each for each in listed if type_key(each.scale) == type_key(first.scale))
    equals = sorted((each for each in alike if _merit(each) == _merit(first)), key=lambda each: each.value)
    return equals[len(equals) // 2]


def _first_of_best_source(listed: Sequence[Magnitude]) -> Magnitude:
    return max(listed, key=lambda each: _merit(each._replace(stations=0)))


def with_magnitudes(
    event: Event, listed: Sequence[Magnitude], collector: Collector, preferred: Magnitude | None = None
) -> Event:
    """Give an event its magnitude, and keep the best of each other type for a region that prefers it.

    Where the source prefers none, a moment magnitude is best, because the other scales saturate.
    """
    usable = [each for each in listed if -9 < each.value <= 10]
    chosen = preferred
    if chosen is None:
        if len({(each.scale, each.value) for each in usable}) > 1:
            remark = "no magnitude is preferred, so the best supported one was taken, Mw before other types"
            collector.remarks[remark] += 1
        usable = _well_measured(usable)
        chosen = _best(usable) if usable else next(iter(listed), None)
    if chosen is None:
        return event
    by_type: dict[str, list[Magnitude]] = {}
    for each in usable:
        by_type.setdefault(type_key(each.scale), []).append(each)
    if type_key(chosen.scale) in by_type and -9 < chosen.value <= 10:
        by_type[type_key(chosen.scale)] = [chosen]
    details = event.details
    if len(by_type) > 1:
        # Beside its preferred one, a source lists its current magnitudes before its earlier ones.
        bests = map(_best if preferred is None else _first_of_best_source, by_type.values())
        details = replace(details, magnitudes={each.scale: each.value for each in bests})
    return event._replace(magnitude=chosen.value, magnitude_type=chosen.scale, details=details)
