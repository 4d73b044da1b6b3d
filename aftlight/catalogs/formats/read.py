"""Reading a catalogue in whatever format its content shows."""

import html
import io
import re
from collections import deque
from collections.abc import Iterable
from datetime import UTC
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import IO

from aftlight.catalogs.formats.bulletins import read_bulletin
from aftlight.catalogs.formats.collect import Collector, Reading
from aftlight.catalogs.formats.columns import Header
from aftlight.catalogs.formats.decode import (
    MAX_UNPACKED_BYTES,
    READ_AS_WESTERN,
    Text,
    from_start,
    opened,
    unpacked,
)
from aftlight.catalogs.formats.geojson import read_json
from aftlight.catalogs.formats.isc import is_isc, read_isc
from aftlight.catalogs.formats.isf import read_isf
from aftlight.catalogs.formats.markup_tables import html_tables, xml_sheets
from aftlight.catalogs.formats.ndk import read_ndk
from aftlight.catalogs.formats.nordic import read_nordic
from aftlight.catalogs.formats.obspy_events import has_obspy, read_with_obspy
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.quakeml import read_quakeml
from aftlight.catalogs.formats.refusals import describe_binary, describe_text
from aftlight.catalogs.formats.rows import read_rows
from aftlight.catalogs.formats.sheets import read_sheets
from aftlight.catalogs.formats.table import delimited_rows, find_header, fixed_columns, with_clock_joined
from aftlight.catalogs.formats.zmap import read_zmap
from aftlight.errors import InputError

_CODE_PAGES = ("cp1252", "cp1254", "cp1253", "cp932", "gb18030", "cp950", "cp949", "cp1251")
# Web pages name these, and use the characters of the wider ones.
_WIDER_CODE_PAGES = {"gb2312": "gb18030", "gbk": "gb18030", "euc-kr": "cp949", "shift_jis": "cp932"}
_HEAD_BYTES = 100_000
_HEAD_CHARACTERS = 1000
_WEB_PAGE = re.compile(
    r"(<\?xml[^>]*>\s*)?<(!doctype html|html|head|meta|style|body|div|table)\b", re.IGNORECASE
)
_XML_WORKBOOK = re.compile(r"(<[?!][^>]*>\s*)*<(\w+:)?Workbook\b")
_FOOTER_WITHIN_LINES = 3


def read_catalog(path: Path | str, options: ReadOptions | None = None) -> Reading:
    """Read a catalogue file, whose format is recognised from its content.

    The result holds the catalogue in time order, with times in UTC and depths in km, and the rows that were
    skipped, each with its reason. `options` settles what a file leaves in doubt, such as its time zone. A
    file that cannot be read raises InputError.
    """
    with opened(path) as file:
        return parse_catalog(file, options)


def parse_catalog(
    data: bytes | IO[bytes], options: ReadOptions | None = None, limit: int = MAX_UNPACKED_BYTES
) -> Reading:
    """As `read_catalog`, from bytes or from a binary file that can seek."""
    file = io.BytesIO(data) if isinstance(data, bytes | bytearray) else data
    collector = Collector(options or ReadOptions())
    return collector.finish(_read(unpacked(file, limit), collector, limit))


def _read(file: IO[bytes], collector: Collector, limit: int) -> str:
    """Returns the format's name. The readers that need other packages are imported only for their files."""
    from_file = not collector.options.from_feed
    head = from_start(file, _HEAD_BYTES)
    if head.startswith(b"PK\x03\x04"):
        from aftlight.catalogs.formats.workbook import read_workbook

        read_workbook(from_start(file), collector)
        return "xlsx"
    if from_file and head.startswith(b"PAR1"):
        from aftlight.catalogs.formats.frames import read_parquet

        read_parquet(from_start(file), collector, limit)
        return "Parquet"
    if words := describe_binary(head):
        raise InputError(words)
    if from_file and head.startswith(b"MATLAB"):
        from aftlight.catalogs.formats.zmap_matrix import read_zmap_matrix

        return read_zmap_matrix(from_start(file), collector, limit)
    text = Text(file, collector.options.encoding)
    if text.is_legacy and (code_page := _code_page(head, collector)):
        text = Text(file, code_page)
    return _read_text(text, collector)


