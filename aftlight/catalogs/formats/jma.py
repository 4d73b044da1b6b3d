"""The JMA's daily list of hypocentres, and its bulletins of felt earthquakes."""

import json
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from aftlight.catalogs.catalog import Details, Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.options import JST

_CLOCK = r"\s*(\d{4}) +(\d\d?) +(\d\d?) +(\d\d?):(\d\d) +(\d\d?\.\d+)"
DAILY_LIST_START = _CLOCK + r" +\d+°"
_DAILY_ROW = re.compile(_CLOCK + r" +(\d+° *[\d.]+'[NS]) *(\d+° *[\d.]+'[EW]) +(\S+) +(\S+)(?:\s.*)?")
# ISO 6709: latitude, longitude, and perhaps the height in metres.
_POINT = re.compile(r"([+-][\d.]+)([+-][\d.]+)([+-]\d+)?/?")
_CANCELLED = "取消"
# The first bulletins of a great earthquake give no number, and say that it is "over M8".
_OVER_M8 = "M8を超える"


def daily_list_row(line: str, times: TimeReader) -> Event:
    """Its place's name is left out, since the JMA's other files give one in English."""
    found = _DAILY_ROW.fullmatch(line.rstrip())
    if found is None:
        raise ValueError("not a row of the JMA's daily list")
    *clock, north, east, depth, magnitude = found.groups()
    return Event(
        times.from_parts(*map(float, clock)),
        round(values.coordinate(north, "latitude"), 4),
        round(values.coordinate(east, "longitude"), 4),
        values.number(depth, "depth"),
        values.number(magnitude, "magnitude"),
    )


def are_bulletins(records: list[Any]) -> bool:
    return any(isinstance(each, dict) and {"eid", "ctt"} <= each.keys() for each in records[:10])


def _degrees(text: str, name: str) -> float:
    """A later bulletin adds two digits for the minutes, so +4012.4 is 40° and 12.4 minutes."""
    number = values.number(text, name)
    if len(text[1:].partition(".")[0]) <= (2 if name == "latitude" else 3):
        return number
    degrees, minutes = divmod(abs(number), 100)
    return math.copysign(round(degrees + minutes / 60, 4), number)


def _magnitude(bulletin: Mapping[str, Any]) -> float:
    text = unicodedata.normalize("NFKC", values.text(bulletin.get("mag")))
    return 8.0 if _OVER_M8 in text else values.number(text.removeprefix("M"), "magnitude")


def _event(event_id: str, located: list[dict[str, Any]], times: TimeReader) -> Event:
    """`located` has its bulletins that give a place, the latest first."""
    latest = located[0]
    point = _POINT.fullmatch(values.text(latest["cod"]))
    if point is None:
        raise ValueError(f"cod {values.text(latest['cod'])[:40]!r} is not a place")
    sizes = (size for each in located if not math.isnan(size := _magnitude(each)))
    return Event(
        times.parse(values.text(latest.get("at"))),
        _degrees(point[1], "latitude"),
        _degrees(point[2], "longitude"),
        abs(int(point[3])) / 1000 if point[3] else math.nan,
        next(sizes, math.nan),
        id=event_id,
        details=Details(values.text(latest.get("en_anm"))),
    )


def read_bulletins(records: list[Any], collector: Collector) -> None:
    """An earthquake has several bulletins. The latest stands, and the first ones may give no place."""
    by_event: dict[str, list[tuple[int, dict[str, Any]]]] = defaultdict(list)
    for position, record in enumerate(records, 1):
        if isinstance(record, dict) and (event_id := values.text(record.get("eid"))):
            by_event[event_id].append((position, record))
        else:
            collector.skip(position, "not a bulletin", text=json.dumps(record))
    times = collector.time_reader(JST)
    for event_id, issued in by_event.items():
        issued.sort(key=lambda each: values.text(each[1].get("ctt")), reverse=True)
        position, latest = issued[0]
        if latest.get("ift") == _CANCELLED:
            collector.delete(position, event_id)
        elif located := [each for _, each in issued if each.get("cod")]:
            try:
                collector.add(position, _event(event_id, located, times))
            except ValueError as error:
                collector.skip(position, error, event_id, text=json.dumps(located[0], ensure_ascii=False))
