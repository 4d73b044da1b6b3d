"""The timetable: for each stored region, a live poll and the slower work beside it."""

import logging
from collections.abc import Callable
from datetime import UTC
from functools import partial

import psycopg
from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from sqlalchemy.exc import OperationalError

from app.alerts.delivery import OVERDUE_SECONDS, wake_overdue
from app.clock import real_time
from app.monitoring.readiness import HEARTBEAT_SECONDS, beat
from app.regions.stored import all_regions
from app.running.service import Service
from app.sources.history import tend_history
from app.sources.polling import poll_live

log = logging.getLogger(__name__)
_WITHOUT_FEED_SECONDS = 2
# So that history starts to fill soon after a first poll, however seldom the feed is polled.
_HISTORY_SECONDS = 5
# Threads start only as needed. One for each region means that a hung feed delays no other.
_MOST_THREADS = 500


class Schedule:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._periods: dict[str, float] = {}
        self.scheduler = BackgroundScheduler(
            executors={"default": ThreadPoolExecutor(_MOST_THREADS)},
            job_defaults={"coalesce": True, "max_instances": 1, "misfire_grace_time": None},
            timezone=UTC,
        )
        self.every(2, "follow regions", self._follow_regions)
        self.every(HEARTBEAT_SECONDS, "heartbeat", partial(beat, service))
        self.every(OVERDUE_SECONDS, "overdue deliveries", partial(wake_overdue, service))

    def every(self, seconds: float, name: str, work: Callable[[], object]) -> None:
        def guarded() -> None:
            try:
                work()
            except (OperationalError, psycopg.OperationalError) as error:
                log.warning("%s: the database is not available: %s", name, str(error).partition("\n")[0])

        self.scheduler.add_job(
            guarded,
            "interval",
            seconds=seconds,
            id=name,
            name=name,
            next_run_time=real_time(),
            replace_existing=True,
        )

    def _follow_regions(self) -> None:
        with self._service.transaction() as session:
            regions = all_regions(session)
        for region in regions:
            feeds = region.settings.feeds
            period = feeds[0].poll_seconds if feeds else _WITHOUT_FEED_SECONDS
            if self._periods.get(region.id) != period:
                self._periods[region.id] = period
                poll = partial(poll_live, self._service, region.id, only_if_due=True)
                self.every(period, f"poll {region.id}", poll)
                tend = partial(tend_history, self._service, region.id, only_if_due=True)
                self.every(min(period, _HISTORY_SECONDS), f"history {region.id}", tend)
