"""Commands that study a past catalogue: clusters, training, testing and the hindcast."""

import json
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from aftlight.basics.times import iso, parse_iso
from app.cli.forecast import ModelName, warn_of_windows
from app.cli.inputs import File, Reader, RegionName, warn, with_option_groups
from app.cli.outlook import print_outlook_hindcast
from app.cli.working import show_progress, write_figures, write_file

if TYPE_CHECKING:
    from aftlight.research.study import Recipe, Study

NoRepenese = Annotated[bool, Option("--no-repenese", help="Keep outliers in the training set.")]
Thresholds = Annotated[
    str | None, Option(metavar="MODEL", help="Keep this model's thresholds, and estimate only the shares.")
]


@dataclass
class Clustering:
    """Its fields are the options of every command that finds clusters."""

    method: Annotated[
        Literal["window", "etas"] | None, Option(help="How to find clusters. Default: the region's.")
    ] = None
    seed: Annotated[int, Option(min=0, help="For everything that is drawn at random.")] = 0
    keep_ambiguous: Annotated[
        bool, Option("--keep-ambiguous", help="Keep the clusters with Dm from 0.8 to 1.2.")
    ] = False
    keep_unfinished: Annotated[
        bool,
        Option(
            "--keep-unfinished",
            help="As NESTOREv1.0: a quiet cluster is type B even if its window is still open.",
        ),
    ] = False

    def study(self, reader: Reader, file: Path, region_name: str) -> "Study":
        from aftlight.live.shipped import load_region
        from aftlight.research.matlab.clusters import is_cluster_file, study_of_cluster_file
        from aftlight.research.study import Study

        region = load_region(region_name)
        kept = {rule: True for rule in ("keep_ambiguous", "keep_unfinished") if getattr(self, rule)}
        research = region.research.model_copy(update=kept)
        method = self.method or region.cluster_method
        region = region.model_copy(update={"cluster_method": method, "research": research})
        if is_cluster_file(file):
            study = study_of_cluster_file(file, region, self.seed)
        else:
            catalog = reader.read(file, region)
            with show_progress() as progress:
                study = Study.of(catalog, region, seed=self.seed, progress=progress)
        for warning in study.warnings:
            warn(warning)
        if study.etas:
            print(study.etas.describe(), file=sys.stderr)
        print(study.research.explain(), file=sys.stderr)
        return study


def _recipe(no_repenese: bool, thresholds: str | None) -> "Recipe":
    from aftlight.live.shipped import load_model
    from aftlight.research.study import Recipe

    return Recipe(not no_repenese, load_model(thresholds) if thresholds else None)


@with_option_groups
def clusters(
    clustering: Clustering,
    reader: Reader,
    file: File,
    region_name: RegionName,
    every: Annotated[
        bool, Option("--all", help="Every cluster, with its details and what removed it.")
    ] = False,
    output_format: Annotated[
        Literal["csv", "matlab", "features", "summary"],
        Option(
            "--format",
            help="matlab: every cluster, as NESTOREv1.0 writes them. features: each feature at each "
            "interval. summary: the counts and the mean Dm, as JSON.",
        ),
    ] = "csv",
) -> None:
    """Print the research set's clusters, and count those that each rule removed."""
    from aftlight.research.clusters.table import cluster_summary, write_clusters, write_features
    from aftlight.research.matlab.clusters import write_matlab_clusters

    study = clustering.study(reader, file, region_name)
    if output_format == "matlab":
        write_matlab_clusters(study.research.found, sys.stdout)
    elif output_format == "features":
        write_features(study.research, study.region, sys.stdout)
    elif output_format == "summary":
        print(json.dumps(cluster_summary(study.research), indent=1))
    else:
        write_clusters(study.research, study.region, sys.stdout, every=every)


@with_option_groups
def train(
    clustering: Clustering,
    reader: Reader,
    file: File,
    region_name: RegionName,
    output: Annotated[Path, Option(metavar="MODEL.json", help="Where to write the model.")],
    no_repenese: NoRepenese = False,
    thresholds: Thresholds = None,
    kind: Literal["nestore", "calibrated", "etas"] = "nestore",
) -> None:
    """Train a model."""
    from aftlight.models.nestore.model import NestoreModel
    from aftlight.research.training import UNUSABLE, train_model

    recipe = _recipe(no_repenese, thresholds)
    if kind == "etas":
        clustering.method = "etas"
    study = clustering.study(reader, file, region_name)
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
        warn(UNUSABLE)


@with_option_groups
def evaluate(
    clustering: Clustering,
    reader: Reader,
    file: File,
    region_name: RegionName,
    split: Literal["kfold", "chronological", "autotest"] = "kfold",
    report: Annotated[
        Path | None, Option(metavar="DIR", help="Write report.html, report.json and the figures here.")
    ] = None,
    folds: Annotated[int, Option(min=2, max=100)] = 3,
    split_at: Annotated[
        str | None, Option(metavar="TIME", help="Where a chronological test starts. Default: the last third.")
    ] = None,
    model: Annotated[str | None, Option(help="Test this model as it is, without training.")] = None,
    no_repenese: NoRepenese = False,
    thresholds: Thresholds = None,
) -> None:
    """Test the method on a catalogue, and print the scores as JSON."""
    from aftlight.live.shipped import load_model
    from aftlight.research.evaluation import evaluate as testing

    moment = parse_iso(split_at, "--split-at") if split_at else None
    recipe = _recipe(no_repenese, thresholds)
    plan = testing.Plan(split, folds, moment, recipe, load_model(model) if model else None)
    study = clustering.study(reader, file, region_name)
    with show_progress() as progress:
        evaluation = testing.evaluate(study, plan, progress)
    if evaluation.optimistic:
        warn(evaluation.method)
    text = evaluation.model_dump_json(indent=1) + "\n"
    if report:
        from aftlight.research.reports.evaluation import evaluation_figures, evaluation_report

        figures = evaluation_figures(evaluation)
        write_figures(report, figures)
        write_file(report / "report.json", text)
        write_file(report / "report.html", evaluation_report(evaluation, figures))
    sys.stdout.write(text)
    print("", *evaluation.conclusion, sep="\n", file=sys.stderr)


@with_option_groups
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
    from aftlight.basics.schema import plain_number
    from aftlight.catalogs.formats.export import write_table
    from aftlight.live.shipped import load_region, region_models
    from aftlight.research.evaluation import hindcast as past

    region = load_region(region_name)
    models = region_models(region, model)
    catalog = reader.read(file, region)
    warn_of_windows(region, models)
    if outlook:
        print_outlook_hindcast(catalog, region)
        return
    with show_progress() as progress:
        rows = list(past.hindcast(catalog, region, models, progress=progress))
    cells = ((iso(time, "seconds"), size, plain_number(hours), *rest) for time, size, hours, *rest, _ in rows)
    write_table(sys.stdout, past.ScoredForecast._fields[:-1], cells)
