"""Answering a crowd's questions about places ahead of the routes, which cost more than the answer does.

No cache may keep a visitor's place, so each is worked out. Anything unusual is left to the route.
"""

import asyncio
import re
from collections.abc import Hashable
from typing import Any

from fastapi import Request, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from app.forecasting.shaking.reading import STATES, place_shaking, shaking_in_memory
from app.foundation.db.quick import QuickReads, SharedRead
from app.foundation.running.service import Service
from app.web.api.access import is_reader

_PLAIN_DEGREES = re.compile(rb"(?:^|&)(latitude|longitude)=(-?\d{1,3}(?:\.\d+)?)(?=&|$)")


def _place(scope: Scope) -> tuple[float, float] | None:
    if scope.get("method") != "GET" or scope["path"] != "/v1/shaking":
        return None
    given = dict(_PLAIN_DEGREES.findall(scope["query_string"]))
    if len(given) < 2:
        return None
    latitude, longitude = float(given[b"latitude"]), float(given[b"longitude"])
    return (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 180 else None


class PlaceAnswers:
    def __init__(self, app: ASGIApp, service: Service, quick: QuickReads) -> None:
        self._app = app
        self._service = service
        self._states = SharedRead(quick, STATES, service.clock)
        self._together: dict[Hashable, str | None] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        place = _place(scope)
        states = (
            await self._states.read() if place and await is_reader(Request(scope), self._service) else None
        )
        body = self._body(place, states) if place and states else None
        answer = self._app if body is None else Response(body, media_type="application/json")
        return await answer(scope, receive, send)

    def _body(self, place: tuple[float, float], states: tuple[Any, ...]) -> str | None:
        """Requests that waited for the same query share it. It is forgotten before any other can come."""
        if (place, states) not in self._together:
            regions = shaking_in_memory(states)
            self._together[place, states] = (
                place_shaking(regions, *place).model_dump_json() if regions else None
            )
            asyncio.get_running_loop().call_soon(self._together.clear)
        return self._together[place, states]
