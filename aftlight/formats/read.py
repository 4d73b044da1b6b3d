"""Reading a catalogue in whatever format its content shows."""

from pathlib import Path

from aftlight.errors import InputError, read_bytes
from aftlight.formats.collect import Collector, Reading
from aftlight.formats.decode import decode_text, unpack
from aftlight.formats.options import ReadOptions
from aftlight.formats.rows import read_rows
from aftlight.formats.table import delimited_rows, find_header
from aftlight.formats.zmap import read_zmap


def read_catalog(path: Path | str, options: ReadOptions | None = None) -> Reading:
    data = read_bytes(path)
    try:
        return parse_catalog(data, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def parse_catalog(data: bytes, options: ReadOptions | None = None) -> Reading:
    collector = Collector(options or ReadOptions())
    return collector.finish(_read(unpack(data), collector))


def _read(data: bytes, collector: Collector) -> str:
    text = decode_text(data, collector.options.encoding, collector.notes)
    if not text.strip():
        raise InputError("it is empty")
    return _read_lines(text.split("\n"), collector)


def _read_lines(lines: list[str], collector: Collector) -> str:
    index, delimiter, header = find_header(lines, collector)
    if not header.missing:
        rows = delimited_rows(lines, index + 1, delimiter, len(header.names))
        read_rows(header, rows, collector, lambda: lines[index + 1 :])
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
