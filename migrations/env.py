"""Runs migrations, on the service's connection or, from the alembic command, on the configured database."""

from typing import Any

from alembic import context
from sqlalchemy import Connection

from app.foundation.db.schema import metadata
from app.foundation.running.service import open_service
from app.foundation.settings import load_settings


def is_ours(name: str | None, kind: str, parents: Any) -> bool:
    return not (name or "").startswith("procrastinate_")


def run(connection: Connection) -> None:
    context.configure(connection, target_metadata=metadata, include_name=is_ours)
    context.run_migrations()


if "connection" in context.config.attributes:
    run(context.config.attributes["connection"])
else:
    settings = load_settings(migrate_on_start=False)
    with open_service(settings) as service, service.engine.begin() as opened:
        run(opened)
