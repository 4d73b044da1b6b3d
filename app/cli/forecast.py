"""The command that forecasts from a file."""

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from aftlight.basics.times import iso, parse_iso
from aftlight.errors import InputError
from app.cli.inputs import File, Reader, RegionName, warn, with_option_groups
from app.cli.working import write_figure

if TYPE_CHECKING:
    from aftlight.catalogs.catalog import Catalog
    from aftlight.live.intervals import Models
    from aftlight.models.sequences.records import Sequence
    from aftlight.regions.region import Region

ModelName = Annotated[str | None, Option("--model", help="A shipped model or a file. Default: the region's.")]
At = Annotated[str | None, Option(metavar="TIME", help="Default: the time of the file's last event.")]


def moment_in(catalog: "Catalog", file: Path, at: str | None) -> datetime:
    from aftlight.regions.fit import forecast_moment

    if not len(catalog):
        raise InputError(f"{file}: it holds no events")
    moment, warning = forecast_moment(catalog, parse_iso(at, "--at") if at else None)
    if warning:
        warn(f"{file} {warning}")
    return moment


def warn_of_windows(region: "Region", models: "Models") -> None:
    from aftlight.models.calibrated.scope import region_outside_fitted_windows

    if sentence := region_outside_fitted_windows(models.calibrated, region):
        warn(sentence)


def _sequences(
    catalog: "Catalog", region: "Region", models: "Models", at: datetime, name: str | None, *, ended: bool
) -> tuple[list["Sequence"], int]:
    """Work out those that are asked for, newest first. The count includes those whose windows have ended."""
    from aftlight.live.sequences import forecast_sequences
    from aftlight.models.sequences.evidence import Evidence
    from aftlight.models.sequences.observed import observe_sequences

    evidence = Evidence.of(catalog)
    named = [
        (each, observed.target.until)
        for each, observed in observe_sequences(catalog, region, at, evidence=evidence, every_large=True)
        if name in (None, each.sequence_id, observed.mainshock.id)
    ]
    leads = {each.sequence_id: each.lead_id for each, until in named if ended or until > at}
    # A sequence that a later one leads shows that one's headline.
    only = dict.fromkeys([*leads, *filter(None, leads.values())], models)
    found = forecast_sequences(catalog, region, models, at, only=only, evidence=evidence, outlooks=True)
    return [each for each in found if each.id in leads][::-1], len(named)


@with_option_groups
def forecast(
    reader: Reader,
    file: File,
    region_name: RegionName,
    model: ModelName = None,
    at: At = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, with every sequence and feature.")] = False,
    every: Annotated[bool, Option("--all", help="Also show the sequences that have ended.")] = False,
    sequence_id: Annotated[
        str | None, Option("--sequence", metavar="ID", help="Only this sequence or mainshock.")
    ] = None,
    figure: Annotated[
        Path | None,
        Option(
            metavar="FILE.png", help="Draw P(A) against time for the newest sequence that has a forecast."
        ),
    ] = None,
) -> None:
    """Show a catalogue's open sequences as they stood at a time, newest first."""
    from rich.console import Console

    from aftlight.live.shipped import load_region, region_models
    from app.cli.render import sequence_text

    region = load_region(region_name)
    models = region_models(region, model)
    catalog = reader.read(file, region)
    moment = moment_in(catalog, file, at)
    warn_of_windows(region, models)
    with_ended = every or as_json or bool(sequence_id)
    sequences, count = _sequences(catalog, region, models, moment, sequence_id, ended=with_ended)
    if sequence_id and not sequences:
        raise InputError(f"--sequence: there is no sequence {sequence_id!r} by {iso(moment)}")
    shown = [each for each in sequences if every or sequence_id or each.is_open_at(moment)]
    if figure:
        from aftlight.research.reports.sequence import sequence_figure

        if (drawn := next((each for each in shown if each.forecasts), None)) is None:
            raise InputError("--figure: no open sequence has a forecast; name another with --sequence")
        write_figure(figure, sequence_figure(drawn))
    if as_json:
        print(json.dumps({"items": [sequence.as_json() for sequence in sequences]}, indent=1))
        return
    console = Console(soft_wrap=True)
    for sequence in shown:
        console.print(sequence_text(sequence))
    if not count:
        print(f"No sequence had opened in {region.title} by {iso(moment)}.")
    elif ended := count - len(shown):
        none_open = "" if shown else "No sequence is open. "
        print(f"{none_open}{ended:,} had ended by {iso(moment, 'minutes')}; --all shows them.")
