"""The timetable: for each stored region, a live poll and the slower work beside it."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from app.alerts.delivery import OVERDUE_SECONDS, wake_overdue
from app.forecasting.regions.stored import all_regions
from app.foundation.clock import StepWatch
from app.foundation.db.faults import DATABASE_FAULTS, in_words, is_disconnection
from app.foundation.running.service import Service
from app.operations.monitoring.heartbeat import beat, follow_step_back, ping_monitor
from app.operations.monitoring.readiness import HEARTBEAT_SECONDS
from app.operations.sources.history import tend_history
from app.operations.sources.polling import poll_live

log = logging.getLogger(__name__)
_WITHOUT_FEED_SECONDS = 2
# So that history starts to fill soon after a first poll, however seldom the feed is polled.
_HISTORY_SECONDS = 5
_TICK_SECONDS = 0.05
_LONGEST_POLL_SECONDS = 600


@dataclass
class _Job:
    seconds: float
    work: Callable[[], object]
    due: float


def _run(name: str, work: Callable[[], object]) -> None:
    try:
        work()
    except DATABASE_FAULTS as error:
        log.warning("%s: the database is not available: %s", name, in_words(error))
    except Exception:
        log.exception("%s failed", name)


class Scheduler:
    """Repeats jobs by the monotonic clock, which nobody can set."""

    def __init__(self) -> None:
        self._jobs: dict[str, _Job] = {}
        # One thread for each job means that a hung feed delays no other.
        self._runs: dict[str, threading.Thread] = {}
        self._is_stopping = False
        self._ticker = threading.Thread(target=self._keep_time, name="schedule", daemon=True)

    def every(self, seconds: float, name: str, work: Callable[[], object]) -> None:
        """The first run is at once. It replaces any job of that name."""
        self._jobs[name] = _Job(seconds, work, time.monotonic())

    def start(self) -> None:
        self._ticker.start()

    def shutdown(self) -> None:
        self._is_stopping = True
        self._ticker.join()
        for run in self._runs.values():
            run.join()

    def _keep_time(self) -> None:
        while not self._is_stopping:
            # A failure to start a thread must not end the schedule.
            _run("the schedule", self._start_due)
            # A timed wait on a lock follows the wall clock in some builds of Python. A sleep never does.
            time.sleep(_TICK_SECONDS)

    def _start_due(self) -> None:
        now = time.monotonic()
        for name, job in self._jobs.copy().items():
            if now < job.due:
                continue
            # Turns that were missed are dropped, and so is one that finds the last run unfinished.
            job.due = now + job.seconds - (now - job.due) % job.seconds
            if name not in self._runs or not self._runs[name].is_alive():
                run = threading.Thread(target=_run, args=[name, job.work], name=name, daemon=True)
                run.start()
                self._runs[name] = run


class Schedule:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._periods: dict[str, float] = {}
        # By region: what ended its last poll, and when the one that is under way began.
        self._faults: dict[str, str] = {}
        self._polling_since: dict[str, float] = {}
        self._ping_at = 0.0
        self._watch = StepWatch()
        self.scheduler = Scheduler()
        self.scheduler.every(2, "follow regions", self._follow_regions)
        self.scheduler.every(HEARTBEAT_SECONDS, "heartbeat", self._beat)
        self.scheduler.every(1, "ping", self._ping)
        self.scheduler.every(OVERDUE_SECONDS, "overdue deliveries", partial(wake_overdue, service))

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
        watch = StepWatch()
        follow_step_back(self._service, self._watch.step_back())
        self._watch = watch
        long_ago = time.monotonic() - _LONGEST_POLL_SECONDS
        polls = self._polling_since.copy()
        hung = [f"the poll of {name} hangs" for name, since in polls.items() if since < long_ago]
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
                self.scheduler.every(period, f"poll {region.id}", partial(self._poll, region.id))
                tend = partial(tend_history, self._service, region.id, only_if_due=True)
                self.scheduler.every(min(period, _HISTORY_SECONDS), f"history {region.id}", tend)
