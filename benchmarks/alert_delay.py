"""From a feed's answer to the webhook's arrival, through a real worker, with simulated earthquakes."""

import queue
import statistics
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

from aftlight.catalog import Catalog, Event
from aftlight.region import Feed
from aftlight.shipped import load_region
from aftlight.times import DAY, SECOND, to_us
from app.access.audit import Actor
from app.alerts.subscriptions import Choices, save_subscription
from app.clock import real_time
from app.demo.fdsn_server import Reply, replay, serve_on_loopback
from app.regions.stored import install_region
from app.running.child_processes import python_module, spawn, stop
from app.running.supervisor import child_environment
from app.sources.polling import poll_region
from benchmarks.common import report, scratch_service

_ROUNDS = 12


def main() -> None:
    events = [Event(to_us(real_time()) - day * DAY, 34, -116, 8, 2.5, id=f"old{day}") for day in (3, 2, 1)]
    answered: dict[str, float] = {}
    arrivals: queue.Queue[float] = queue.Queue()

    def respond(path: str, query: dict[str, str]) -> Reply:
        newest, reply = events[-1].id, replay(Catalog.of(events), real_time)(path, query)
        if f"{newest}|" in reply.body:
            answered.setdefault(newest, time.perf_counter())
        return reply

    class Subscriber(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            arrivals.put(time.perf_counter())
            self.send_response_only(204)
            self.end_headers()

    subscriber = HTTPServer(("127.0.0.1", 0), Subscriber)
    threading.Thread(target=subscriber.serve_forever, daemon=True).start()
    delays = []
    with scratch_service() as service, serve_on_loopback(respond) as feed:
        with service.transaction() as session:
            install_region(
                session,
                load_region("california").model_copy(update={"feeds": (Feed(url=feed, poll_seconds=1),)}),
            )
            url = f"http://127.0.0.1:{subscriber.server_port}"
            save_subscription(Actor(session, "benchmark"), Choices(url=url, types=["sequence.opened"]))
        poll_region(service, "california")
        allowed = {"AFTLIGHT_WEBHOOK_ALLOWED_NETWORKS": "127.0.0.1/32", "AFTLIGHT_LOG_LEVEL": "WARNING"}
        worker = spawn(python_module("worker"), env=child_environment(service) | allowed)
        try:
            for n in range(_ROUNDS):
                events.append(Event(to_us(real_time()) - SECOND, 34.5 + n / 5, -118, 8, 5.0, id=f"new{n}"))
                delays.append(arrivals.get(timeout=60) - answered[f"new{n}"])
                time.sleep(1.5)
        finally:
            stop(worker)
    measured = f"median {statistics.median(delays):.2f} s, worst of {_ROUNDS} {max(delays):.2f} s"
    report("Feed's answer to webhook's arrival", measured, "under 2 s")


if __name__ == "__main__":
    main()
