"""Commands that help to set up a region, and that rebuild the shipped ones."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from aftlight.errors import InputError
from app.cli.inputs import File, Reader, RegionName, warn, with_option_groups
from app.cli.working import show_progress, write_figure, write_figures, write_file

if TYPE_CHECKING:
    from aftlight.basics.arrays import Floats


@with_option_groups
def survey(
    reader: Reader,
    file: File,
    region_name: RegionName,
    report: Annotated[
        Path | None, Option(metavar="DIR", help="Write survey.html and its figures here.")
    ] = None,
) -> None:
    """Measure completeness and cluster extent, to choose a region's settings. Prints JSON."""
    from aftlight.live.shipped import load_region
    from aftlight.research import survey as measuring
    from aftlight.research.reports.survey import survey_figures, survey_report

    region = load_region(region_name)
    found = measuring.survey(reader.read(file, region), region)
    for each in found.coarse_steps:
        warn(each.in_words())
    if report:
        write_figures(report, survey_figures(found, region))
        write_file(report / "survey.html", survey_report(found, region))
    print(found.model_dump_json(indent=1))


def _may_mean(asked: str | None, heading: str) -> bool:
    return asked is None or asked.lower() == heading.lower()


def _magnitude_pairs(
    reader: Reader, file: Path, source: str | None, target: str | None
) -> tuple["Floats", tuple[str, str]]:
    import numpy as np

    from aftlight.catalogs.formats.pairs import read_pairs
    from aftlight.catalogs.regression import read_magnitudes

    if plain := read_pairs(file, reader.options.encoding):
        if skipped := plain.skipped:
            warn(f"{file}: {len(skipped)} lines do not hold two magnitudes, such as line {skipped[0]}")
        x, y = plain.names or (source or "x", target or "y")
        if _may_mean(source, x) and _may_mean(target, y):
            return plain.values, (x, y)
        if _may_mean(source, y) and _may_mean(target, x):
            return plain.values[:, ::-1], (y, x)
        raise InputError(f"{file}: its columns are {x!r} and {y!r}, which --from and --to must name")
    if not (source and target):
        advice = "For a catalogue, name two scales with --from and --to"
        raise InputError(f"{file}: no line holds just two magnitudes. {advice}")
    first, second = (read_magnitudes(file, name, reader.options) for name in (source, target))
    pairs = [(first[key], second[key]) for key in sorted(first.keys() & second.keys())]
    return np.array(pairs).reshape(-1, 2), (source, target)


@with_option_groups
def regress(
    reader: Reader,
    file: File,
    source: Annotated[
        str | None,
        Option("--from", help="A magnitude type or a column's heading. Default: the first of two columns."),
    ] = None,
    target: Annotated[str | None, Option("--to", help="The scale to convert to.")] = None,
    figure: Annotated[Path | None, Option(metavar="FILE.png", help="Draw the fit and its residuals.")] = None,
) -> None:
    """Fit a conversion between two magnitude scales by orthogonal regression. Prints JSON."""
    from aftlight.catalogs.regression import orthogonal_regression

    pairs, names = _magnitude_pairs(reader, file, source, target)
    fit = orthogonal_regression(pairs[:, 0], pairs[:, 1])
    print(f"{names[1]} = {fit.slope:.4f} × {names[0]} {fit.intercept:+.4f}", file=sys.stderr)
    if figure:
        from aftlight.research.reports.regression import regression_figure

        write_figure(figure, regression_figure(pairs[:, 0], pairs[:, 1], fit, names))
    print(fit.model_dump_json(indent=1))


def rebuild_models(
    data: Annotated[Path, Argument(help="The folder that holds reference/ and catalogs/.")],
    output: Annotated[Path, Option(metavar="DIR")] = Path("models"),
) -> None:
    """Rebuild the shipped models from published figures and real catalogues."""
    from aftlight.research.published.rebuild import BUILDERS

    with show_progress() as progress:
        for done, (name, build) in enumerate(BUILDERS.items()):
            progress(f"Building {name}", done / len(BUILDERS))
            write_file(output / f"{name}.json", build(data).model_dump_json(indent=1) + "\n")
