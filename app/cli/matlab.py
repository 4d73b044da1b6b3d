"""Commands for the files of the NESTOREv1.0 MATLAB package."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from app.cli.inputs import warn

commands = Typer(help="Move to and from the NESTOREv1.0 MATLAB package.", no_args_is_help=True)


@commands.command()
def import_region(
    files: Annotated[list[Path], Argument(help="fileinput_*.txt, with the area file beside them.")],
    region_id: Annotated[str, Option("--id")] = "imported",
) -> None:
    """Print a region file made from parameter files."""
    import tomli_w

    from aftlight.research.matlab.parameters import read_matlab_region

    region, notes = read_matlab_region(files, region_id)
    for note in notes:
        warn(note)
    print(tomli_w.dumps(region.model_dump(exclude_defaults=True)), end="")


@commands.command()
def import_model(
    folder: Annotated[Path, Argument(help="Holds the Th_prob_*, range_* and NumAB_* files.")],
    name: Annotated[str, Option(help="Part of the files' names, where there are several models.")] = "",
    interval_hours: Annotated[
        list[float] | None, Option(help="Repeat for each interval, if they were not the usual ten.")
    ] = None,
) -> None:
    """Print a trained model as JSON."""
    from aftlight.regions.region import DEFAULT_INTERVALS
    from aftlight.research.matlab.model import read_matlab_model

    print(read_matlab_model(folder, name, interval_hours or DEFAULT_INTERVALS).model_dump_json(indent=1))


@commands.command()
def export_model(
    model: Annotated[str, Argument(help="A shipped model or a file.")],
    folder: Path,
    name: Annotated[str, Option(help="The training result's name in the package.")] = "res_aftlight",
) -> None:
    """Write a model as the package's three files."""
    from aftlight.live.shipped import load_model
    from aftlight.research.matlab.model import write_matlab_model

    for path in write_matlab_model(load_model(model), folder, name):
        print(path)
