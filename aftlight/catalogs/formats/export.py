"""Writing catalogues."""

import csv
import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import TextIO
from urllib.parse import quote
from xml.etree.ElementTree import Element, SubElement, tostring

from aftlight.basics.times import from_us, iso, to_us
from aftlight.catalogs.catalog import Catalog, Event, derived_id, is_earthquake
from aftlight.catalogs.formats.quakeml import OWN_EVENT_PREFIX
from aftlight.catalogs.formats.values import CONTROL, FORMULA_STARTS

# The standard's types that catalogues use. Other readers drop an event whose type is not standard.
_QUAKEML_TYPES = {
    "earthquake",
    "explosion",
    "quarry blast",
    "chemical explosion",
    "controlled explosion",
    "mining explosion",
    "nuclear explosion",
    "experimental explosion",
    "induced or triggered event",
    "rock burst",
    "sonic boom",
    "landslide",
    "ice quake",
    "volcanic eruption",
    "other event",
    "not reported",
}
_LONGEST_MAGNITUDE_TYPE = 32


def _cell(value: object) -> object:
    if isinstance(value, float) and math.isnan(value):
        return ""
    # A leading quote keeps a spreadsheet from running the text as a formula.
    if isinstance(value, str) and value.lstrip().lstrip("'").startswith(FORMULA_STARTS):
        return f"'{value}"
    return value


def write_table(output: TextIO, headings: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(headings)
    writer.writerows(map(_cell, row) for row in rows)


def write_csv(catalog: Catalog, output: TextIO) -> None:
    headings = ("time", "latitude", "longitude", "depth", "mag", "magType", "id", "type")
    write_table(output, headings, ((iso(from_us(event.time_us)), *event[1:8]) for event in catalog))


def write_zmap(catalog: Catalog, output: TextIO) -> None:
    """ZMAP has no column for the type, so anything that is not an earthquake is left out."""
    for event in catalog:
        if not is_earthquake(event.event_type):
            continue
        time = from_us(event.time_us)
        year_start, next_start = (to_us(datetime(time.year + step, 1, 1, tzinfo=UTC)) for step in (0, 1))
        decimal_year = time.year + min((event.time_us - year_start) / (next_start - year_start), 1 - 1e-12)
        depth = "NaN" if math.isnan(event.depth_km) else event.depth_km
        date = (f"{decimal_year:.12f}", time.month, time.day)
        clock = (time.hour, time.minute, f"{time.second}.{time.microsecond:06d}")
        print(event.longitude, event.latitude, *date, event.magnitude, depth, *clock, sep="\t", file=output)


def _child(parent: Element, path: str, text: object) -> None:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = CONTROL.sub("", str(text))


def _quakeml_event(event: Event) -> Element:
    name = quote(event.id or derived_id(*event[:3], event.magnitude), safe="")
    # QuakeML's identifiers allow no percent sign.
    public_id = OWN_EVENT_PREFIX + name.replace("~", "%7E").replace("%", "~")
    element = Element("event", publicID=public_id)
    _child(element, "preferredOriginID", f"{public_id}/origin")
    _child(element, "preferredMagnitudeID", f"{public_id}/magnitude/0")
    if event.event_type in _QUAKEML_TYPES:
        _child(element, "type", event.event_type)
    elif not is_earthquake(event.event_type):
        _child(element, "type", "other event")
    if event.details.place:
        _child(element, "description/text", event.details.place)
    origin = SubElement(element, "origin", publicID=f"{public_id}/origin")
    _child(origin, "time/value", iso(from_us(event.time_us)))
    _child(origin, "latitude/value", event.latitude)
    _child(origin, "longitude/value", event.longitude)
    if not math.isnan(event.depth_km):
        _child(origin, "depth/value", round(event.depth_km * 1000, 6))
    others = [pair for pair in event.details.magnitudes.items() if pair[0] != event.magnitude_type]
    for number, (scale, value) in enumerate([(event.magnitude_type, event.magnitude), *others]):
        magnitude = SubElement(element, "magnitude", publicID=f"{public_id}/magnitude/{number}")
        _child(magnitude, "mag/value", value)
        if scale:
            _child(magnitude, "type", scale[:_LONGEST_MAGNITUDE_TYPE])
    return element


def write_quakeml(catalog: Catalog, output: TextIO) -> None:
    output.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">\n'
        '<eventParameters publicID="smi:aftlight/catalogs/catalog">\n'
    )
    output.writelines(tostring(_quakeml_event(event), encoding="unicode") + "\n" for event in catalog)
    output.write("</eventParameters>\n</q:quakeml>\n")


WRITERS = {"csv": write_csv, "zmap": write_zmap, "quakeml": write_quakeml}
