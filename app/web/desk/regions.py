"""The admins' pages for regions, with their models and jobs."""

import json
import tomllib
from collections.abc import Callable
from typing import Any

import tomli_w
from fastapi import APIRouter, Response

from aftlight.errors import InputError
from aftlight.live.shipped import load_region, shipped_names
from aftlight.regions.region import Region
from app.forecasting.regions.status import region_status, without_passwords
from app.forecasting.regions.stored import all_regions, get_region
from app.foundation.access.audit import Actor
from app.foundation.errors import NotFoundError
from app.operations.jobs import requests
from app.web.api.admin import jobs, models, regions
from app.web.api.common import Serial, report_response
from app.web.desk.pages import Admin, AdminDesk, Desk, Fields, Form, go_to

router = APIRouter()


def _settings(form: Fields) -> Region:
    try:
        return Region.parse(tomllib.loads(form.text("settings")), "settings")
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"settings: not valid TOML: {error}") from error


def _edit(actor: Actor, desk: Desk, region_id: str, form: Fields) -> object:
    """The page hides a feed's password, so an address that is left as it was shown keeps it."""
    stored, edited = get_region(actor.session, region_id).settings, _settings(form)
    pairs = zip(without_passwords(stored).feeds, stored.feeds, strict=True)
    whole = {shown.url: feed.url for shown, feed in pairs}
    feeds = tuple(each.model_copy(update={"url": whole.get(each.url, each.url)}) for each in edited.feeds)
    return regions.replace_region(actor, desk.service, region_id, edited.model_copy(update={"feeds": feeds}))


def _model(form: Fields) -> dict[str, Any]:
    content = form.file("file")
    try:
        return dict(json.load(content))
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"file: not a model in JSON: {error}") from error


@router.get("/regions")
def regions_page(desk: AdminDesk, actor: Admin) -> Response:
    stored = [region_status(actor.session, each, desk.service.clock()) for each in all_regions(actor.session)]
    shipped = set(shipped_names(".toml")) - {each.id for each in stored}
    return desk.show("regions.html", stored=stored, shipped=sorted(shipped))


@router.post("/regions")
def create_region(desk: AdminDesk, actor: Admin, form: Form) -> Response:
    name = form.text("shipped")
    settings = load_region(name) if name in shipped_names(".toml") else _settings(form)
    regions.create_region(actor, desk.service, settings)
    return go_to("/desk/regions")


@router.get("/regions/{region_id}")
def region_page(desk: AdminDesk, actor: Admin, region_id: str) -> Response:
    status = region_status(actor.session, get_region(actor.session, region_id), desk.service.clock())
    return desk.show(
        "manage_region.html",
        region=status,
        settings=tomli_w.dumps(status.settings.model_dump(exclude_defaults=True, exclude_none=True)),
        models=models.list_models(actor, region_id).items,
        jobs=jobs.list_jobs(actor, region_id, 20, None).items,
    )


@router.post("/regions/{region_id}/{action}")
def act_on_region(desk: AdminDesk, actor: Admin, form: Form, region_id: str, action: str) -> Response:
    start = f"{form.text('start')}T00:00:00Z"
    actions: dict[str, Callable[[], object]] = {
        "settings": lambda: _edit(actor, desk, region_id, form),
        "pause": lambda: regions.pause_region(actor, desk.service, region_id),
        "archive": lambda: regions.archive_region(actor, desk.service, region_id),
        "resume": lambda: regions.resume_region(actor, desk.service, region_id),
        "models": lambda: models.upload_model(actor, region_id, _model(form)),
        "activate": lambda: models.activate_model(actor, region_id, form.text("version")),
        "rollback": lambda: models.roll_back_model(actor, region_id),
        "catalogs": lambda: jobs.upload_catalog(
            form.file("file"), actor, Response(), region_id, form.to(jobs.FileOptions)
        ),
        "backfills": lambda: requests.start_job(actor, region_id, form.to(requests.Backfill, start=start)),
        "trainings": lambda: requests.start_job(actor, region_id, form.to(requests.Training)),
        "tests": lambda: requests.start_job(actor, region_id, form.to(requests.Testing)),
    }
    if action not in actions:
        raise NotFoundError(f"there is no action {action!r}")
    actions[action]()
    return go_to(f"/desk/regions/{region_id}")


@router.get("/jobs/{job_id}")
def job_page(desk: AdminDesk, job_id: Serial) -> Response:
    """A test's report, or for other work its result."""
    with desk.service.transaction() as session:
        row = requests.job_row(session, job_id)
        if row.report:
            return report_response(row.report)
    title = f"Job {job_id}: {row.state}"
    text = row.error or json.dumps(row.result, indent=1)
    return desk.show("result.html", title=title, text=text, back=f"/desk/regions/{row.region_id}")
