"""Reads on the event loop, for checking kept answers, whose cost a thread and the ORM would double."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any

import psycopg
from sqlalchemy import ClauseElement, Engine, text

from app.foundation.clock import Clock
from app.foundation.db.connect import async_pool
from app.foundation.db.faults import DATABASE_FAULTS

_ANYTHING = text("SELECT 1")


class QuickReads:
    def __init__(self, engine: Engine) -> None:
        # It is opened by a request, which would ask for a second connection while the first was being made.
        self._pool = async_pool(engine, min_size=0, max_size=8, timeout=5, kwargs={"autocommit": True})
        self._compile = cache(lambda statement: statement.compile(dialect=engine.dialect))

    async def rows(self, statement: ClauseElement, values: Mapping[str, Any]) -> list[Any]:
        """`statement` must be a constant, as its SQL is kept."""
        compiled = self._compile(statement)
        if self._pool.closed:
            await self._pool.open()
        try:
            return await self._fetch(compiled.string, {**compiled.params, **values})
        except psycopg.OperationalError:
            # After a restart of the database, every pooled connection is dead.
            await self._pool.check()
            return await self._fetch(compiled.string, {**compiled.params, **values})

    async def answers(self) -> bool:
        try:
            return bool(await self.rows(_ANYTHING, {}))
        except psycopg.Error:
            return False

    async def _fetch(self, sql: str, values: Mapping[str, Any]) -> list[Any]:
        async with self._pool.connection() as connection:
            return await (await connection.execute(sql, values)).fetchall()

    async def close(self) -> None:
        await self._pool.close()


class SharedRead:
    """Requests that come together share one query. None is answered by a query that began before it came."""

    def __init__(self, quick: QuickReads, statement: ClauseElement, clock: Clock) -> None:
        self._quick, self._statement, self._clock = quick, statement, clock
        self._running: asyncio.Task[tuple[Any, ...] | None] | None = None
        self._next: asyncio.Task[tuple[Any, ...] | None] | None = None

    async def read(self) -> tuple[Any, ...] | None:
        """None if the database does not answer."""
        self._next = self._next or asyncio.create_task(self._ask())
        return await asyncio.shield(self._next)

    async def _ask(self) -> tuple[Any, ...] | None:
        if self._running and not self._running.done():
            await asyncio.wait([self._running], timeout=1)
        self._running, self._next = self._next, None
        with suppress(*DATABASE_FAULTS):
            return tuple(await self._quick.rows(self._statement, {"now": self._clock()}))
        return None
