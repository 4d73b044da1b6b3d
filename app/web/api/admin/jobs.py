"""Routes that start long work and follow it."""

from dataclasses import fields
from datetime import datetime
from typing import IO, Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import Field, create_model
from sqlalchemy import select

from aftlight.catalogs.formats.options import ReadOptions, parse_columns, parse_zone
from app.forecasting.regions.stored import get_region
from app.foundation.access.audit import Actor
from app.foundation.db.admin_tables import JobRow
from app.foundation.errors import NotFoundError
from app.operations.jobs import requests
from app.operations.jobs.uploads import store_upload
from app.web.api.access import Admin, body_for, needs_admin
from app.web.api.common import Cursor, FromRow, Limit, Page, Serial, newest_first, raw_body, report_response

router = APIRouter(tags=["Admin: jobs"])


class JobBrief(FromRow):
    id: int
    region_id: str
    kind: Literal["import", "backfill", "training", "testing"]
    parameters: dict[str, Any]
    state: Literal["queued", "running", "succeeded", "failed"]
    step: str
    progress: float = Field(description="Of the present step, from 0 to 1.")
    attempts: int
    created_at: datetime
    finished_at: datetime | None
    error: str | None


class JobStatus(JobBrief):
    result: dict[str, Any] | None


_PLAIN_OPTIONS: dict[str, Any] = {
    each.name: (each.type, each.default)
    for each in fields(ReadOptions)
    if each.name not in ("columns", "latest", "from_feed")
}


class FileOptions(create_model("PlainOptions", **_PLAIN_OPTIONS)):  # type: ignore[misc]
    """As the command line's options of the same names."""

    column: list[str] = Field([], description="ROLE=HEADING")


File = Annotated[IO[bytes], Depends(body_for(needs_admin))]


def _start(actor: Actor, response: Response, region_id: str, request: requests.Request) -> JobStatus:
    row = requests.start_job(actor, region_id, request)
    response.headers["Location"] = f"/v1/admin/jobs/{row.id}"
    return JobStatus.model_validate(row)


@router.post(
    "/regions/{region_id}/catalogs", status_code=202, openapi_extra=raw_body("application/octet-stream")
)
def upload_catalog(
    content: File, actor: Admin, response: Response, region_id: str, options: Annotated[FileOptions, Query()]
) -> JobStatus:
    """Add a file's events to the region. The body is the file, in any format that Aftlight reads."""
    if options.time_zone:
        parse_zone(options.time_zone)
    stored = {**options.model_dump(exclude={"column"}), "columns": parse_columns(options.column)}
    upload_id = store_upload(actor.session, get_region(actor.session, region_id).id, content, stored)
    return _start(actor, response, region_id, requests.Import(catalog=upload_id))


@router.post("/regions/{region_id}/backfills", status_code=202)
def start_backfill(actor: Admin, response: Response, region_id: str, request: requests.Backfill) -> JobStatus:
    """Read past earthquakes from the region's feed."""
    return _start(actor, response, region_id, request)


@router.post("/regions/{region_id}/trainings", status_code=202)
def start_training(
    actor: Admin, response: Response, region_id: str, request: requests.Training | None = None
) -> JobStatus:
    """The result names a new model version, which is not activated."""
    return _start(actor, response, region_id, request or requests.Training())


@router.post("/regions/{region_id}/tests", status_code=202)
def start_test(
    actor: Admin, response: Response, region_id: str, request: requests.Testing | None = None
) -> JobStatus:
    return _start(actor, response, region_id, request or requests.Testing())


@router.get("/jobs")
def list_jobs(
    actor: Admin, region: str | None = None, limit: Limit = 50, cursor: Cursor = None
) -> Page[JobBrief]:
    query = select(JobRow) if region is None else select(JobRow).where(JobRow.region_id == region)
    return newest_first(actor.session, query, JobRow.id, JobBrief.model_validate, limit, cursor)


@router.get("/jobs/{job_id}")
def read_job(actor: Admin, job_id: Serial) -> JobStatus:
    return JobStatus.model_validate(requests.job_row(actor.session, job_id))


@router.get("/jobs/{job_id}/report", response_class=HTMLResponse)
def read_report(actor: Admin, job_id: Serial) -> Response:
    """A test's report, as one self-contained page."""
    report = requests.job_row(actor.session, job_id).report
    if report is None:
        raise NotFoundError(f"job {job_id} has no report")
    return report_response(report)
