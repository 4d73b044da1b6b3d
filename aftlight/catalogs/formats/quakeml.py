"""Reading QuakeML and SeisComP XML. Namespaces vary, so elements are matched by local name."""

import math
import re
from collections.abc import Iterable, Iterator
from datetime import UTC
from urllib.parse import unquote
from xml.etree.ElementTree import Element, SubElement, TreeBuilder
from xml.parsers import expat

from aftlight.catalogs.catalog import DELETED, Details, Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.refusals import describe_xml
from aftlight.catalogs.formats.solutions import (
    Listed,
    Magnitude,
    Origin,
    choose_origin,
    standing_magnitudes,
    station_count,
    with_magnitudes,
)
from aftlight.catalogs.formats.xml_safety import refuse_entities, with_declaration_first
from aftlight.errors import InputError

MAX_NESTING = 64
OWN_EVENT_PREFIX = "smi:aftlight/event/"


def short_id(public_id: str) -> str:
    if public_id.startswith(OWN_EVENT_PREFIX):
        return unquote(public_id.removeprefix(OWN_EVENT_PREFIX).replace("~", "%"))
    if named := re.search(r"eventid=([^&]+)", public_id, re.IGNORECASE):
        return named[1]
    last = public_id.rpartition("/")[2].removesuffix(".quakeml")
    return last if re.search(r"\d", last) else public_id


