"""Commands that help to set up a region, and that rebuild the shipped ones."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from app.cli.inputs import File, Reader, RegionName, reads_catalog
from app.cli.working import show_progress, write_file


@reads_catalog
def survey(
    reader: Reader,
    file: File,
    region_name: RegionName,
    report: Annotated[Path | None, Option(metavar="DIR", help="Write survey.html here.")] = None,
) -> None:
    """Measure completeness and cluster extent, to choose a region's settings. Prints JSON."""
    from aftlight import survey as measuring
    from aftlight.reports.survey import survey_report
    from aftlight.shipped import load_region

    region = load_region(region_name)
    found = measuring.survey(reader.read(file, region), region)
    if report:
        write_file(report / "survey.html", survey_report(found, region))
    print(found.model_dump_json(indent=1))


@reads_catalog
def regress(
    reader: Reader,
    file: File,
    source: Annotated[str, Option("--from", help="A magnitude type, or in a table a column's heading.")],
    target: Annotated[str, Option("--to", help="The scale to convert to.")],
) -> None:
    """Fit a conversion between two magnitude scales by orthogonal regression. Prints JSON."""
    import numpy as np

    from aftlight.regression import orthogonal_regression, read_magnitudes

    x, y = (read_magnitudes(file, name, reader.options) for name in (source, target))
    both = sorted(x.keys() & y.keys())
    fit = orthogonal_regression(np.array([x[key] for key in both]), np.array([y[key] for key in both]))
    print(fit.model_dump_json(indent=1))


def rebuild_models(
    data: Annotated[Path, Argument(help="The folder that holds reference/ and catalogs/.")],
    output: Annotated[Path, Option(metavar="DIR")] = Path("models"),
) -> None:
    """Rebuild the shipped models from published figures and real catalogues."""
    from aftlight.published.rebuild import BUILDERS

    with show_progress() as progress:
        for done, (name, build) in enumerate(BUILDERS.items()):
            progress(f"Building {name}", done / len(BUILDERS))
            write_file(output / f"{name}.json", build(data).model_dump_json(indent=1) + "\n")
