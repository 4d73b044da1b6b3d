"""A recording of a live feed: a table with a row for each change, and the time at which it was seen."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.basics.coverage import EVER
from aftlight.catalogs.catalog import DELETED, Catalog
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import Collector, Reading
from aftlight.catalogs.formats.columns import Header
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.decode import READ_AS_WESTERN, Text, from_start, opened, unpacked
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.rows import read_rows
from aftlight.catalogs.formats.table import Row, delimited_rows, find_header
from aftlight.errors import InputError


@dataclass(frozen=True, eq=False)
class FeedRecording:
    """Every version of every event, in order of origin time, with the span in which the feed showed it."""

    versions: Catalog
    shown_from_us: Ints
    shown_until_us: Ints

    @classmethod
    def of(cls, catalog: Catalog) -> "FeedRecording":
        """Make a perfect feed from a final catalogue in time order: each event shows as it happens."""
        return cls(catalog, catalog.time_us, np.full(len(catalog), EVER[1]))

    def at(self, time_us: int, start_us: int = EVER[0], end_us: int = EVER[1]) -> Catalog:
        """Give the catalogue as the feed showed it at a time, optionally between two origin times."""
        times = self.versions.time_us
        rows = slice(int(times.searchsorted(start_us)), int(times.searchsorted(end_us, side="right")))
        shown = (self.shown_from_us[rows] <= time_us) & (time_us < self.shown_until_us[rows])
        return self.versions[rows][shown]


def read_recording(
    path: Path | str, options: ReadOptions | None = None
) -> tuple[FeedRecording, Reading] | None:
    """Read a recording, with the report of its rows. The result is None for a file with no `seen_at` column.

    The catalogue at a time is each id's last row by then, less those whose status is "deleted".
    """
    collector = Collector(options or ReadOptions())
    with opened(path) as packed:
        file = unpacked(packed)
        if b"seen" not in from_start(file, 20_000).replace(b"\0", b"").lower():
            return None
        lines = Text(file, collector.options.encoding)
        if lines.is_legacy:
            collector.notes.append(READ_AS_WESTERN)
        index, delimiter, header = find_header(lines, collector)
        names = [values.text(name).lower().replace(" ", "_") for name in header.names]
        if "seen_at" not in names:
            return None
        if lacking := [*header.missing, *({"id"} - header.positions.keys())]:
            raise InputError(f"line {index + 1}: a recording needs a column for {' and '.join(lacking)}")
        rows = list(delimited_rows(lines, index + 1, delimiter, len(names)))
        return _read_changes(header, names.index("seen_at"), rows, collector)


def _read_changes(
    header: Header, seen_column: int, rows: list[Row], collector: Collector
) -> tuple[FeedRecording, Reading]:
    times, id_column = TimeReader(collector.options), header.positions["id"]
    mark_columns = [at for role, at in header.positions.items() if role in ("status", "type")]
    changes, versions = {}, []
    for line, cells in rows:
        if cells == header.names or "".join(cells).lstrip().startswith("#"):
            continue
        try:
            name, seen_us = values.text(cells[id_column]), times.parse(cells[seen_column].strip())
            if not name:
                raise ValueError("no id")
        except (ValueError, IndexError) as error:
            collector.skip(line, "too few columns" if isinstance(error, IndexError) else str(error))
            continue
        changes[line] = name, seen_us
        if DELETED not in (values.event_type(cells[at]) for at in mark_columns if at < len(cells)):
            # Under its line's number, so that no version is dropped as a repeat of another.
            versions.append((line, [*cells[:id_column], str(line), *cells[id_column + 1 :]]))
    read_rows(header, versions, collector, lambda: (" ".join(cells) for _, cells in versions))
    reading = collector.finish("recording")
    until_us, following_us = {}, dict[str, int]()
    for line in sorted(changes, key=lambda line: (changes[line][1], line), reverse=True):
        name, seen_us = changes[line]
        until_us[line], following_us[name] = following_us.get(name, EVER[1]), seen_us
    lines = list(map(int, reading.catalog.id))
    catalog = replace(reading.catalog, id=np.array([changes[line][0] for line in lines], dtype=object))
    spans = np.array([(changes[line][1], until_us[line]) for line in lines], dtype=np.int64).reshape(-1, 2)
    return FeedRecording(catalog, spans[:, 0], spans[:, 1]), replace(reading, catalog=catalog)