def _word(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _origin(element: Element) -> Origin:
    status = _word(element, "evaluationStatus").lower()
    return Origin(element.get("publicID", ""), status, _word(element, "evaluationMode").lower())


def _magnitude(element: Element) -> Magnitude:
    value = element.findtext("mag/value") or element.findtext("magnitude/value")
    return Magnitude(
        values.magnitude_type(element.findtext("type", "")),
        values.number(value, "magnitude"),
        _word(element, "creationInfo/agencyID") or _word(element, "creationInfo/author"),
        station_count(element.findtext("stationCount")),
    )


def _listed_magnitudes(event: Element) -> tuple[list[Listed], ValueError | None]:
    """Those that can be read, and the fault of the preferred one if it cannot."""
    found = []
    fault = None
    for each in event.findall("magnitude"):
        is_preferred = each.get("publicID") == _word(event, "preferredMagnitudeID")
        status = _word(each, "evaluationStatus").lower()
        try:
            found.append(Listed(_magnitude(each), _word(each, "originID"), status, is_preferred))
        except ValueError as error:
            if is_preferred and status != values.REJECTED:
                fault = error
    return found, fault


def _add_event(event: Element, line: int, collector: Collector, times: TimeReader) -> None:
    event_id = values.text(short_id(event.get("publicID", "").strip()))
    event_type = values.event_type(event.findtext("type", ""))
    if event_type == DELETED:
        collector.delete(line, event_id)
        return
    origins = event.findall("origin")
    if not origins:
        collector.skip(line, "no origin", event_id, unreadable=False)
        return
    judged = list(map(_origin, origins))
    chosen = choose_origin(judged, _word(event, "preferredOriginID"), collector)
    if chosen is None:
        collector.reject(line, event_id)
        return
    origin = origins[chosen]
    readable, fault = _listed_magnitudes(event)
    listed, preferred = standing_magnitudes(readable, judged, chosen, collector)
    names = [each for each in event.findall("description") if each.findtext("type") != "felt report"]
    details = Details(values.text(names[0].findtext("text")) if names else "")
    place = origin.findtext("latitude/value"), origin.findtext("longitude/value")
    time_us = None
    try:
        time_us = times.parse(origin.findtext("time/value", ""))
        hypocentre = values.hypocentre(*place, origin.findtext("depth/value"))
        if fault:
            raise fault
    except ValueError as error:
        text = " ".join("".join(origin.itertext()).split())
        size = max((each.value for each in listed), default=None)
        collector.skip(line, error, event_id, text=text, time_us=time_us, magnitude=size, place=place)
    else:
        found = Event(time_us, *hypocentre, math.nan, id=event_id, event_type=event_type, details=details)
        collector.add(line, with_magnitudes(found, listed, collector, preferred))


class _SeisComP:
    """SeisComP lists origins beside the events that refer to them, and magnitudes within origins."""

    def __init__(self) -> None:
        self._origins: dict[str, Element] = {}
        self._magnitudes: dict[str, Element] = {}
        self._events: list[tuple[int, Element]] = []

    def keep(self, element: Element, line: int) -> None:
        if element.tag == "event":
            self._events.append((line, element))
            return
        needed = ("time", "latitude", "longitude", "depth", "magnitude", "evaluationStatus", "evaluationMode")
        element[:] = [each for each in element if each.tag in needed]
        self._origins[element.get("publicID", "")] = element
        for magnitude in element.findall("magnitude"):
            magnitude[:] = [each for each in magnitude if each.tag != "stationMagnitudeContribution"]
            SubElement(magnitude, "originID").text = element.get("publicID")
            self._magnitudes[magnitude.get("publicID", "")] = magnitude

    def events(self) -> Iterator[tuple[int, Element]]:
        """Each laid out as in QuakeML. In a locator's file, which has no events, each origin is one."""
        for line, event in self._events:
            references = (*event.findall("preferredOriginID"), *event.findall("originReference"))
            names = dict.fromkeys((each.text or "").strip() for each in references)
            for origin in (self._origins[name] for name in names if name in self._origins):
                event.extend([origin, *origin.findall("magnitude")])
            preferred = self._magnitudes.get(event.findtext("preferredMagnitudeID", "").strip())
            if preferred is not None and preferred not in list(event):
                event.append(preferred)
            yield line, event
        for position, (name, origin) in enumerate(() if self._events else self._origins.items(), 1):
            event = Element("event", publicID=name)
            event.extend([origin, *origin.findall("magnitude")])
            yield position, event


class _Stream:
    """Builds one event at a time, so that memory does not grow with the picks of a whole file."""

    def __init__(self, collector: Collector) -> None:
        self._collector, self._times = collector, collector.time_reader(UTC)
        self._seiscomp: _SeisComP | None = None
        self._open: list[str] = []
        self._event: TreeBuilder | None = None
        self._event_line = 0
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.StartDoctypeDeclHandler = refuse_entities

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if not self._open and name.lower() == "seiscomp":
            self._seiscomp = _SeisComP()
        elif not self._open and name.lower() != "quakeml":
            raise InputError(describe_xml(name))
        if name == "Inventory" and len(self._open) == 1:
            raise InputError("it is a SeisComP inventory of stations, not a catalogue")
        if len(self._open) == MAX_NESTING:
            raise InputError(f"the XML is nested more than {MAX_NESTING} deep")
        if len(self._open) == 2 and (name == "event" or (name == "origin" and self._seiscomp)):
            self._event, self._event_line = TreeBuilder(), self.parser.CurrentLineNumber
        self._open.append(name)
        if self._event is not None:
            self._event.start(name, attributes)

    def _text(self, text: str) -> None:
        if self._event is not None:
            self._event.data(text)

    def _end(self, name: str) -> None:
        name = self._open.pop()
        if self._event is not None:
            element = self._event.end(name)
            if len(self._open) == 2:
                self._event = None
                if self._seiscomp:
                    self._seiscomp.keep(element, self._event_line)
                else:
                    _add_event(element, self._event_line, self._collector, self._times)

    def finish(self) -> str:
        self._collector.depth_in_metres = self._seiscomp is None
        for line, event in self._seiscomp.events() if self._seiscomp else ():
            _add_event(event, line, self._collector, self._times)
        return "SeisComP XML" if self._seiscomp else "QuakeML"


def read_quakeml(text: str | Iterable[str], collector: Collector) -> str:
    """Read the text, whole or in pieces. Returns the format's name."""
    stream = _Stream(collector)
    try:
        for piece in with_declaration_first(iter([text] if isinstance(text, str) else text)):
            stream.parser.Parse(piece, False)
        stream.parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(f"the XML is damaged or cut off: {error}") from error
    return stream.finish()
