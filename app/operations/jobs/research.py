"""Jobs that train and test."""

from aftlight.catalogs.catalog import Catalog
from aftlight.errors import InputError
from aftlight.models.nestore.model import NestoreModel
from aftlight.research.evaluation.evaluate import Plan, evaluate
from aftlight.research.study import Recipe, Study
from aftlight.research.training import train_model
from app.forecasting.regions.model_versions import add_version, load_models, load_nestore
from app.forecasting.regions.stored import get_region
from app.ingest.events.load import load_catalog
from app.operations.jobs.context import Job, Outcome
from app.operations.jobs.history import read_upload
from app.operations.jobs.requests import Studying, Testing, Training


def _catalog(job: Job, request: Studying) -> Catalog:
    if request.catalog is not None:
        return read_upload(job, request.catalog).catalog
    job.progress("Loading events", 0)
    with job.service.transaction() as session:
        catalog = load_catalog(session, job.region.id)
    if not len(catalog):
        raise InputError(f"region {job.region.id} has no events; upload or backfill a catalogue first")
    return catalog


def _study(job: Job, request: Studying, method: str | None) -> Study:
    region = job.region.model_copy(update={"cluster_method": method or job.region.cluster_method})
    return Study.of(_catalog(job, request), region, seed=request.seed, progress=job.progress)


def _stored_model(job: Job, version: str | None) -> NestoreModel | None:
    with job.service.transaction() as session:
        return None if version is None else load_nestore(session, job.region.id, version)


def _recipe(job: Job, request: Studying) -> Recipe:
    return Recipe(request.repenese, _stored_model(job, request.thresholds_from))


def train_region(job: Job) -> Outcome:
    """The new version is stored, and never activated."""
    request = Training.model_validate(job.parameters)
    study = _study(job, request, "etas" if request.model_kind == "etas" else request.method)
    model = train_model(study, request.model_kind, _recipe(job, request), job.progress)
    with job.service.transaction() as session:
        version = add_version(session, job.region.id, model)
    unused = model.unused_features if isinstance(model, NestoreModel) else {}
    result = {"version": version, "usable": model.usable, "clusters": study.research.counts}
    return Outcome({**result, "unused_features": unused, "warnings": study.warnings})


def evaluate_region(job: Job) -> Outcome:
    from aftlight.research.reports.evaluation import evaluation_report

    request = Testing.model_validate(job.parameters)
    with job.service.transaction() as session:
        in_service = load_models(session, job.region.id, get_region(session, job.region.id).row.active_models)
    recipe = _recipe(job, request)
    given = _stored_model(job, request.model)
    plan = Plan(request.split, request.folds, request.split_at, recipe, given, in_service.calibrated)
    study = _study(job, request, request.method)
    evaluation = evaluate(study, plan, job.progress)
    job.progress("Drawing the report", 0)
    return Outcome({**evaluation.as_json(), "warnings": study.warnings}, evaluation_report(evaluation))
