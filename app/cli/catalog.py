"""Commands for catalogue files."""

import sys

from typer import Typer

from app.cli.inputs import File, Reader, reads_catalog

commands = Typer(help="Work with catalogue files.", no_args_is_help=True)


@commands.command()
@reads_catalog
def convert(reader: Reader, file: File) -> None:
    """Print a catalogue as plain CSV: UTC, km, and magnitudes as given."""
    from aftlight.formats.export import write_csv

    write_csv(reader.read(file), sys.stdout)
