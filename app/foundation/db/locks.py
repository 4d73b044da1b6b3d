"""Advisory locks, by which processes on any machine take turns."""

from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, Engine, Text, bindparam, func, select
from sqlalchemy.orm import Session

_KEY = func.hashtextextended(bindparam("name", type_=Text), 0)
_LOCK_UNTIL_COMMIT = select(func.pg_advisory_xact_lock(_KEY))
_TRY_LOCK = select(func.pg_try_advisory_lock(_KEY))
_UNLOCK = select(func.pg_advisory_unlock(_KEY))


def lock_until_commit(session: Session | Connection, name: str) -> None:
    session.execute(_LOCK_UNTIL_COMMIT, {"name": name})


@contextmanager
def try_lock(engine: Engine, name: str) -> Iterator[bool]:
    """An advisory lock that spans transactions. PostgreSQL frees it if this process dies."""
    with engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        held = bool(connection.scalar(_TRY_LOCK, {"name": name}))
        try:
            yield held
        finally:
            if held:
                connection.execute(_UNLOCK, {"name": name})
