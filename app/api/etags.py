"""Answers with ETags, and a cache of those that are costly to build."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable, Hashable

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool

_CACHE_BYTES = 32 * 2**20
_KEY_BYTES = 4096


class Tagged:
    def __init__(self, text: str, media_type: str = "application/json") -> None:
        self.body, self._media_type = text.encode(), media_type
        self._tag = f'"{hashlib.sha1(self.body, usedforsecurity=False).hexdigest()}"'

    def answer(self, request: Request) -> Response:
        """304 if the client has it already."""
        headers = {"ETag": self._tag, "Cache-Control": "no-cache"}
        if self._tag in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        return Response(self.body, media_type=self._media_type, headers=headers)


class AnswerCache:
    """A key must hold everything that its answer depends on; nothing expires by time."""

    def __init__(self) -> None:
        self._answers: OrderedDict[Hashable, Tagged] = OrderedDict()
        self._bytes = 0

    async def get(self, key: Hashable | None, build: Callable[[], Tagged]) -> Tagged:
        """`build` runs in a thread. With no key, its answer is not kept."""
        found = self._answers.get(key) or await run_in_threadpool(build)
        if key is not None and key not in self._answers:
            self._answers[key] = found
            self._bytes += len(found.body) + _KEY_BYTES
            while self._bytes > _CACHE_BYTES:
                self._bytes -= len(self._answers.popitem(last=False)[1].body) + _KEY_BYTES
        return found
