"""Procrastinate workers: the tasks, and taking back those of a worker that died."""

import asyncio
import logging
import signal
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from procrastinate import App, PsycopgConnector, RetryStrategy

from app.alerts.delivery import deliver_due
from app.foundation.db.connect import async_pool
from app.foundation.db.faults import in_words
from app.foundation.db.queues import DELIVER, DELIVER_TO_FAILING, RUN_JOB
from app.foundation.running.child_processes import python_module, spawn
from app.foundation.running.service import Service
from app.foundation.running.supervisor import child_environment
from app.operations.jobs.requests import note_killed
from app.operations.monitoring.pruning import prune

log = logging.getLogger(__name__)
_CONCURRENCY = {RUN_JOB: 2, DELIVER: 32, DELIVER_TO_FAILING: 16}
_HEARTBEAT_SECONDS = 2
_DEAD_AFTER_SECONDS = 10


def _make_app(service: Service) -> App:
    pool = partial(async_pool, service.engine)
    app = App(connector=PsycopgConnector(pool_factory=pool, max_size=6, timeout=10))

    # The job itself counts its attempts and gives up.
    @app.task(name=RUN_JOB, queue=RUN_JOB, retry=RetryStrategy(wait=3))
    def run_job(job_id: int) -> None:
        command = python_module("worker.job_process", str(job_id))
        if code := spawn(command, env=child_environment(service)).wait():
            if code == -signal.SIGKILL:
                note_killed(service, job_id)
            raise ChildProcessError(f"job {job_id} stopped with code {code}")

    def deliver(subscription_id: int) -> None:
        deliver_due(service, subscription_id)

    # Procrastinate also needs a periodic task. With none, it does not notice when a worker's heartbeat or
    # listener dies with its connection.
    @app.periodic(cron="17 * * * *")
    @app.task(name="prune", queue=RUN_JOB)
    def prune_hourly(timestamp: int) -> None:
        prune(service)

    # These retries are for the database's failures; a subscriber's are scheduled by the delivery itself.
    for name in (DELIVER, DELIVER_TO_FAILING):
        app.task(name=name, queue=name, retry=RetryStrategy(wait=3))(deliver)
    return app


async def _work(app: App, queue: str) -> None:
    await app.run_worker_async(
        queues=[queue],
        concurrency=_CONCURRENCY[queue],
        install_signal_handlers=False,
        delete_jobs="always",
        fetch_job_polling_interval=1,
        update_heartbeat_interval=_HEARTBEAT_SECONDS,
        # A worker that is struck off while it only waits for the database would never register again.
        stalled_worker_timeout=86_400,
        shutdown_graceful_timeout=1,
    )


async def _take_back_stalled(app: App) -> None:
    for job in await app.job_manager.get_stalled_jobs(seconds_since_heartbeat=_DEAD_AFTER_SECONDS):
        await app.job_manager.retry_job(job)


async def _forever(name: str, step: Callable[[], Awaitable[None]]) -> None:
    """Procrastinate's worker stops when the database does."""
    while True:
        try:
            await step()
        except Exception as error:
            log.warning("%s: %s", name, in_words(error))
        await asyncio.sleep(_HEARTBEAT_SECONDS)


async def run_queues(service: Service) -> None:
    # Tasks run in this pool's threads, of which asyncio would allow only a few.
    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(2 * sum(_CONCURRENCY.values()) + 4))
    app = _make_app(service)

    async def session() -> None:
        async with app.open_async():
            workers = [_forever(f"queue {queue}", partial(_work, app, queue)) for queue in _CONCURRENCY]
            await asyncio.gather(*workers, _forever("stalled jobs", partial(_take_back_stalled, app)))

    await _forever("queues", session)
