"""Reads on the event loop, for the two busiest routes, whose cost a thread and the ORM would double."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import psycopg
from psycopg_pool import AsyncConnectionPool
from sqlalchemy import ClauseElement, Engine

from app.db.connect import libpq_url


class QuickReads:
    def __init__(self, engine: Engine) -> None:
        options = {"autocommit": True, "options": "-c timezone=UTC", "connect_timeout": 10}
        self._pool = AsyncConnectionPool(
            libpq_url(engine), min_size=1, max_size=8, open=False, timeout=5, kwargs=options
        )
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

    async def _fetch(self, sql: str, values: Mapping[str, Any]) -> list[Any]:
        async with self._pool.connection() as connection:
            return await (await connection.execute(sql, values)).fetchall()

    async def close(self) -> None:
        await self._pool.close()
