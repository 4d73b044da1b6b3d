"""A local FDSN event service that reveals a catalogue, or a recording of a feed, as a clock advances."""

import math
import socket
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from aftlight.basics.times import from_us, iso, parse_iso, to_us
from aftlight.catalogs.catalog import Catalog, Event, derived_id
from aftlight.catalogs.formats.feed_recording import FeedRecording
from app.foundation.clock import Clock

HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID"
    "|MagType|Magnitude|MagAuthor|EventLocationName|EventType\n"
)
_CAP = 20_000


@dataclass(frozen=True)
class Reply:
    status: int
    body: str | bytes = ""
    headers: Mapping[str, str] = field(default_factory=dict)


Responder = Callable[[str, dict[str, str]], Reply]


def select_events(recording: FeedRecording, now_us: int, query: Mapping[str, str]) -> Catalog:
    """Apply the standard's bounds, all inclusive, to what the feed shows at a time."""
    start = to_us(parse_iso(query.get("starttime", "0002-01-01")))
    end = to_us(parse_iso(query.get("endtime", "9000-01-01")))
    catalog = recording.at(now_us, start, end)
    is_wanted = np.ones(len(catalog), bool)
    for name in ("latitude", "longitude", "magnitude"):
        values = getattr(catalog, name)
        least, most = float(query.get(f"min{name}", "-inf")), float(query.get(f"max{name}", "inf"))
        is_wanted &= (values >= least) & (values <= most)
    return catalog[is_wanted]


def _cell(text: str) -> str:
    return " ".join(text.replace("|", "/").split())


def _row(event: Event) -> str:
    name = _cell(event.id or derived_id(*event[:3], event.magnitude))
    depth = "" if math.isnan(event.depth_km) else event.depth_km
    return (
        f"{name}|{iso(from_us(event.time_us))}|{event.latitude}|{event.longitude}|{depth}|||||"
        f"{_cell(event.magnitude_type)}|{event.magnitude}||"
        f"{_cell(event.details.place)}|{_cell(event.event_type)}\n"
    )


def fdsn_text(catalog: Catalog) -> str:
    return HEADER + "".join(map(_row, catalog))


def replay(events: Catalog | FeedRecording, clock: Clock) -> Responder:
    recording = FeedRecording.of(events) if isinstance(events, Catalog) else events

    def respond(path: str, query: dict[str, str]) -> Reply:
        if path != "/fdsnws/event/1/query":
            return Reply(404, "Only /fdsnws/event/1/query is served.")
        try:
            found = select_events(recording, to_us(clock()), query)
        except ValueError as error:
            return Reply(400, str(error))
        if len(found) > _CAP:
            return Reply(413, f"More than {_CAP} events match.")
        return Reply(200, fdsn_text(found)) if len(found) else Reply(204)

    return respond


@contextmanager
def serve_on_loopback(respond: Responder) -> Iterator[str]:
    """Yields the address."""
    connections: set[socket.socket] = set()

    class Handler(BaseHTTPRequestHandler):
        # Connections stay open, as an agency's do.
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def handle(self) -> None:
            connections.add(self.connection)
            try:
                with suppress(ConnectionError):
                    super().handle()
            finally:
                connections.discard(self.connection)

        def do_GET(self) -> None:
            parts = urlsplit(self.path)
            reply = respond(parts.path, dict(parse_qsl(parts.query)))
            body = reply.body.encode() if isinstance(reply.body, str) else reply.body
            headers = {"Content-Type": "text/plain; charset=utf-8", "Content-Length": str(len(body))}
            headers["Date"] = self.date_time_string()
            if "Content-Length" in reply.headers:
                # It may be untrue, and then only the end of the connection ends the body.
                headers["Connection"] = "close"
                self.close_connection = True
            phrase = self.responses.get(reply.status, ("",))[0]
            lines = [f"{self.protocol_version} {reply.status} {phrase}"]
            lines += [f"{name}: {value}" for name, value in {**headers, **reply.headers}.items()]
            # In one piece, so that the client is woken once.
            self.wfile.write("\r\n".join([*lines, "", ""]).encode("latin-1") + body)

        def log_message(self, format: str, *args: object) -> None:
            """Keep the terminal for forecasts."""

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            # This wakes the server, which otherwise looks for its end only twice a second.
            with suppress(OSError):
                server.socket.shutdown(socket.SHUT_RDWR)
            server.shutdown()
            for connection in connections.copy():
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)
