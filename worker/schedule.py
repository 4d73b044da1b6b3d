"""The timetable: for each stored region, a live poll and the slower work beside it."""

import logging
import time
from collections.abc import Callable
from datetime import UTC
from functools import partial

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from app.alerts.delivery import OVERDUE_SECONDS, wake_overdue
from app.clock import real_time
from app.db.faults import DATABASE_FAULTS, in_words, is_disconnection
from app.monitoring.heartbeat import beat, ping_monitor
from app.monitoring.readiness import HEARTBEAT_SECONDS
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
_LONGEST_POLL_SECONDS = 600


class Schedule:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._periods: dict[str, float] = {}
        # By region: what ended its last poll, and when the one that is under way began.
        self._faults: dict[str, str] = {}
        self._polling_since: dict[str, float] = {}
        self._ping_at = 0.0
        self.scheduler = BackgroundScheduler(
            executors={"default": ThreadPoolExecutor(_MOST_THREADS)},
            job_defaults={"coalesce": True, "max_instances": 1, "misfire_grace_time": None},
            timezone=UTC,
        )
        self.every(2, "follow regions", self._follow_regions)
        self.every(HEARTBEAT_SECONDS, "heartbeat", self._beat)
        self.every(1, "ping", self._ping)
        self.every(OVERDUE_SECONDS, "overdue deliveries", partial(wake_overdue, service))

    def every(self, seconds: float, name: str, work: Callable[[], object]) -> None:
        def guarded() -> None:
            try:
                work()
            except DATABASE_FAULTS as error:
                log.warning("%s: the database is not available: %s", name, in_words(error))

        self.scheduler.add_job(
            guarded,
            "interval",
            seconds=seconds,
            id=name,
            name=name,
            next_run_time=real_time(),
            replace_existing=True,
        )

    def _poll(self, region_id: str) -> None:
        self._polling_since[region_id] = time.monotonic()
        try:
            poll_live(self._service, region_id, only_if_due=True)
            self._faults.pop(region_id, None)
        except Exception as error:
            # The heartbeat itself shows a lost connection, and shows its end sooner.
            if not is_disconnection(error):
                self._faults[region_id] = f"the poll of {region_id} failed: {in_words(error)}"
            raise
        finally:
            del self._polling_since[region_id]

    def _beat(self) -> None:
        long_ago = time.monotonic() - _LONGEST_POLL_SECONDS
        hung = [
            f"the poll of {name} hangs" for name, at in self._polling_since.copy().items() if at < long_ago
        ]
        if hung:
            log.error("; ".join(hung))
        beat(self._service, "; ".join([*self._faults.copy().values(), *hung]) or None)

    def _ping(self) -> None:
        if self._service.settings.heartbeat_url and time.monotonic() >= self._ping_at:
            period = self._service.settings.heartbeat_seconds
            wait = period if ping_monitor(self._service) else min(period, HEARTBEAT_SECONDS)
            self._ping_at = time.monotonic() + wait

    def _follow_regions(self) -> None:
        with self._service.transaction() as session:
            regions = all_regions(session)
        for region in regions:
            feeds = region.settings.feeds
            period = feeds[0].poll_seconds if feeds else _WITHOUT_FEED_SECONDS
            if self._periods.get(region.id) != period:
                self._periods[region.id] = period
                self.every(period, f"poll {region.id}", partial(self._poll, region.id))
                tend = partial(tend_history, self._service, region.id, only_if_due=True)
                self.every(min(period, _HISTORY_SECONDS), f"history {region.id}", tend)
