"""The command that forecasts from a file."""

import json
from typing import Annotated

from typer import Option

from app.cli.inputs import File, Reader, RegionName, reads_catalog, warn

ModelName = Annotated[str | None, Option("--model", help="A shipped model or a file. Default: the region's.")]


@reads_catalog
def forecast(
    reader: Reader,
    file: File,
    region_name: RegionName,
    model: ModelName = None,
    at: Annotated[
        str | None, Option(metavar="TIME", help="Default: the time of the file's last event.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with every feature.")] = False,
) -> None:
    """Show a catalogue's sequences as they stood at a time, newest first."""
    from rich.console import Console

    from aftlight.errors import InputError
    from aftlight.live.sequences import forecast_sequences
    from aftlight.sequences.evidence import Evidence
    from aftlight.shipped import load_region, region_models
    from aftlight.times import from_us, iso, parse_iso
    from app.cli.render import sequence_text

    region = load_region(region_name)
    models = region_models(region, model)
    moment = parse_iso(at, "--at") if at else None
    catalog = reader.read(file, region)
    if not len(catalog):
        raise InputError(f"{file}: it holds no events")
    last = from_us(catalog.time_us[-1])
    if moment and moment > last:
        warn(f"{file} ends at {iso(last)}; earthquakes after that are missing, so forecasts may be too low")
    found = forecast_sequences(catalog, region, models, moment or last, evidence=Evidence.of(catalog))
    sequences = list(found)[::-1]
    if as_json:
        print(json.dumps({"items": [sequence.as_json() for sequence in sequences]}, indent=1))
        return
    console = Console(soft_wrap=True)
    for sequence in sequences:
        console.print(sequence_text(sequence))
    if not sequences:
        print(f"No sequence had opened in {region.title} by {iso(moment or last)}.")
