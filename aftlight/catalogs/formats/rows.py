"""Events from rows with named columns: FDSN text, ComCat, ISC, HORUS, any CSV, xlsx or data frame."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import tzinfo
from itertools import chain, islice, pairwise

import numpy as np

from aftlight.basics.arrays import Objects
from aftlight.catalogs.catalog import DELETED, NO_DETAILS, Catalog, Details
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.collect import BLOCK_ROWS, NO_MAGNITUDE, Collector
from aftlight.catalogs.formats.columns import Header, with_types_told_apart, with_units_row
from aftlight.catalogs.formats.headings import ROLES, SCALES
from aftlight.catalogs.formats.place_columns import PlaceColumns
from aftlight.catalogs.formats.ragged import RowFitter
from aftlight.catalogs.formats.table import Row
from aftlight.catalogs.formats.time_columns import Columns, TimeColumns

_SAMPLE_ROWS = 300


def read_rows(
    header: Header,
    rows: Iterable[Row],
    collector: Collector,
    lines: Callable[[], Iterable[str]],
    *,
    delimiter: str | None = "\t",
    zone: tzinfo | None = None,
    unended_line: int = 0,
) -> None:
    """`lines` gives the whole text again, in case day must be told from month.

    `zone` is the one that the format defines. `unended_line` is a last line that may have been cut off.
    """
    remaining = iter(rows)
    opening = list(islice(remaining, _SAMPLE_ROWS))
    if opening and (with_units := with_units_row(header, opening[0][1])):
        header = with_units
        del opening[0]
    sample = [cells for _, cells in opening if not _is_remark(cells, header)]
    header = with_types_told_apart(header, sample)
    cells = {role: [row[at] for row in sample if at < len(row)] for role, at in header.positions.items()}
    times = TimeColumns(header, cells, collector, lines, zone, sample)
    places = PlaceColumns(times.header, sample, collector)
    table = _Table(times, places, RowFitter(places.header, sample, delimiter), collector, unended_line)
    remaining = chain(opening, remaining)
    while block := list(islice(remaining, BLOCK_ROWS)):
        table.add(block)


def _is_remark(cells: list[str], header: Header) -> bool:
    """A comment, a heading that is repeated, or a footer with no figures."""
    text = "".join(cells).lstrip()
    return cells == header.names or text.startswith("#") or (len(cells) < 4 and not re.search(r"\d", text))


def _has_magnitude(cells: list[str]) -> bool:
    return any(values.is_scale(scale) and values.is_number(size) for scale, size in pairwise(cells))


class _Table:
    def __init__(
        self,
        times: TimeColumns,
        places: PlaceColumns,
        fitter: RowFitter,
        collector: Collector,
        unended_line: int,
    ) -> None:
        self._times = times
        self._fitter = fitter
        self._collector = collector
        self._unended_line = unended_line
        self._places = places
        self._header = header = places.header
        helpers = (role for role in header.positions if role not in ROLES)
        used = (role for role in (*ROLES, *helpers) if role in header.positions)
        collector.columns = {role: header.heading(header.positions[role]) for role in used}
        collector.unused_columns = tuple(map(header.heading, header.unused))
        sizes = header.having((*SCALES, "magnitude", "mag"))
        self._other_scales = [at for at in sizes if at in header.unused]

    def add(self, rows: Sequence[Row]) -> None:
        """Read rows together; where that fails, halve them until the bad ones stand alone."""
        try:
            fitted = [self._fitter.fit(cells, may_be_cut=line == self._unended_line) for line, cells in rows]
            table = list(zip(*fitted, strict=True))
            block = self._catalog({role: table[at] for role, at in self._header.positions.items()})
        except ValueError as error:
            if len(rows) > 1:
                self.add(rows[: len(rows) // 2])
                self.add(rows[len(rows) // 2 :])
            elif not _is_remark(rows[0][1], self._header):
                self._skip(*rows[0], error, [self._header.positions["magnitude"]])
            return
        width = len(self._header.names)
        if further := sum(len(cells) > width and _has_magnitude(cells[width:]) for _, cells in rows):
            remark = "further magnitudes stand beyond the last heading, and were not looked at"
            self._collector.remarks[remark] += further
        kept = np.ones(len(rows), dtype=bool)
        statuses = table[self._header.positions["status"]] if "status" in self._header.positions else ()
        if values.REJECTED in map(values.event_type, set(statuses)):
            kept = np.array([values.event_type(each) != values.REJECTED for each in statuses])
        for at in np.flatnonzero(~kept).tolist():
            self._collector.reject(rows[at][0], block.id[at])
        # A row with no magnitude in the chosen column may show in another that it is a large event.
        sized_elsewhere = np.isnan(block.magnitude) & bool(self._other_scales) & (block.event_type != DELETED)
        for at in np.flatnonzero(sized_elsewhere & kept).tolist():
            self._skip(*rows[at], NO_MAGNITUDE, self._other_scales)
        kept &= ~sized_elsewhere
        lines = np.array([line for line, _ in rows])
        self._collector.add_block(lines[kept], block[kept])

    def _skip(self, line: int, cells: list[str], reason: str | ValueError, sizes_at: Sequence[int]) -> None:
        own = {role: [cells[at]] for role, at in self._header.positions.items() if at < len(cells)}
        time_us = None
        # An unreadable row may still have a time, which says where the catalogue has a hole.
        with suppress(ValueError, KeyError, IndexError):
            time_us = int(self._times.read({"latitude": [""], **own})[0])
        sizes = (values.seeming_magnitude(cells[at]) or 0 for at in sizes_at if at < len(cells))
        place: tuple[float | None, float | None] = None, None
        # In a row with too many or too few cells, any number may stand in the place of another.
        if len(cells) == len(self._header.names):
            with suppress(ValueError):
                north = self._places.degrees(own, "latitude")
                place = float(north[0]), float(self._places.degrees(own, "longitude")[0])
        size = max((each for each in sizes if each < 10), default=None)
        event_id = values.text(own.get("id", [""])[0])
        unreadable = isinstance(reason, ValueError)
        text = "|".join(cells)
        self._collector.skip(
            line, reason, event_id, unreadable, text=text, time_us=time_us, magnitude=size, place=place
        )

    def _catalog(self, columns: Columns) -> Catalog:
        count, units = len(columns["latitude"]), self._header.units

        def texts(role: str, clean: Callable[[str], object], default: object = "") -> Objects:
            if role not in columns:
                return np.full(count, default, dtype=object)
            return np.fromiter(map(clean, columns[role]), dtype=object)

        event_types = texts("type", values.event_type)
        event_types[texts("status", values.event_type) == DELETED] = DELETED
        headed_scale = units["magnitude"].capitalize().replace("Ml", "ML").replace("Mb", "mb")
        scales = texts("magnitude_type", values.magnitude_type, headed_scale)
        if "magnitude_type" not in columns and "M" in "".join(columns["magnitude"]).upper():
            scales = texts("magnitude", lambda cell: values.sized(cell)[1])
        details = texts("place", lambda cell: Details(values.text(cell)) if cell else NO_DETAILS, NO_DETAILS)
        return Catalog(
            latitude=self._places.degrees(columns, "latitude"),
            longitude=self._places.degrees(columns, "longitude"),
            magnitude=values.numbers(columns["magnitude"], "magnitude", _magnitude),
            depth_km=self._places.depths(columns),
            time_us=self._times.read(columns),
            magnitude_type=scales,
            id=texts("id", values.text),
            event_type=event_types,
            details=details,
        )


def _magnitude(cell: str, name: str) -> float:
    return values.number(values.sized(cell)[0], name)