def _read_text(text: Text, collector: Collector) -> str:
    head = _first_characters(text)
    if not head:
        raise InputError("it is empty")
    if re.match(r'\{\s*["}]|\[\s*([\[\]{]|$)', head):
        read_json(text.whole(), collector)
        return "JSON"
    if not collector.options.from_feed and _WEB_PAGE.match(head):
        return _read_page(text.whole(), collector)
    if not collector.options.from_feed and _XML_WORKBOOK.match(head):
        read_sheets(xml_sheets(text.pieces()), collector)
        return "Excel 2003 XML"
    # SCEDC wraps plain text in <PRE>.
    if head.startswith("<") and not head.upper().startswith("<PRE"):
        return read_quakeml(text.pieces(), collector)
    return _read_lines(text, collector)


def _first_characters(text: Text) -> str:
    """From the first that is not white space."""
    head = ""
    for piece in text.pieces():
        head = (head + piece).lstrip()
        if len(head) >= _HEAD_CHARACTERS:
            break
    return head[:_HEAD_CHARACTERS]


def _code_page(head: bytes, collector: Collector) -> str | None:
    """Of a table that is not UTF-8: the one that it names, or in which most headings are known words."""
    if declared := re.search(rb"(?i)<meta[^>]{0,200}charset=[\"']?(?!utf)([\w-]+)", head):
        name = declared[1].decode().lower()
        return _WIDER_CODE_PAGES.get(name, name)

    # Several code pages often give the same text.
    @cache
    def known_headings(text: str) -> int:
        return len(find_header(text.splitlines(), collector)[2].positions)

    best = max(_CODE_PAGES, key=lambda encoding: known_headings(head.decode(encoding, errors="replace")))
    if best == _CODE_PAGES[0]:
        collector.notes.append(READ_AS_WESTERN)
        return None
    collector.notes.append(f"not UTF-8, so read as {best}, which its headings fit")
    return best


def _read_page(page: str, collector: Collector) -> str:
    """The ISC's search saves its bulletin within a web page. The lines keep their numbers."""
    start = re.search("<pre", page, re.IGNORECASE)
    if start is None:
        if not any((tables := html_tables(page)).values()):
            raise InputError("it is an HTML page, not a catalogue")
        read_sheets(tables, collector, "an HTML page")
        return "HTML table"
    plain = re.sub(r"<[^<>\n]*>", "", page[start.start() :])
    lines = [""] * page.count("\n", 0, start.start()) + html.unescape(plain).split("\n")
    return _read_lines(lines, collector)


def _read_lines(lines: Iterable[str], collector: Collector) -> str:
    """Each reader goes through the lines from their start, so they cannot be an iterator."""
    options = collector.options
    for reader in () if options.columns else (read_isf, read_ndk, read_nordic):
        if name := reader(lines, collector):
            return name
    index, delimiter, header = find_header(lines, collector)
    is_named = bool(options.columns) and not header.missing
    if not is_named and (name := read_bulletin(lines, collector, has_header=not header.missing)):
        return name
    if not header.missing:
        return _read_table(lines, index, delimiter, header, collector)
    if not options.columns and read_zmap(lines, collector):
        return "ZMAP"
    if not options.from_feed and (name := read_with_obspy("\n".join(lines), collector)):
        return name
    raise InputError(describe_text(lines, index, header, options.columns, has_obspy=has_obspy()))


def _read_table(
    lines: Iterable[str], index: int, delimiter: str | None, header: Header, collector: Collector
) -> str:
    fixed = fixed_columns(lines, index, header) if delimiter is None else None
    if fixed and header.is_numbered:
        header = header.numbered(fixed.width)
    rows = delimited_rows(lines, index + 1, delimiter, len(header.names), fixed)
    if delimiter is None and len(timed := header.positions.keys() & {"date", "time"}) == 1:
        rows = with_clock_joined(rows, header.positions[timed.pop()], len(header.names))
    if is_isc(header):
        read_isc(header, rows, collector)
        return "ISC CSV"
    is_fdsn = delimiter == "|" and header.heading(0).lower() == "eventid"
    ending = dict(deque(enumerate(lines, 1), _FOOTER_WITHIN_LINES))
    body = partial(islice, lines, index + 1, None)
    zone = UTC if is_fdsn else None
    read_rows(header, rows, collector, body, delimiter=delimiter, zone=zone, unended_line=max(ending))
    # SCEDC's service ends its text with the number of events.
    if footer := re.search(r"^# of events *: *(\d{1,9})\s*\Z", "\n".join(ending.values()), re.MULTILINE):
        held = sum(bool(line.strip()) and not line.startswith("#") for line in body())
        collector.claim_rows("count of events", int(footer[1]), held)
    return "FDSN text" if is_fdsn else "CSV"
