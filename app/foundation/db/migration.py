"""Bringing the database's tables up to date."""

from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from alembic.util import CommandError
from sqlalchemy import Connection, Engine

from app.foundation.db.locks import lock_until_commit
from app.foundation.errors import SetupError

_APP = Path(__file__).parents[2]
# A wheel carries the folder inside the package; a checkout has it at the top.
_MIGRATIONS = _APP / "_migrations" if (_APP / "_migrations").is_dir() else _APP.parent / "migrations"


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
