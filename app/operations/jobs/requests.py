"""What can be asked of a job, and asking for it."""

from datetime import UTC, datetime
from typing import ClassVar, Literal, Self

from pydantic import AwareDatetime, Field, model_validator
from sqlalchemy.orm import Session

from aftlight.basics.schema import Document, Text
from app.forecasting.regions.model_versions import load_nestore
from app.forecasting.regions.stored import get_region
from app.foundation.access.audit import Actor
from app.foundation.clock import real_time
from app.foundation.db.admin_tables import JobRow
from app.foundation.db.queues import RUN_JOB, enqueue
from app.foundation.errors import ConflictError, NotFoundError
from app.foundation.running.service import Service
from app.operations.jobs.uploads import upload_row

OUT_OF_MEMORY = (
    "the job ran out of memory, or its process was killed; give the worker more memory, "
    "or send the catalogue in smaller files"
)
_EARLIEST, _LATEST = datetime(1800, 1, 1, tzinfo=UTC), datetime(3000, 1, 1, tzinfo=UTC)


class Request(Document):
    kind: ClassVar[str]

    def check(self, session: Session, region_id: str) -> None:
        """Refuse at once what is sure to fail later."""


class Import(Request):
    kind = "import"
    catalog: int


class Backfill(Request):
    kind = "backfill"
    start: AwareDatetime = Field(ge=_EARLIEST, le=_LATEST)
    end: AwareDatetime | None = Field(None, ge=_EARLIEST, le=_LATEST, description="Default: now.")

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.end and self.end <= self.start:
            raise ValueError("end must be after start")
        return self

    def check(self, session: Session, region_id: str) -> None:
        if not get_region(session, region_id).settings.feeds:
            raise ConflictError(f"region {region_id} has no feed to backfill from")


class Studying(Request):
    catalog: int | None = Field(
        None, ge=1, lt=2**62, description="An upload's id. Default: all of the region's stored events."
    )
    method: Literal["window", "etas"] | None = Field(None, description="Default: the region's.")
    repenese: bool = True
    thresholds_from: Text | None = Field(None, description="A model version whose thresholds are kept.")
    seed: int = Field(0, ge=0, lt=2**32)

    def check(self, session: Session, region_id: str) -> None:
        if self.catalog is not None:
            upload_row(session, region_id, self.catalog)
        if self.thresholds_from is not None:
            load_nestore(session, region_id, self.thresholds_from)


class Training(Studying):
    kind = "training"
    model_kind: Literal["nestore", "calibrated", "etas"] = "nestore"


class Testing(Studying):
    kind = "testing"
    split: Literal["kfold", "chronological", "autotest"] = "kfold"
    folds: int = Field(3, ge=2, le=100)
    split_at: AwareDatetime | None = Field(None, ge=_EARLIEST, le=_LATEST)
    model: Text | None = Field(None, description="A model version to test as it is, without training.")

    def check(self, session: Session, region_id: str) -> None:
        super().check(session, region_id)
        if self.model is not None:
            load_nestore(session, region_id, self.model)


def job_row(session: Session, job_id: int) -> JobRow:
    row = session.get(JobRow, job_id)
    if row is None:
        raise NotFoundError(f"there is no job {job_id}")
    return row


def start_job(actor: Actor, region_id: str, request: Request) -> JobRow:
    session = actor.session
    request.check(session, get_region(session, region_id).id)
    session.add(row := JobRow(region_id=region_id, kind=request.kind, parameters=request.as_json()))
    session.flush()
    # One region's jobs run in the order asked, so that training may follow an upload at once.
    enqueue(session, RUN_JOB, lock=f"jobs {region_id}", job_id=row.id)
    actor.record(f"{request.kind}.start", region_id, job=row.id, **row.parameters)
    return row


def note_killed(service: Service, job_id: int) -> None:
    """The system ends a process in this way when memory runs out. The job is tried once more."""
    with service.transaction() as session:
        row = job_row(session, job_id)
        if row.error == OUT_OF_MEMORY:
            row.state, row.finished_at = "failed", real_time()
        elif row.finished_at is None:
            row.error = OUT_OF_MEMORY
