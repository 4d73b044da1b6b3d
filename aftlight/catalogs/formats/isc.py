"""The ISC's CSV, where author, type and magnitude repeat for each further magnitude of an event."""

import math
from collections.abc import Iterable
from datetime import UTC

from aftlight.catalogs.catalog import Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector
from aftlight.catalogs.formats.columns import Header
from aftlight.catalogs.formats.solutions import Magnitude, with_magnitudes
from aftlight.catalogs.formats.table import Row, holds_figures

_NEEDED = {"EVENTID", "DATE", "TIME", "LAT", "LON", "DEPTH"}


def _names(header: Header) -> list[str]:
    """A spreadsheet pads the headings with empty cells, to the width of the longest row."""
    return ",".join(name.strip().upper() for name in header.names).rstrip(",").split(",")


def _first_magnitude(names: list[str]) -> list[int]:
    """Where its author, type and value are. A user may have added columns, or turned them round."""
    at = names.index("MAG") if "MAG" in names else 0
    for places in ([at - 2, at - 1, at], [at + 2, at + 1, at]):
        if 0 <= places[0] < len(names) and [names[each] for each in places] == ["AUTHOR", "TYPE", "MAG"]:
            return places
    return []


def is_isc(header: Header) -> bool:
    names = _names(header)
    return bool(_first_magnitude(names)) and _NEEDED.issubset(names) and not header.named


def _magnitude(author: str, scale: str, size: str, origin_author: str) -> Magnitude:
    is_own = author.strip() == origin_author.strip()
    value = values.number(size, "magnitude")
    return Magnitude(values.magnitude_type(scale), value, author.strip(), is_own=is_own)


def read_isc(header: Header, rows: Iterable[Row], collector: Collector) -> None:
    headings = _names(header)
    first = _first_magnitude(headings)
    of_origin = [at for at in range(len(headings)) if at not in first]
    names = [headings[at] for at in of_origin]
    times = collector.time_reader(UTC)
    columns = {"time": "TIME", "date": "DATE", "latitude": "LAT", "longitude": "LON", "depth": "DEPTH"}
    collector.columns = {**columns, "id": "EVENTID", "magnitude": "each MAG", "magnitude_type": "its TYPE"}
    collector.columns |= {"type": "the first TYPE"} if "TYPE" in names else {}
    collector.unused_columns = tuple(values.text(name) for name in names if name not in (*_NEEDED, "TYPE"))
    for line, cells in rows:
        given = {headings[at]: cells[at] for at in of_origin if at < len(cells)}
        sizes = [cells[at] for at in first if at < len(cells)] + cells[len(headings) :]
        triples = list(zip(sizes[::3], sizes[1::3], sizes[2::3], strict=False))
        try:
            if len(given) < len(set(names)) or "".join(sizes[3 * len(triples) :]).strip():
                raise ValueError("the row does not end with an author, a type and a magnitude")
            time_us = times.parse(f"{given['DATE'].strip()} {given['TIME'].strip()}")
            hypocentre = values.hypocentre(given["LAT"], given["LON"], given["DEPTH"])
            kind = values.event_type(given.get("TYPE", ""))
            event = Event(time_us, *hypocentre, math.nan, id=values.text(given["EVENTID"]), event_type=kind)
            listed = [_magnitude(*each, given.get("AUTHOR", "")) for each in triples if each[2].strip()]
            collector.add(line, with_magnitudes(event, listed, collector))
        except ValueError as error:
            if len(cells) > 3 and holds_figures(text := ",".join(cells)):
                largest = max(values.seeming_magnitude(size) or 0 for size in (*sizes[2::3], cells[-1]))
                collector.skip(line, error, text=text, magnitude=largest)
