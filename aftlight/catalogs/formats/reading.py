"""What comes of reading a catalogue: its events, the rows that were left out, and how it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from aftlight.catalogs.catalog import Catalog

_UNUSED_SHOWN = 30


@dataclass(frozen=True)
class Skipped:
    """A row that gave no event. `line` counts events in formats that have no lines of their own."""

    line: int
    reason: str
    event_id: str = ""
    # False for a well-formed row that a rule leaves out, such as one with no magnitude.
    unreadable: bool = True
    # The row as it was given, its time and the magnitude that it seems to have, where those are known.
    text: str = field(default="", compare=False)
    time_us: int | None = field(default=None, compare=False)
    magnitude: float | None = field(default=None, compare=False)
    # Its latitude and longitude, where both could be read.
    place: tuple[float, float] | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Reading:
    catalog: Catalog
    format: str
    skipped: tuple[Skipped, ...] = ()
    notes: tuple[str, ...] = ()
    deleted_ids: tuple[str, ...] = ()
    # How many more rows the content says that it has than it holds.
    missing_rows: int = 0
    # The heading of the column that took each role.
    columns: Mapping[str, str] = field(default_factory=dict)
    unused_columns: tuple[str, ...] = ()
    # Which zone the times were taken to be in, and why, in words.
    time_zone: str = ""
    # Of the source. The catalogue's depths are always in km.
    depth_unit: str = "km"

    def describe(self) -> str:
        """Say in one or two lines how the catalogue was read."""
        count = len(self.catalog)
        first = f"read {count:,} event{'s' * (count != 1)} as {self.format}"
        unit = "depths were in metres" if self.depth_unit == "m" else ""
        lines = ["; ".join(filter(None, (first, unit, self.time_zone)))]
        if self.columns:
            roles = ", ".join(f"{role}={heading}" for role, heading in self.columns.items())
            unused = ", ".join(self.unused_columns[:_UNUSED_SHOWN]) or "none"
            more = len(self.unused_columns) - _UNUSED_SHOWN
            lines.append(f"columns: {roles}; unused: {unused}" + f" and {more} more" * (more > 0))
        return "\n".join(lines)
