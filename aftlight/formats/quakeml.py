"""Reading QuakeML. Namespaces vary between agencies, so elements are matched by local name."""

import math
import re
from contextlib import suppress
from urllib.parse import unquote
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from aftlight.catalog import DELETED, Details, Event
from aftlight.errors import InputError
from aftlight.formats import values
from aftlight.formats.collect import Collector
from aftlight.formats.dates import TimeReader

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
    """The first one where the reference dangles."""
    wanted = event.findtext(reference, "").strip()
    return next((each for each in event.findall(tag) if each.get("publicID") == wanted), event.find(tag))


def _magnitudes(event: Element, origin: Element, preferred: Element | None) -> dict[str, float]:
    """One of each type: the preferred one, else one of the preferred origin, else the last."""

    def rank(each: Element) -> tuple[bool, bool]:
        return each is preferred, each.findtext("originID", "").strip() == origin.get("publicID")

    found = {}
    for each in sorted(event.findall("magnitude"), key=rank):
        with suppress(ValueError):
            value = values.number(each.findtext("mag/value"), "magnitude")
            if -9 < value <= 10 and each.findtext("evaluationStatus") != "rejected":
                found[values.magnitude_type(each.findtext("type", ""))] = value
    return found


def _add_event(event: Element, line: int, collector: Collector, times: TimeReader) -> None:
    event_id = values.text(short_id(event.get("publicID", "").strip()))
    event_type = values.event_type(event.findtext("type", ""))
    origin = _preferred(event, "origin", "preferredOriginID")
    if event_type == DELETED:
        collector.delete(line, event_id)
        return
    if origin is None:
        collector.skip(line, "no origin", event_id, unreadable=False)
        return
    magnitude = _preferred(event, "magnitude", "preferredMagnitudeID")
    others = _magnitudes(event, origin, magnitude)
    places = [each for each in event.findall("description") if each.findtext("type") != "felt report"]
    time_us = None
    try:
        found = Event(
            time_us := times.parse(origin.findtext("time/value", "")),
            values.number(origin.findtext("latitude/value"), "latitude"),
            values.number(origin.findtext("longitude/value"), "longitude"),
            values.number(origin.findtext("depth/value"), "depth"),
            math.nan if magnitude is None else values.number(magnitude.findtext("mag/value"), "magnitude"),
            "" if magnitude is None else values.magnitude_type(magnitude.findtext("type", "")),
            event_id,
            event_type,
            Details(
                values.text(places[0].findtext("text")) if places else "", others if len(others) > 1 else {}
            ),
        )
    except ValueError as error:
        collector.skip(
            line, error, event_id, text=" ".join("".join(origin.itertext()).split()), time_us=time_us
        )
    else:
        collector.add(line, found)


class _Stream:
    """Builds one event at a time, so that memory does not grow with the picks of a whole file."""

    def __init__(self, collector: Collector) -> None:
        self._collector, self._times = collector, TimeReader(collector.options)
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
        if not self._open and name.lower() != "quakeml":
            raise InputError(f"the XML's root is <{name[:40]}>, not <quakeml>")
        if len(self._open) == MAX_NESTING:
            raise InputError(f"the XML is nested more than {MAX_NESTING} deep")
        if name == "event" and len(self._open) == 2:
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
                _add_event(element, self._event_line, self._collector, self._times)


def read_quakeml(text: str, collector: Collector) -> None:
    collector.depth_in_metres = True
    # Blank lines before the declaration are a fault in XML; moving them keeps the line numbers.
    text = re.sub(r"\A(\s+)(<\?xml.*?\?>)", r"\2\1", text)
    try:
        _Stream(collector).parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"the XML is damaged or cut off: {error}") from error
