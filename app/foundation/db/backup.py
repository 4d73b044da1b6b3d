"""Backup and restore, with the PostgreSQL programs that come with the embedded server."""

import os
import subprocess
import tempfile
from pathlib import Path

from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import Engine, inspect

from aftlight.errors import InputError
from app.foundation.db.binaries import client_program
from app.foundation.db.connect import conninfo
from app.foundation.db.migration import migrate


def _run(engine: Engine, program: str, *arguments: str) -> None:
    # The password goes by the environment, where other users cannot see it.
    password, url = conninfo_to_dict(conninfo(engine)).get("password"), conninfo(engine, with_password=False)
    environment = {**os.environ, **({"PGPASSWORD": str(password)} if password else {})}
    command = [client_program(program), "--no-owner", "--no-privileges", f"--dbname={url}", *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(done.stderr.strip())


def back_up(engine: Engine, path: Path) -> None:
    """One consistent snapshot, also while the service runs. Only its owner may read the file."""
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / "backup"
        _run(engine, "pg_dump", "--format=custom", f"--file={draft}")
        draft.chmod(0o600)
        draft.replace(path)


def restore(engine: Engine, path: Path) -> None:
    """All or nothing, and only into an empty database, so that nothing is ever overwritten."""
    if inspect(engine).get_table_names():
        raise InputError("the database is not empty; restore into a new data folder or database")
    _run(engine, "pg_restore", "--single-transaction", str(path.absolute()))
    migrate(engine)
