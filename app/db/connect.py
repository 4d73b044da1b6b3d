"""Connections, locks and migrations."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, cast

import psycopg
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from alembic.util import CommandError
from sqlalchemy import Connection, Engine, create_engine, func, make_url, select
from sqlalchemy.exc import ArgumentError
from sqlalchemy.orm import Session

from aftlight.errors import InputError
from app.errors import SetupError

_APP = Path(__file__).parent.parent
# A wheel carries the folder inside the package; a checkout has it at the top.
_MIGRATIONS = _APP / "_migrations" if (_APP / "_migrations").is_dir() else _APP.parent / "migrations"


def make_engine(url: str) -> Engine:
    try:
        parsed = make_url(url)
    except (ArgumentError, ValueError):
        parsed = None
    if parsed is None or parsed.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError("AFTLIGHT_DATABASE_URL: expected postgresql://user:password@host/database")
    return create_engine(
        parsed.set(drivername="postgresql+psycopg"),
        pool_pre_ping=True,
        pool_size=10,
        max_overflow=80,
        hide_parameters=True,
        connect_args={
            "options": "-c timezone=UTC -c jit=off",
            "connect_timeout": 10,
            "keepalives_idle": 30,
            "tcp_user_timeout": 60_000,
        },
    )


def libpq_url(engine: Engine) -> str:
    return engine.url.set(drivername="postgresql").render_as_string(hide_password=False)


def driver_connection(session: Session) -> psycopg.Connection[Any]:
    """The psycopg connection under a session, inside the same transaction."""
    return cast(psycopg.Connection[Any], session.connection().connection.driver_connection)


def lock_until_commit(session: Session | Connection, name: str) -> None:
    session.execute(select(func.pg_advisory_xact_lock(func.hashtextextended(name, 0))))


@contextmanager
def try_lock(engine: Engine, name: str) -> Iterator[bool]:
    """An advisory lock that spans transactions. PostgreSQL frees it if this process dies."""
    key = func.hashtextextended(name, 0)
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        held = bool(connection.scalar(select(func.pg_try_advisory_lock(key))))
        try:
            yield held
        finally:
            if held:
                connection.execute(select(func.pg_advisory_unlock(key)))


def _alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    return config


def migrate(engine: Engine, revision: str = "head") -> None:
    config = _alembic_config()
    with engine.begin() as connection:
        lock_until_commit(connection, "migrate")
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, revision)
        except CommandError as error:
            raise SetupError(f"the database was made by a newer Aftlight: {error}") from error


@cache
def _head() -> str | None:
    return ScriptDirectory.from_config(_alembic_config()).get_current_head()


def is_migrated(connection: Connection) -> bool:
    return MigrationContext.configure(connection).get_current_revision() == _head()
