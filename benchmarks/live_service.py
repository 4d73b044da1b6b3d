"""The API and the worker as real processes, with a feed and a subscriber on loopback."""

import queue
import statistics
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx

from aftlight.basics.times import DAY, SECOND, iso, to_us
from aftlight.catalogs.catalog import Catalog, Event
from aftlight.regions.region import Feed
from app.cli.demo.fdsn_server import Reply, replay, serve_on_loopback
from app.foundation.access.audit import Actor
from app.foundation.access.keys import create_key
from app.foundation.clock import real_time
from app.foundation.running.child_processes import python_module, spawn, stop
from app.foundation.running.service import Service
from app.foundation.running.supervisor import address, child_environment, listen
from benchmarks.simulated_region import NOW, Stage, fill, simulated_region

_ENVIRONMENT = {
    "AFTLIGHT_WEBHOOK_ALLOWED_NETWORKS": "127.0.0.1/32",
    "AFTLIGHT_LOG_LEVEL": "ERROR",
    # The whole crowd has one address.
    "AFTLIGHT_READS_PER_MINUTE": "100000000",
}


@dataclass
class LiveService:
    past: Catalog
    api: httpx.Client = field(init=False)
    news: list[Event] = field(default_factory=list)
    # When the feed first gave each new event, and when each webhook came.
    answered: dict[str, float] = field(default_factory=dict)
    arrivals: queue.Queue[tuple[float, bytes]] = field(default_factory=queue.Queue)

    def respond(self, path: str, query: dict[str, str]) -> Reply:
        news = list(self.news)
        is_recent = query.get("starttime", "") > iso(NOW - timedelta(days=30))
        past = self.past[self.past.time_us.searchsorted(to_us(NOW) - 31 * DAY) :] if is_recent else self.past
        reply = replay(Catalog.join([past, Catalog.of(news)]), real_time)(path, query)
        if news and f"{news[-1].id}|" in reply.body:
            self.answered.setdefault(news[-1].id, time.perf_counter())
        return reply

    def strike(self, magnitude: float = 5.0) -> str:
        """Publish a mainshock, outside every earlier one's circle."""
        number = len(self.news)
        place = 22 + number % 10, -112 + number // 10
        self.news.append(Event(to_us(real_time()) - SECOND, *place, 8, magnitude, id=f"new{number}x"))
        return self.news[-1].id

    def webhook_time(self, event_id: str, patience_seconds: float = 120) -> float:
        while event_id.encode() not in (arrival := self.arrivals.get(timeout=patience_seconds))[1]:
            pass
        return arrival[0]

    def alert_delays(self, rounds: int, *, from_publishing: bool = False) -> str:
        """From the feed's answer, or from the event's appearance in the feed, to the webhook's arrival."""
        delays = []
        for _ in range(rounds):
            event_id, published = self.strike(), time.perf_counter()
            arrived = self.webhook_time(event_id)
            delays.append(arrived - (published if from_publishing else self.answered[event_id]))
            time.sleep(1.3)
        return f"median {statistics.median(delays):.2f} s, worst of {rounds} {max(delays):.2f} s"


@contextmanager
def live_service(service: Service, past: Catalog) -> Iterator[LiveService]:
    """The feed is polled every second."""
    live = LiveService(past)

    class Subscriber(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            live.arrivals.put((time.perf_counter(), self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response_only(204)
            self.end_headers()

    with ExitStack() as stack:
        subscriber = stack.enter_context(HTTPServer(("127.0.0.1", 0), Subscriber))
        threading.Thread(target=subscriber.serve_forever, daemon=True).start()
        stack.callback(subscriber.shutdown)
        feed = Feed(url=stack.enter_context(serve_on_loopback(live.respond)), poll_seconds=1)
        fill(service, simulated_region(feed), Stage(past))
        with service.transaction() as session:
            key = create_key(Actor(session, "benchmark"), "admin", "")[1]
        listener = stack.enter_context(listen("127.0.0.1", 0))
        environment, handle = child_environment(service) | _ENVIRONMENT, listener.fileno()
        stack.callback(
            stop, spawn(python_module("app.web.server", str(handle)), env=environment, pass_fds=[handle])
        )
        stack.callback(stop, spawn(python_module("worker"), env=environment))
        live.api = stack.enter_context(
            httpx.Client(base_url=address(listener), headers={"Authorization": f"Bearer {key}"}, timeout=60)
        )
        hook = {"url": f"http://127.0.0.1:{subscriber.server_port}", "types": ["sequence.opened"]}
        live.api.post("/v1/admin/webhooks", json=hook).raise_for_status()
        live.webhook_time(live.strike())
        yield live
