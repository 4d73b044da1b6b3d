"""The command that forecasts from a file."""

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from app.cli.inputs import File, Reader, RegionName, reads_catalog, warn

if TYPE_CHECKING:
    from aftlight.catalog import Catalog

ModelName = Annotated[str | None, Option("--model", help="A shipped model or a file. Default: the region's.")]
At = Annotated[str | None, Option(metavar="TIME", help="Default: the time of the file's last event.")]


def moment_in(catalog: "Catalog", file: Path, at: str | None) -> datetime:
    from aftlight.errors import InputError
    from aftlight.times import from_us, iso, parse_iso

    if not len(catalog):
        raise InputError(f"{file}: it holds no events")
    last = from_us(catalog.time_us[-1])
    moment = parse_iso(at, "--at") if at else last
    if moment > last:
        warn(f"{file} ends at {iso(last)}; earthquakes after that are missing, so forecasts may be too low")
    return moment


@reads_catalog
def forecast(
    reader: Reader,
    file: File,
    region_name: RegionName,
    model: ModelName = None,
    at: At = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with every feature.")] = False,
) -> None:
    """Show a catalogue's sequences as they stood at a time, newest first."""
    from rich.console import Console

    from aftlight.live.sequences import forecast_sequences
    from aftlight.sequences.evidence import Evidence
    from aftlight.shipped import load_region, region_models
    from aftlight.times import iso
    from app.cli.render import sequence_text

    region = load_region(region_name)
    models = region_models(region, model)
    catalog = reader.read(file, region)
    moment = moment_in(catalog, file, at)
    found = forecast_sequences(catalog, region, models, moment, evidence=Evidence.of(catalog), outlooks=True)
    sequences = list(found)[::-1]
    if as_json:
        print(json.dumps({"items": [sequence.as_json() for sequence in sequences]}, indent=1))
        return
    console = Console(soft_wrap=True)
    for sequence in sequences:
        console.print(sequence_text(sequence))
    if not sequences:
        print(f"No sequence had opened in {region.title} by {iso(moment)}.")
