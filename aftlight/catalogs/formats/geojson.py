"""JSON: the GeoJSON of ComCat, Quake Search, INGV, EMSC and JMA, and plain lists of events."""

import json
import re
from collections.abc import Mapping
from typing import Any

from aftlight.catalogs.catalog import DELETED, Details, Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.dates import TimeReader, counted_unit
from aftlight.catalogs.formats.jma import are_bulletins, read_bulletins
from aftlight.catalogs.formats.options import JST
from aftlight.errors import InputError


def _first(fields: Mapping[str, Any], *names: str) -> Any:
    return next((fields[name] for name in names if fields.get(name) is not None), None)


def _flatten(record: Any) -> dict[str, Any]:
    """A feature's properties and coordinates, or a plain object's keys, in lower case."""
    if not isinstance(record, dict):
        raise ValueError("not a JSON object")
    properties, geometry = record.get("properties"), record.get("geometry")
    given = {"id": record.get("id"), **properties} if isinstance(properties, dict) else record
    fields = {re.sub("[ _]", "", name.lower()): value for name, value in given.items()}
    if isinstance(geometry, dict) and isinstance(geometry.get("coordinates"), list):
        # Properties come first, since EMSC's third coordinate is the depth's negative.
        for name, value in zip(("lon", "lat", "dep"), geometry["coordinates"], strict=False):
            if fields.get(name) is None:
                fields[name] = value
    return fields


def _epicentre(fields: Mapping[str, Any]) -> tuple[object, object]:
    return _first(fields, "latitude", "lat"), _first(fields, "longitude", "lon")


def _event_type(fields: Mapping[str, Any]) -> str:
    if values.text(fields.get("status")).lower() == "deleted" or fields.get("deleted") is True:
        return DELETED
    name = values.text(_first(fields, "eventtype", "evtype", "type"))
    # SCEDC's "sn" is a sonic boom, and EMSC's a suspected nuclear explosion.
    return values.event_type("kn" if "evtype" in fields and name == "sn" else name)


def _time_us(fields: Mapping[str, Any], times: TimeReader, jma_times: TimeReader, unit: str) -> int:
    moment = _first(fields, "origintime", "time")
    if isinstance(moment, int | float) and not isinstance(moment, bool):
        return times.from_count(moment, unit)
    return times.parse(str(moment)) if moment else jma_times.parse(values.text(fields.get("date")))


def _other_magnitudes(fields: Mapping[str, Any]) -> dict[str, float]:
    given = fields.get("magnitudes") or {}
    if not isinstance(given, dict):
        raise ValueError("magnitudes must map each type to a value")
    found = {values.magnitude_type(name): values.number(value, "magnitude") for name, value in given.items()}
    return {name: value for name, value in found.items() if -9 < value <= 10}


def _records(document: Any) -> list[Any]:
    if isinstance(document, dict):
        if document.get("type") == "Feature":
            return [document]
        document = _first(document, "features", "events", "items")
    if not isinstance(document, list):
        raise InputError("the JSON is neither GeoJSON features nor a list of events")
    return document


def _unit_of_time(records: list[Any]) -> str:
    """GeoJSON counts milliseconds, as ComCat does. A plain list may count any unit."""
    plain = (each for each in records[:100] if isinstance(each, dict) and "geometry" not in each)
    moments = (_flatten(each).get("time") for each in plain)
    counts = [each for each in moments if isinstance(each, int | float) and abs(each) < 1e20]
    return counted_unit(counts) or "milliseconds"


def read_json(text: str, collector: Collector) -> None:
    try:
        document = json.loads(text)
    except RecursionError as error:
        raise InputError("the JSON is nested too deeply") from error
    except ValueError as error:
        raise InputError(f"the JSON is damaged or cut off: {error}") from error
    records = _records(document)
    if are_bulletins(records):
        read_bulletins(records, collector)
        return
    metadata = document.get("metadata") if isinstance(document, dict) else None
    for name in ("totalCount", "count") if isinstance(metadata, dict) else ():
        if isinstance(claimed := document["metadata"].get(name), int):
            collector.claim_rows(name, claimed, len(records))
    times, jma_times, unit = collector.time_reader(), collector.time_reader(JST), _unit_of_time(records)
    for position, record in enumerate(records, 1):
        event_id, time_us, fields = "", None, {}
        try:
            fields = _flatten(record)
            event_id = values.text(_first(fields, "unid", "publicid", "eventid", "id"))
            aliases = tuple(filter(None, values.text(fields.get("ids")).split(",")))
            if (event_type := _event_type(fields)) == DELETED:
                collector.delete(position, event_id, *aliases)
                continue
            if fields.keys().isdisjoint(("depthkm", "depth", "dep")):
                collector.remarks["there is no depth, so the depth limit lets it pass"] += 1
            time_us = _time_us(fields, times, jma_times, unit)
            hypocentre = values.hypocentre(*_epicentre(fields), _first(fields, "depthkm", "depth", "dep"))
            magnitude = values.number(_first(fields, "magnitude", "mag"), "magnitude")
            scale = values.magnitude_type(values.text(_first(fields, "magnitudetype", "magtype")))
            place_name = values.text(_first(fields, "place", "flynnregion"))
            details = Details(place_name, _other_magnitudes(fields), aliases)
        except ValueError as error:
            size = values.seeming_magnitude(_first(fields, "magnitude", "mag"))
            place = _epicentre(fields)
            row = json.dumps(record)
            collector.skip(position, error, event_id, text=row, time_us=time_us, magnitude=size, place=place)
        else:
            event = Event(time_us, *hypocentre, magnitude, scale, event_id, event_type, details)
            collector.add(position, event)
