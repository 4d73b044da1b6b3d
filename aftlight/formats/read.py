"""Reading a catalogue in whatever format its content shows."""

import re
from pathlib import Path

from aftlight.errors import InputError, read_bytes
from aftlight.formats.bulletins import read_bulletin
from aftlight.formats.collect import Collector, Reading
from aftlight.formats.decode import MAX_UNPACKED_BYTES, decode_text, unpack
from aftlight.formats.geojson import read_json
from aftlight.formats.options import ReadOptions
from aftlight.formats.quakeml import read_quakeml
from aftlight.formats.rows import read_rows
from aftlight.formats.table import delimited_rows, find_header
from aftlight.formats.zmap import read_zmap


def read_catalog(path: Path | str, options: ReadOptions | None = None) -> Reading:
    """Read a catalogue file, whose format is recognised from its content.

    The result holds the catalogue in time order, with times in UTC and depths in km, and the rows that were
    skipped, each with its reason. `options` settles what a file leaves in doubt, such as its time zone. A
    file that cannot be read raises InputError.
    """
    data = read_bytes(path)
    try:
        return parse_catalog(data, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def parse_catalog(
    data: bytes, options: ReadOptions | None = None, limit: int = MAX_UNPACKED_BYTES
) -> Reading:
    collector = Collector(options or ReadOptions())
    return collector.finish(_read(unpack(data, limit), collector))


def _read(data: bytes, collector: Collector) -> str:
    if data.startswith(b"PK\x03\x04"):
        from aftlight.formats.workbook import read_workbook

        read_workbook(data, collector)
        return "xlsx"
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old or password-protected Excel file; save it as xlsx or CSV")
    text = decode_text(data, collector.options.encoding, collector.notes)
    opening = re.search(r"\S", text)
    if opening is None:
        raise InputError("it is empty")
    head = text[opening.start() : opening.start() + 100]
    if re.match(r'\{\s*["}]|\[\s*([\[\]{]|$)', head):
        read_json(text, collector)
        return "JSON"
    # SCEDC wraps plain text in <PRE>.
    if head.startswith("<") and not head.upper().startswith("<PRE"):
        read_quakeml(text, collector)
        return "QuakeML"
    lines = text.split("\n")
    del text
    return _read_lines(lines, collector)


def _read_lines(lines: list[str], collector: Collector) -> str:
    index, delimiter, header = find_header(lines, collector)
    if name := read_bulletin(lines, collector, has_header=not header.missing):
        return name
    if not header.missing:
        rows = delimited_rows(lines, index + 1, delimiter, len(header.names))
        read_rows(header, rows, collector, lambda: lines[index + 1 :])
        _check_footer(lines[index + 1 :], collector)
        return "FDSN text" if delimiter == "|" else "CSV"
    if collector.options.columns and not header.positions:
        raise InputError(
            f"--column: no line has the headings {', '.join(collector.options.columns.values())}"
        )
    if read_zmap(lines, collector):
        return "ZMAP"
    if len(header.missing) <= 2:
        raise InputError(
            f"line {index + 1}: no column for {' or '.join(header.missing)}; "
            f"name it with --column {header.missing[0]}=HEADING"
        )
    raise InputError(
        "the format is not recognised. A table needs columns for time, latitude, longitude and magnitude; "
        "name them with --column, as in --column time=HEADING"
    )


def _check_footer(lines: list[str], collector: Collector) -> None:
    """SCEDC's service ends its text with the number of events."""
    if footer := re.search(r"^# of events *: *(\d{1,9})\s*\Z", "\n".join(lines[-3:]), re.MULTILINE):
        held = sum(bool(line.strip()) and not line.startswith("#") for line in lines)
        collector.claim_rows("count of events", int(footer[1]), held)
