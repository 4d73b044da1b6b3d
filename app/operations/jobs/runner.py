"""Running a job, and recording its progress and its end."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress

from aftlight.errors import InputError
from app.forecasting.regions.stored import get_region
from app.foundation.clock import real_time
from app.foundation.db.faults import DATABASE_FAULTS, in_words
from app.foundation.db.locks import try_lock
from app.foundation.running.service import Service
from app.operations.jobs import history, research
from app.operations.jobs.context import Job, Outcome
from app.operations.jobs.requests import OUT_OF_MEMORY, job_row

log = logging.getLogger(__name__)
_MOST_ATTEMPTS = 5
_PROGRESS_EVERY_SECONDS = 0.5
_WORK: dict[str, Callable[[Job], Outcome]] = {
    "import": history.import_catalog,
    "backfill": history.backfill,
    "training": research.train_region,
    "testing": research.evaluate_region,
}


def _update(service: Service, job_id: int, **values: object) -> None:
    with service.transaction() as session:
        row = job_row(session, job_id)
        for name, value in values.items():
            setattr(row, name, value)


def _reporter(service: Service, job_id: int) -> Callable[[str, float], None]:
    last_step, last_time = "", 0.0

    def report(step: str, done: float) -> None:
        nonlocal last_step, last_time
        if step != last_step or time.monotonic() - last_time > _PROGRESS_EVERY_SECONDS:
            last_step, last_time = step, time.monotonic()
            _update(service, job_id, step=step, progress=done)

    return report


def run_job(service: Service, job_id: int) -> bool:
    """Whether the job has now ended. Running it again after a crash is safe."""
    with try_lock(service.engine, f"job {job_id}") as ours:
        if not ours:
            return False
        with service.transaction() as session:
            row = job_row(session, job_id)
            if row.finished_at:
                return True
            row.state, row.attempts = "running", row.attempts + 1
            settings = get_region(session, row.region_id).settings
        job = Job(service, settings, row.parameters, _reporter(service, job_id))
        ending: dict[str, object] = {"state": "failed"}
        try:
            if row.attempts > _MOST_ATTEMPTS:
                raise InputError(row.error or f"its process was stopped {_MOST_ATTEMPTS} times")
            outcome = _WORK[row.kind](job)._asdict()
            ending = {"state": "succeeded", "step": "Done", "progress": 1, "error": None, **outcome}
        except MemoryError:
            ending["error"] = OUT_OF_MEMORY
        except InputError as error:
            ending["error"] = str(error).replace("\x00", "")
        except DATABASE_FAULTS as error:
            with suppress(*DATABASE_FAULTS):
                _update(service, job_id, error=f"the database failed: {in_words(error)}")
            raise
        except Exception as error:
            log.exception("job %d failed", job_id)
            ending["error"] = f"an internal error ({type(error).__name__}); the worker's log has the cause"
        _update(service, job_id, finished_at=real_time(), **ending)
        return True
