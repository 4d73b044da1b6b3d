"""Commands for API keys."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option, Typer

from app.cli.inputs import DataDir, warn

if TYPE_CHECKING:
    from app.foundation.access.audit import Actor

commands = Typer(help="Create, list and revoke API keys.", no_args_is_help=True)


@contextmanager
def _operator(data_dir: Path | None) -> Iterator["Actor"]:
    from app.foundation.access.audit import Actor
    from app.foundation.running.service import open_service
    from app.foundation.settings import load_settings

    settings = load_settings(data_dir)
    if not settings.has_database:
        warn(
            f"there is no database in {settings.data_dir}, so a new, empty one is being made there. "
            "A service that uses another database will not know its keys. To reach that service, give its "
            "--data-dir or set its AFTLIGHT_DATABASE_URL, and run this as its user."
        )
    with open_service(settings) as service, service.transaction() as session:
        yield Actor(session, "command line")


@commands.command()
def create(
    role: Annotated[Literal["reader", "analyst", "admin"], Option()],
    name: Annotated[str, Option(help="Whose it is, for the audit log.")] = "",
    data_dir: DataDir = None,
) -> None:
    """Print a new key. Only its hash is stored, so it cannot be shown again."""
    from app.foundation.access.keys import create_key

    with _operator(data_dir) as actor:
        row, token = create_key(actor, role, name)
    print(f"Created {role} key {row.id}. It is shown only this once.", file=sys.stderr)
    print(token)


@commands.command("list")
def list_all(data_dir: DataDir = None) -> None:
    """List keys as CSV, without their secrets."""
    from aftlight.catalogs.formats.export import write_table
    from app.foundation.access.keys import all_keys

    headings = ("id", "role", "name", "created_at", "revoked_at")
    with _operator(data_dir) as actor:
        rows = [[getattr(key, name) for name in headings] for key in all_keys(actor.session)]
    write_table(sys.stdout, headings, rows)


@commands.command()
def revoke(key_id: Annotated[str, Argument(metavar="ID")], data_dir: DataDir = None) -> None:
    """Stop a key from working."""
    from app.foundation.access.keys import revoke_key

    with _operator(data_dir) as actor:
        revoke_key(actor, key_id)
