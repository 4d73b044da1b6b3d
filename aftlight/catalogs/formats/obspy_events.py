"""ObsPy's catalogues, and through ObsPy the formats that have no reader here."""

import math
import re
import warnings
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from aftlight.catalogs.catalog import Details, Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.quakeml import short_id
from aftlight.catalogs.formats.solutions import (
    Listed,
    Magnitude,
    Origin,
    choose_origin,
    standing_magnitudes,
    station_count,
    with_magnitudes,
)

# Our own readers have refused the file as these, and ObsPy's checks are looser.
_OURS = ("ZMAP", "CSV", "EVENTTXT", "QUAKEML")
# ObsPy invents these anew on each reading, so under them one file would be stored twice.
_INVENTED_ID = re.compile(r"^smi:local/[0-9a-f-]{36}$")


def has_obspy() -> bool:
    return find_spec("obspy") is not None


def _name(resource_id: Any) -> str:
    return str(resource_id.id) if resource_id else ""


def _origin(given: Any) -> Origin:
    return Origin(_name(given.resource_id), given.evaluation_status or "", given.evaluation_mode or "")


def _listed(given: Any, preferred: str) -> Listed:
    maker = given.creation_info
    magnitude = Magnitude(
        values.magnitude_type(given.magnitude_type or ""),
        values.number(given.mag, "magnitude"),
        values.text(maker.agency_id or maker.author) if maker else "",
        station_count(given.station_count),
    )
    is_preferred = bool(preferred) and _name(given.resource_id) == preferred
    return Listed(magnitude, _name(given.origin_id), given.evaluation_status or "", is_preferred)


def read_obspy_catalog(catalog: Any, collector: Collector) -> None:
    collector.depth_in_metres = True
    for position, given in enumerate(catalog, 1):
        name = str(given.resource_id)
        event_id = "" if _INVENTED_ID.search(name) else values.text(short_id(name))
        judged = list(map(_origin, given.origins))
        chosen = choose_origin(judged, _name(given.preferred_origin_id), collector)
        if judged and chosen is None:
            collector.reject(position, event_id)
            continue
        if chosen is None or given.origins[chosen].time is None:
            collector.skip(position, "no origin", event_id, unreadable=False)
            continue
        origin = given.origins[chosen]
        place = values.text(given.event_descriptions[0].text) if given.event_descriptions else ""
        time_us = (origin.time.ns + 500) // 1000
        hypocentre = values.hypocentre(origin.latitude, origin.longitude, origin.depth)
        kind = values.event_type(given.event_type or "")
        event = Event(time_us, *hypocentre, math.nan, id=event_id, event_type=kind, details=Details(place))
        readable = [_listed(each, _name(given.preferred_magnitude_id)) for each in given.magnitudes]
        listed, preferred = standing_magnitudes(readable, judged, chosen, collector)
        collector.add(position, with_magnitudes(event, listed, collector, preferred))


def read_with_obspy(text: str, collector: Collector) -> str | None:
    """The format's name, or None if ObsPy is absent or does not know the text either."""
    if not has_obspy():
        return None
    with TemporaryDirectory() as folder, warnings.catch_warnings(record=True, action="always") as heard:
        from obspy import read_events

        heard.clear()
        (path := Path(folder) / "catalog").write_text(text, encoding="utf-8")
        try:
            catalog = read_events(str(path), check_compression=False)
        except Exception:
            # ObsPy raises whatever its parsers do.
            return None
    if not catalog or catalog[0]._format in _OURS:
        return None
    warned = (each.message for each in heard if issubclass(each.category, UserWarning))
    complaints = dict.fromkeys(values.text(each)[:200] for each in warned)
    collector.notes += [f"ObsPy says: {' '.join(each.split())}" for each in list(complaints)[:5]]
    read_obspy_catalog(catalog, collector)
    return f"{catalog[0]._format}, by ObsPy"
