"""Answers that a crowd asks for, kept in memory and checked against the database on every request."""

import asyncio
import re
import time
from collections import OrderedDict
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from fastapi import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.forecasting.reading import EDITIONS
from app.foundation.db.quick import QuickReads, SharedRead
from app.foundation.running.service import Service
from app.web.api.access import is_reader
from app.web.languages import language_wishes

# None of these depends on who asks.
_PAGES = re.compile(r"/|/(sequences|regions)/[^/]+")
_OF_SEQUENCES_ALONE = re.compile(r"/v1/sequences(\.geojson|/[^/]+)?|/basemap\.json")
_OF_SEQUENCES_AND_TIME = re.compile(
    r"/v1/sequences/[^/]+/(forecasts|rates|forecast\.json|outlook(\.geojson)?)"
)
# After the first age one request builds the answer again. Until the second, the others need not wait for it.
_RENEW_SECONDS, _OLDEST_SECONDS = 2, 4
_PATIENCE_SECONDS = 8
_MOST_BYTES, _KEY_BYTES = 64 * 2**20, 4096
_Edition = tuple[Any, ...]


@dataclass(frozen=True)
class _Kept:
    edition: _Edition
    # By the machine's clock and by the service's, which may run faster.
    built: tuple[float, datetime]
    headers: list[tuple[bytes, bytes]]
    body: bytes

    def age_seconds(self, now: datetime) -> float:
        return max(time.monotonic() - self.built[0], abs((now - self.built[1]).total_seconds()))

    async def answer(self, request: Request, send: Send) -> None:
        status, headers, body = 200, self.headers, self.body
        etag = dict(headers).get(b"etag")
        if etag and etag.decode() in request.headers.get("if-none-match", ""):
            status, body = 304, b""
            headers = [each for each in headers if not each[0].startswith(b"content-")]
        await send({"type": "http.response.start", "status": status, "headers": list(headers)})
        await send({"type": "http.response.body", "body": body})


class AnswerCache:
    """A change to any sequence, or data that turn stale, ends every kept answer at once."""

    def __init__(self, app: ASGIApp, service: Service, quick: QuickReads) -> None:
        self._app, self._service, self._editions = app, service, SharedRead(quick, EDITIONS, service.clock)
        self._kept: OrderedDict[Hashable, _Kept] = OrderedDict()
        self._building: dict[Hashable, asyncio.Event] = {}
        self._bytes = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        found = self._key(request := Request(scope)) if scope.get("method") == "GET" else None
        edition = await self._editions.read() if found and await is_reader(request, self._service) else None
        if found is None or edition is None:
            return await self._app(scope, receive, send)
        key, ages = found
        # The last column changes with every poll, which the sequences themselves do not.
        edition = edition if ages else tuple(row[:-1] for row in edition)
        building = self._building.get((key, edition))
        oldest = (_OLDEST_SECONDS if building else _RENEW_SECONDS) if ages else float("inf")
        kept = self._kept.get(key)
        if kept and kept.edition == edition and kept.age_seconds(self._service.clock()) < oldest:
            self._kept.move_to_end(key)
            return await kept.answer(request, send)
        if building is None:
            return await self._build(key, edition, scope, receive, send)
        with suppress(TimeoutError):
            await asyncio.wait_for(building.wait(), _PATIENCE_SECONDS)
        if (built := self._kept.get(key)) and built is not kept and built.edition == edition:
            return await built.answer(request, send)
        return await self._app(scope, receive, send)

    def _key(self, request: Request) -> tuple[Hashable, bool] | None:
        """What tells this answer from others, and whether time alone changes it."""
        path, query = request.scope["path"], request.scope["query_string"]
        if _PAGES.fullmatch(path):
            # Links that are shared carry all kinds of tracking parameters, which no page reads.
            return (path, language_wishes(request)), True
        if _OF_SEQUENCES_ALONE.fullmatch(path):
            return (path, query), "open" in request.query_params
        return ((path, query), True) if _OF_SEQUENCES_AND_TIME.fullmatch(path) else None

    async def _build(
        self, key: Hashable, edition: _Edition, scope: Scope, receive: Receive, send: Send
    ) -> None:
        built, messages = (time.monotonic(), self._service.clock()), []

        async def hold(message: Message) -> None:
            messages.append(message)

        # A 304 could not be kept.
        asked = [each for each in scope["headers"] if each[0] != b"if-none-match"]
        done = self._building[key, edition] = asyncio.Event()
        try:
            await self._app({**scope, "headers": asked}, receive, hold)
            start, *parts = messages
            kept = _Kept(edition, built, start["headers"], b"".join(each["body"] for each in parts))
            if start["status"] == 200:
                self._keep(key, kept)
        finally:
            del self._building[key, edition]
            done.set()
        if start["status"] == 200:
            return await kept.answer(Request(scope), send)
        for message in messages:
            await send(message)
        return None

    def _keep(self, key: Hashable, kept: _Kept) -> None:
        if old := self._kept.pop(key, None):
            self._bytes -= len(old.body) + _KEY_BYTES
        self._kept[key] = kept
        self._bytes += len(kept.body) + _KEY_BYTES
        while self._bytes > _MOST_BYTES:
            self._bytes -= len(self._kept.popitem(last=False)[1].body) + _KEY_BYTES
