"""Naming what a file is when it cannot be read, with a way forward."""

import re
from collections.abc import Iterable, Mapping, Sequence

from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.columns import Header
from aftlight.catalogs.formats.fixed_columns import FixedColumns
from aftlight.catalogs.formats.table import holds_figures, opening, split_line

_LEAST_COLUMNS = 4
_AS_CSV = "export its events as CSV or QuakeML"
_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "an old or password-protected Excel file; save it as xlsx or CSV"),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file; save it again with MATLAB's option -v7"),
    (rb"%PDF", f"a PDF document; {_AS_CSV}"),
    (rb"\x89HDF|CDF[\x01\x02]", f"an HDF5 or NetCDF file; {_AS_CSV}"),
    (rb"SQLite format", f"an SQLite database or a GeoPackage; {_AS_CSV}"),
    (rb"\x00\x00\x27\x0a", f"a shapefile; {_AS_CSV}"),
    (rb"ARROW1|FEA1", "an Arrow or Feather file; save it as Parquet or CSV"),
    (
        rb"\x80[\x02-\x05]",
        "a Python pickle, which could run code if it were opened; save it as Parquet or CSV",
    ),
    (rb"\x93NUMPY", f"a NumPy array; {_AS_CSV}"),
    (rb"7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd|.{257}ustar", "a 7z, RAR, zstd or tar archive; unpack it first"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8", "a picture, not a catalogue"),
    (rb"\d{6}[DRQM][ \x00]", "miniSEED waveforms, not a catalogue"),
)
_XML_ROOTS = {
    "kml": "KML",
    "rss": "an RSS feed",
    "feed": "an Atom feed",
    "fdsnstationxml": "StationXML",
    "html": "an HTML page",
}
_READ_BY_OBSPY = (
    (r"^NLLOC ", "a NonLinLoc hypocentre file"),
    (r"^DATA_TYPE BULLETIN GSE2", "a GSE2 bulletin"),
    (r"^event name:", "a CMTSOLUTION file"),
    (r"^HY\d{8} ", "an NEIC mchedr file"),
    (r"^# +\d{4}( +\d\d?){4} +[\d.]+( +-?[\d.]+){8}", "a hypoDD phase file"),
    (r"^Event ID +:", "a Seismic Handler file"),
)
_INSTALL_OBSPY = 'install ObsPy, as with pip install ".[obspy]" in Aftlight\'s folder'


def describe_binary(data: bytes) -> str | None:
    kinds = (words for start, words in _BINARY if re.match(start, data[:300], re.DOTALL))
    return next((f"it is {words}" for words in kinds), None)


def describe_xml(root: str) -> str:
    kind = _XML_ROOTS.get(root.lower(), f"XML with the root <{root[:40]}>")
    return (
        f"it is {kind}, and the only XML that can be read is QuakeML, SeisComP XML or an Excel 2003 workbook"
    )


def describe_header(header: Header) -> str:
    headings = ", ".join(header.heading(at) for at in range(min(len(header.names), 30)))
    options = " ".join(f"--column {role}=HEADING" for role in header.missing)
    return f"no column for {' or '.join(header.missing)} among {headings}; give {options}"


def describe_text(
    lines: Iterable[str], index: int, header: Header, named: Mapping[str, str], *, has_obspy: bool
) -> str:
    """`header` is the line that came nearest to being one, and `index` its place."""
    head = "\n".join(line[:300] for line in opening(lines)[:200])
    if kind := next((words for mark, words in _READ_BY_OBSPY if re.search(mark, head, re.MULTILINE)), None):
        remedy = "but ObsPy cannot read it" if has_obspy else f"which needs ObsPy; {_INSTALL_OBSPY}"
        return f"it looks like {kind}, {remedy}"
    if "\0" in head:
        return "it is binary data in a format that is not recognised"
    if named and not header.positions:
        return f"--column: no line has the headings {', '.join(named.values())}"
    if header.positions and (len(header.missing) <= 2 or len(header.names) >= 4):
        return f"line {index + 1}: it is a table with {describe_header(header)}"
    if not any(map(holds_figures, opening(lines))):
        return "the format is not recognised: it is text, but no line has the figures of an earthquake"
    return (
        "the format is not recognised: it is text with rows of figures, but no known headings. "
        "Give each of time, latitude, longitude, depth and magnitude its column, by heading or by number, "
        "as in --column time=1 --column latitude=2. A time in several columns takes the roles date and time, "
        f"or year, month, day, hour, minute and second. {_numbered_row(opening(lines))}"
    )


def _numbered_row(head: Sequence[str]) -> str:
    """Show how the columns are counted, which is not plain where some are blank or touch."""
    rows = [line for line in head if holds_figures(line)]
    splits = (split_line(rows[0], delimiter) for delimiter in "|\t;,")
    cells = next((each for each in splits if len(each) >= _LEAST_COLUMNS), None)
    if cells is None:
        fixed = FixedColumns.find(rows, None, Header([], {}, {}))
        cells = (fixed and fixed.cut(rows[0])) or rows[0].split()
    shown = (f"{at}={values.text(cell)[:30]!r}" for at, cell in enumerate(cells[:30], 1))
    return f"The first row has {', '.join(shown)}"
