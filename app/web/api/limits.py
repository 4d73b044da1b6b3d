"""Limits on how often a client may ask, and how much it may send."""

import math
import time

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from aftlight.basics.words import say
from app.foundation.settings import Settings
from app.web.api.problems import problem

_PROBES = ("/healthz", "/readyz")
_MOST_CLIENTS = 50_000
_LISTS = ("/events", "/places", "/places.csv")
_LIST_MEGABYTES = 32


class Buckets:
    """A token bucket for each client, holding a minute's allowance."""

    def __init__(self, per_minute: int) -> None:
        self._per_minute = per_minute
        self._levels: dict[str, tuple[float, float]] = {}

    def seconds_to_wait(self, client: str) -> float:
        now = time.monotonic()
        tokens, then = self._levels.pop(client, (self._per_minute, now))
        tokens = min(tokens + (now - then) * self._per_minute / 60, self._per_minute)
        self._levels[client] = tokens - (tokens >= 1), now
        if len(self._levels) > _MOST_CLIENTS:
            del self._levels[next(iter(self._levels))]
        return max(1 - tokens, 0) * 60 / self._per_minute


class Limits:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        self._reads, self._writes = Buckets(settings.reads_per_minute), Buckets(settings.writes_per_minute)

    def _megabytes(self, path: str) -> float:
        if path.endswith("/catalogs"):
            return self._settings.upload_max_megabytes
        return min(_LIST_MEGABYTES if path.endswith(_LISTS) else 1, self._settings.upload_max_megabytes)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["path"] in _PROBES:
            return await self._app(scope, receive, send)
        buckets = self._reads if scope["method"] in ("GET", "HEAD") else self._writes
        if wait := buckets.seconds_to_wait((scope.get("client") or ("",))[0]):
            headers = {"Retry-After": str(math.ceil(wait))}
            return await problem(Request(scope), 429, say("too many requests"), headers)(scope, receive, send)
        megabytes, received = self._megabytes(scope["path"]), 0
        too_large = say("the body is over the limit of {n} MB", n=f"{megabytes:g}")
        declared = dict(scope["headers"]).get(b"content-length", b"")
        if declared.isdigit() and int(declared) > megabytes * 2**20:
            return await problem(Request(scope), 413, too_large)(scope, receive, send)

        async def counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > megabytes * 2**20:
                raise HTTPException(413, too_large)
            return message

        return await self._app(scope, counting, send)
