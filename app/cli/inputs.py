"""The arguments that several commands share, and reading a catalogue with a report of what was skipped."""

import functools
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from aftlight.catalogs.formats.options import ReadOptions, parse_columns

if TYPE_CHECKING:
    from aftlight.catalogs.catalog import Catalog
    from aftlight.catalogs.formats.collect import Reading
    from aftlight.catalogs.formats.feed_recording import FeedRecording
    from aftlight.regions.region import Region

File = Annotated[Path, Argument(metavar="FILE", help="A catalogue in any known format.", show_default=False)]
RegionName = Annotated[str, Option("--region", help="A shipped region's id, or a region file.")]
DataDir = Annotated[Path | None, Option(help="The embedded database's folder.")]
_SKIPS_SHOWN = 20


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)


@dataclass
class Reader:
    """Its fields are the options of every command that reads a catalogue."""

    column: Annotated[
        list[str] | None,
        Option(metavar="ROLE=HEADING", help="Name a column by heading or number, as in magnitude=ML."),
    ] = None
    time_zone: Annotated[str | None, Option(help="Of times that state none. Default: UTC.")] = None
    date_order: Annotated[Literal["dmy", "mdy"] | None, Option(help="For dates like 01/02/2024.")] = None
    depth_unit: Annotated[Literal["km", "m"] | None, Option(help="Overrides the file.")] = None
    swap_coordinates: Annotated[
        bool, Option("--swap-coordinates", help="Latitude and longitude are in each other's columns.")
    ] = False
    encoding: Annotated[str | None, Option(help="Such as cp1253 or shift_jis.")] = None
    sheet: Annotated[str | None, Option(help="Of a workbook, or the number of a table in a web page.")] = None
    all_skipped: Annotated[bool, Option("--all-skipped", help="List every skipped row.")] = False
    accept_skipped: Annotated[
        bool, Option("--accept-skipped", help="Go on although many rows, or large events, are unreadable.")
    ] = False
    earthquake_type: Annotated[
        str | None, Option(metavar="TYPE", help="Count events of this type as earthquakes.")
    ] = None

    def __post_init__(self) -> None:
        from app.foundation.clock import real_time

        given = {name: value for name, value in vars(self).items() if name not in ("column", "all_skipped")}
        self.options = ReadOptions(columns=parse_columns(self.column or []), latest=real_time(), **given)

    def read(self, path: Path, region: "Region | None" = None) -> "Catalog":
        from aftlight.catalogs.formats.read import read_catalog

        return self._report(path, read_catalog(path, self.options), region)

    def read_for_replay(self, path: Path, region: "Region") -> "FeedRecording":
        """A recording of a feed, or a final catalogue as a feed that is never late or wrong."""
        from aftlight.catalogs.formats.feed_recording import FeedRecording, read_recording

        if (found := read_recording(path, self.options)) is None:
            return FeedRecording.of(self.read(path, region))
        self._report(path, found[1], region)
        return found[0]

    def _report(self, path: Path, reading: "Reading", region: "Region | None") -> "Catalog":
        from aftlight.regions.fit import catalog_warnings

        print(f"{path}: {reading.describe()}", file=sys.stderr)
        notes = list(reading.notes)
        if region:
            notes += catalog_warnings(reading.catalog, region)
        for note in notes:
            warn(f"{path}: {note}")
        most = None if self.all_skipped else _SKIPS_SHOWN
        shown = sorted(reading.skipped, key=lambda row: not row.unreadable)[:most]
        for row in shown:
            warn(f"{path}: skipped line {row.line}: {row.reason}")
        if len(shown) < len(reading.skipped):
            warn(f"{path}: skipped {len(reading.skipped)} rows in all; --all-skipped lists them")
        return reading.catalog


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Replace each parameter of a command that is a dataclass, such as a Reader, with an option per field."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {each.name: each.annotation for each in own if is_dataclass(each.annotation)}
    parameters = [each for each in own if each.name not in groups]
    for group in groups.values():
        parameters += inspect.signature(group).parameters.values()

    @functools.wraps(command)
    def with_groups(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{each.name: given.pop(each.name) for each in fields(group)})
        command(**given)

    with_groups.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_groups.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_groups
