"""The arguments that several commands share, and reading a catalogue with a report of what was skipped."""

import functools
import inspect
import sys
from collections.abc import Callable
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


class Reader:
    """Its arguments are the options of every command that reads a catalogue."""

    def __init__(
        self,
        column: Annotated[
            list[str] | None,
            Option(metavar="ROLE=HEADING", help="Name a column by heading or number, as in magnitude=ML."),
        ] = None,
        time_zone: Annotated[str | None, Option(help="Of times that state none. Default: UTC.")] = None,
        date_order: Annotated[Literal["dmy", "mdy"] | None, Option(help="For dates like 01/02/2024.")] = None,
        depth_unit: Annotated[Literal["km", "m"] | None, Option(help="Overrides the file.")] = None,
        swap_coordinates: Annotated[
            bool, Option("--swap-coordinates", help="Latitude and longitude are in each other's columns.")
        ] = False,
        encoding: Annotated[str | None, Option(help="Such as cp1253 or shift_jis.")] = None,
        sheet: Annotated[str | None, Option(help="Of an xlsx workbook.")] = None,
        all_skipped: Annotated[bool, Option("--all-skipped", help="List every skipped row.")] = False,
        accept_skipped: Annotated[
            bool,
            Option("--accept-skipped", help="Go on although many rows, or large events, are unreadable."),
        ] = False,
        earthquake_type: Annotated[
            str | None, Option(metavar="TYPE", help="Count events of this type as earthquakes.")
        ] = None,
    ) -> None:
        from app.foundation.clock import real_time

        self._shown = None if all_skipped else _SKIPS_SHOWN
        self.options = ReadOptions(
            columns=parse_columns(column or []),
            time_zone=time_zone,
            date_order=date_order,
            depth_unit=depth_unit,
            swap_coordinates=swap_coordinates,
            encoding=encoding,
            sheet=sheet,
            latest=real_time(),
            accept_skipped=accept_skipped,
            earthquake_type=earthquake_type,
        )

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
        for note in (*reading.notes, *(catalog_warnings(reading.catalog, region) if region else ())):
            warn(f"{path}: {note}")
        shown = sorted(reading.skipped, key=lambda row: not row.unreadable)[: self._shown]
        for row in shown:
            warn(f"{path}: skipped line {row.line}: {row.reason}")
        if len(shown) < len(reading.skipped):
            warn(f"{path}: skipped {len(reading.skipped)} rows in all; --all-skipped lists them")
        return reading.catalog


def reads_catalog(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `reader` parameter with the options that make a Reader."""
    options = inspect.signature(Reader).parameters
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "reader"]

    @functools.wraps(command)
    def with_reader(**given: Any) -> None:
        reader = Reader(**{name: given.pop(name) for name in options})
        command(reader=reader, **given)

    parameters = [*own, *options.values()]
    with_reader.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_reader.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_reader
