"""The ways in which the database itself fails, in words."""

import psycopg
from sqlalchemy import exc, text
from sqlalchemy.orm import Session

# It is away, full, overloaded or read-only. The same work may succeed later.
DATABASE_FAULTS = (
    exc.OperationalError,
    exc.InternalError,
    exc.TimeoutError,
    psycopg.OperationalError,
    psycopg.InternalError,
)
CANNOT_STORE = "the database cannot store earthquakes"
# An update of no row fails where nothing may be written. The rows are too many for this work_mem, so they
# need some 300 kB of new space on the disk. A small write can succeed on a full one.
_PROBES = (
    "UPDATE installation SET id = id WHERE false",
    "SET LOCAL work_mem = '64kB'",
    "SELECT count(*) FROM generate_series(1, 20000)",
)


def _root(error: BaseException) -> BaseException:
    """SQLAlchemy and Procrastinate each wrap the driver's error, which has the cause."""
    is_drivers = isinstance(error, psycopg.Error)
    return error if is_drivers or error.__cause__ is None else _root(error.__cause__)


def in_words(error: BaseException) -> str:
    """One line, with none of a statement's values."""
    return str(_root(error)).partition("\n")[0] or type(error).__name__


def is_disconnection(error: BaseException) -> bool:
    root = _root(error)
    return isinstance(root, psycopg.OperationalError) and (root.sqlstate or "08").startswith(("08", "57P"))


def writing_fault(session: Session) -> str | None:
    """Why the database cannot store anything new, if it cannot. Nothing is changed."""
    savepoint = session.begin_nested()
    try:
        for probe in _PROBES:
            session.execute(text(probe))
    except DATABASE_FAULTS as error:
        if is_disconnection(error):
            raise
        return in_words(error)
    finally:
        savepoint.rollback()
    return None
