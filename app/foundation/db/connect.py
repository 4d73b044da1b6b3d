"""Every connection to the database is made here, so that all the pools reach it in the same way."""

from typing import Any, cast

import psycopg
from psycopg.conninfo import make_conninfo
from psycopg_pool import AsyncConnectionPool
from sqlalchemy import Engine, create_engine, event, exc, make_url
from sqlalchemy.orm import Session

from aftlight.errors import InputError

# A connection that is dropped without a word, as in a failover, is given up after about 15 s.
# A URL's own parameters replace these.
_PATIENCE = {
    "connect_timeout": "10",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
    "keepalives_count": "5",
    "tcp_user_timeout": "15000",
}
# Sent after connecting, because PgBouncer refuses start-up options. The server's keepalives make it free
# the locks of a client that has vanished.
_SESSION_SETTINGS = (
    "SET timezone = 'UTC'; SET jit = off; "
    "SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 5"
)
_RECYCLE_SECONDS = 600
# More than a worker uses, so that none has to be planned again.
_PREPARED_STATEMENTS = 300


def make_engine(url: str) -> Engine:
    try:
        parsed = make_url(url)
    except (exc.ArgumentError, ValueError):
        parsed = None
    if parsed is None or parsed.get_backend_name() not in ("postgresql", "postgres"):
        raise InputError("AFTLIGHT_DATABASE_URL: expected postgresql://user:password@host/database")
    engine = create_engine(
        parsed.set(drivername="postgresql+psycopg", query={**_PATIENCE, **parsed.query}),
        pool_pre_ping=True,
        # The connection that was used last has its statements prepared and its plans made.
        pool_use_lifo=True,
        pool_size=10,
        max_overflow=80,
        pool_recycle=_RECYCLE_SECONDS,
        hide_parameters=True,
    )
    try:
        conninfo(engine)
    except psycopg.ProgrammingError as error:
        raise InputError(f"AFTLIGHT_DATABASE_URL: {str(error).strip()}") from None

    @event.listens_for(engine, "connect")
    def configure(connection: psycopg.Connection[Any], record: object) -> None:
        connection.prepared_max = _PREPARED_STATEMENTS
        connection.execute(_SESSION_SETTINGS)
        connection.commit()

    return engine


def conninfo(engine: Engine, *, with_password: bool = True) -> str:
    """Exactly what the engine connects with, for libpq, which would read the URL itself differently."""
    given = dict(engine.dialect.create_connect_args(engine.url)[1])
    left_out = ("context",) if with_password else ("context", "password")
    return make_conninfo(**{name: value for name, value in given.items() if name not in left_out})


def database_url(engine: Engine) -> str:
    """For AFTLIGHT_DATABASE_URL in a child process."""
    return engine.url.render_as_string(hide_password=False)


def async_pool(engine: Engine, **options: Any) -> AsyncConnectionPool:
    async def configure(connection: psycopg.AsyncConnection[Any]) -> None:
        await connection.execute(_SESSION_SETTINGS)
        await connection.commit()

    # The wait between tries doubles until `reconnect_timeout`, so a long one would delay the recovery.
    options = {"open": False, "min_size": 1, "reconnect_timeout": 10, **options}
    return AsyncConnectionPool(
        conninfo(engine), configure=configure, max_lifetime=_RECYCLE_SECONDS, **options
    )


def driver_connection(session: Session) -> psycopg.Connection[Any]:
    """The psycopg connection under a session, inside the same transaction."""
    return cast(psycopg.Connection[Any], session.connection().connection.driver_connection)
