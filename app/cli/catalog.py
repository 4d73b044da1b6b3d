"""Commands for catalogue files."""

import sys
from typing import Literal

from typer import Typer

from app.cli.inputs import File, Reader, with_option_groups

commands = Typer(help="Work with catalogue files.", no_args_is_help=True)


@commands.command()
@with_option_groups
def convert(reader: Reader, file: File, to: Literal["csv", "zmap", "quakeml"] = "csv") -> None:
    """Print a catalogue in a standard form: UTC, km, and magnitudes as given."""
    from aftlight.catalogs.formats.export import WRITERS

    WRITERS[to](reader.read(file), sys.stdout)
