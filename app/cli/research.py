"""Commands that study a past catalogue: clusters, training, testing and the hindcast."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from app.cli.forecast import ModelName
from app.cli.inputs import File, Reader, RegionName, reads_catalog, warn
from app.cli.outlook import print_outlook_hindcast
from app.cli.working import show_progress, write_file

if TYPE_CHECKING:
    from aftlight.study import Recipe, Study

Seed = Annotated[int, Option(min=0, help="For everything that is drawn at random.")]
Method = Annotated[
    Literal["window", "etas"] | None, Option(help="How to find clusters. Default: the region's.")
]
NoRepenese = Annotated[bool, Option("--no-repenese", help="Keep outliers in the training set.")]
Thresholds = Annotated[
    str | None, Option(metavar="MODEL", help="Keep this model's thresholds, and estimate only the shares.")
]


def _study(reader: Reader, file: Path, region_name: str, seed: int, method: str | None) -> "Study":
    from aftlight.matlab.clusters import is_cluster_file, study_of_cluster_file
    from aftlight.shipped import load_region
    from aftlight.study import Study

    region = load_region(region_name)
    region = region.model_copy(update={"cluster_method": method or region.cluster_method})
    if is_cluster_file(file):
        study = study_of_cluster_file(file, region, seed)
    else:
        catalog = reader.read(file, region)
        with show_progress() as progress:
            study = Study.of(catalog, region, seed=seed, progress=progress)
    if study.etas:
        print(study.etas.describe(), file=sys.stderr)
    print(study.research.explain(), file=sys.stderr)
    return study


def _recipe(no_repenese: bool, thresholds: str | None) -> "Recipe":
    from aftlight.shipped import load_model
    from aftlight.study import Recipe

    return Recipe(not no_repenese, load_model(thresholds) if thresholds else None)


@reads_catalog
def clusters(
    reader: Reader,
    file: File,
    region_name: RegionName,
    every: Annotated[
        bool, Option("--all", help="Every cluster, with its details and what removed it.")
    ] = False,
    output_format: Annotated[
        Literal["csv", "matlab"],
        Option("--format", help="matlab: every cluster, as NESTOREv1.0 writes them."),
    ] = "csv",
    method: Method = None,
    seed: Seed = 0,
) -> None:
    """Print the research set's clusters, and count those that each rule removed."""
    from aftlight.clusters.table import write_clusters
    from aftlight.matlab.clusters import write_matlab_clusters

    study = _study(reader, file, region_name, seed, method)
    if output_format == "matlab":
        write_matlab_clusters(study.research.found, sys.stdout)
    else:
        write_clusters(study.research, study.region, sys.stdout, every=every)


@reads_catalog
def train(
    reader: Reader,
    file: File,
    region_name: RegionName,
    output: Annotated[Path, Option(metavar="MODEL.json", help="Where to write the model.")],
    no_repenese: NoRepenese = False,
    thresholds: Thresholds = None,
    method: Method = None,
    seed: Seed = 0,
    kind: Literal["nestore", "calibrated", "etas"] = "nestore",
) -> None:
    """Train a model."""
    from aftlight.nestore.model import NestoreModel
    from aftlight.training import train_model

    recipe = _recipe(no_repenese, thresholds)
    study = _study(reader, file, region_name, seed, "etas" if kind == "etas" else method)
    with show_progress() as progress:
        model = train_model(study, kind, recipe, progress)
    write_file(output, model.model_dump_json(indent=1) + "\n")
    print(f"Model {model.version}")
    if not isinstance(model, NestoreModel):
        return
    print(f"{len(model.outliers)} outliers were left out of training")
    for interval in model.intervals:
        features = " ".join(interval.features) or "-"
        print(f"{interval.hours:>5g} h  {interval.n_a} A, {interval.n_b} B  {features}")
    for feature, reason in model.unused_features.items():
        print(f"{feature} is unused: {reason}")
    if not model.usable:
        warn("no feature survived, so this model gives no P(A) and cannot be put into service")


@reads_catalog
def evaluate(
    reader: Reader,
    file: File,
    region_name: RegionName,
    split: Literal["kfold", "chronological", "autotest"] = "kfold",
    report: Annotated[
        Path | None, Option(metavar="DIR", help="Write report.html and report.json here.")
    ] = None,
    folds: Annotated[int, Option(min=2, max=100)] = 3,
    split_at: Annotated[
        str | None, Option(metavar="TIME", help="Where a chronological test starts. Default: the last third.")
    ] = None,
    model: Annotated[str | None, Option(help="Test this model as it is, without training.")] = None,
    no_repenese: NoRepenese = False,
    thresholds: Thresholds = None,
    method: Method = None,
    seed: Seed = 0,
) -> None:
    """Test the method on a catalogue, and print the scores as JSON."""
    from aftlight.evaluation import evaluate as testing
    from aftlight.shipped import load_model
    from aftlight.times import parse_iso

    moment = parse_iso(split_at, "--split-at") if split_at else None
    plan = testing.Plan(
        split, folds, moment, _recipe(no_repenese, thresholds), load_model(model) if model else None
    )
    study = _study(reader, file, region_name, seed, method)
    with show_progress() as progress:
        evaluation = testing.evaluate(study, plan, progress)
    if evaluation.optimistic:
        warn(evaluation.method)
    text = evaluation.model_dump_json(indent=1) + "\n"
    if report:
        from aftlight.reports.evaluation import evaluation_report

        write_file(report / "report.json", text)
        write_file(report / "report.html", evaluation_report(evaluation))
    sys.stdout.write(text)


@reads_catalog
def hindcast(
    reader: Reader,
    file: File,
    region_name: RegionName,
    model: ModelName = None,
    outlook: Annotated[
        bool, Option("--outlook", help="Hindcast the week's outlook, and not the lights.")
    ] = False,
) -> None:
    """Print, as CSV, what a live service would have forecast and what then happened."""
    from aftlight.evaluation import hindcast as past
    from aftlight.formats.export import write_table
    from aftlight.schema import plain_number
    from aftlight.shipped import load_region, region_models
    from aftlight.times import iso

    region = load_region(region_name)
    models = region_models(region, model)
    catalog = reader.read(file, region)
    if outlook:
        print_outlook_hindcast(catalog, region)
        return
    with show_progress() as progress:
        rows = list(past.hindcast(catalog, region, models, progress=progress))
    cells = ((iso(time, "seconds"), size, plain_number(hours), *rest) for time, size, hours, *rest, _ in rows)
    write_table(sys.stdout, past.ScoredForecast._fields[:-1], cells)
