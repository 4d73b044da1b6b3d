"""Reading QuakeML and SeisComP XML. Namespaces vary, so elements are matched by local name."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC
from itertools import chain
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from aftlight.catalogs.catalog import DELETED, Details, Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.refusals import describe_xml
from aftlight.catalogs.formats.solutions import Magnitude, with_magnitudes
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


def _preferred(event: Element, tag: str, reference: str) -> Element | None:
    wanted = event.findtext(reference, "").strip()
    return next((each for each in event.findall(tag) if each.get("publicID") == wanted), None)


def _magnitude(element: Element) -> Magnitude:
    value = element.findtext("mag/value") or element.findtext("magnitude/value")
    return values.magnitude_type(element.findtext("type", "")), values.number(value, "magnitude")


def _listed_magnitudes(event: Element, origin: Element) -> list[Magnitude]:
    """Those of the chosen origin come first."""
    found = []
    name = origin.get("publicID")
    magnitudes = event.findall("magnitude")
    for each in sorted(magnitudes, key=lambda each: each.findtext("originID", "").strip() != name):
        with suppress(ValueError):
            if each.findtext("evaluationStatus") != "rejected":
                found.append(_magnitude(each))
    return found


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
    if (origin := _preferred(event, "origin", "preferredOriginID")) is None:
        origin = origins[0]
        if len(origins) > 1:
            collector.remarks["no origin is preferred, so the first one was taken"] += 1
    magnitude = _preferred(event, "magnitude", "preferredMagnitudeID")
    listed = _listed_magnitudes(event, origin)
    names = [each for each in event.findall("description") if each.findtext("type") != "felt report"]
    details = Details(values.text(names[0].findtext("text")) if names else "")
    place = origin.findtext("latitude/value"), origin.findtext("longitude/value")
    time_us = None
    try:
        time_us = times.parse(origin.findtext("time/value", ""))
        hypocentre = values.hypocentre(*place, origin.findtext("depth/value"))
        preferred = None if magnitude is None else _magnitude(magnitude)
    except ValueError as error:
        text = " ".join("".join(origin.itertext()).split())
        size = max((value for _, value in listed), default=None)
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
        needed = ("time", "latitude", "longitude", "depth", "magnitude")
        element[:] = [each for each in element if each.tag in needed]
        self._origins[element.get("publicID", "")] = element
        for magnitude in element.findall("magnitude"):
            magnitude[:] = [each for each in magnitude if each.tag != "stationMagnitudeContribution"]
            self._magnitudes[magnitude.get("publicID", "")] = magnitude

    def events(self) -> Iterator[tuple[int, Element]]:
        """Each laid out as in QuakeML. In a locator's file, which has no events, each origin is one."""
        for line, event in self._events:
            references = (*event.findall("preferredOriginID"), *event.findall("originReference"))
            names = dict.fromkeys((each.text or "").strip() for each in references)
            for origin in (self._origins[name] for name in names if name in self._origins):
                event.extend([origin, *origin.findall("magnitude")])
            preferred = self._magnitudes.get(event.findtext("preferredMagnitudeID", "").strip())
            if preferred is not None:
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
        self.parser.StartDoctypeDeclHandler = self._doctype

    def _doctype(self, name: str, system_id: str | None, public_id: str | None, has_subset: int) -> None:
        if name.lower() == "html":
            raise InputError("it is an HTML page, not a catalogue")
        if has_subset or system_id:
            raise InputError("XML with a document type or entities is refused")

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


def _with_declaration_first(pieces: Iterator[str]) -> Iterator[str]:
    """Blank lines before the declaration are a fault in XML; moving them keeps the line numbers."""
    head = []
    for piece in pieces:
        head.append(piece)
        if ">" in piece:
            break
    return chain([re.sub(r"\A(\s+)(<\?xml.*?\?>)", r"\2\1", "".join(head))], pieces)


def read_quakeml(text: str | Iterable[str], collector: Collector) -> str:
    """Read the text, whole or in pieces. Returns the format's name."""
    stream = _Stream(collector)
    try:
        for piece in _with_declaration_first(iter([text] if isinstance(text, str) else text)):
            stream.parser.Parse(piece, False)
        stream.parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(f"the XML is damaged or cut off: {error}") from error
    return stream.finish()
