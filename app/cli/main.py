"""The aftlight command."""

import importlib
import sys
from typing import Annotated

from typer import Context, Exit, Option, Typer

from aftlight import __version__
from aftlight.errors import InputError
from app.cli import (
    catalog,
    check,
    database,
    forecast,
    init,
    keys,
    matlab,
    outlook,
    research,
    running,
    setup,
    shaking,
)
from app.foundation.errors import SetupError

commands = Typer(
    help="Traffic-light forecasts of strong aftershocks.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    running.demo,
    running.serve,
    init.init,
    check.check,
    running.api,
    running.worker,
    forecast.forecast,
    shaking.shaking,
    research.clusters,
    research.train,
    research.evaluate,
    research.hindcast,
    outlook.simulate,
    setup.survey,
    setup.regress,
    setup.rebuild_models,
    database.migrate,
    database.backup,
    database.restore,
):
    commands.command()(command)
commands.add_typer(catalog.commands, name="catalog")
commands.add_typer(keys.commands, name="keys")
commands.add_typer(matlab.commands, name="matlab")


_OF_THE_SERVICE = ("demo", "serve", "api", "worker", "migrate", "backup", "restore", "keys")


def _can_run_service() -> bool:
    try:
        importlib.import_module("fcntl")
    except ImportError:
        return False
    return sys.platform != "win32"


def _print_version(asked: bool) -> None:
    if asked:
        print(f"aftlight {__version__}")
        raise Exit


@commands.callback()
def _before_any_command(
    context: Context,
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    if context.invoked_subcommand in _OF_THE_SERVICE and not _can_run_service():
        raise SetupError(
            f"`{context.invoked_subcommand}` is part of the service, which cannot run on Windows, because it "
            "needs Unix's signals, locks and sockets. Use WSL 2 or a container. The commands that read "
            "files, and the library, work here."
        )


def main() -> None:
    sys.stdout.reconfigure(encoding="utf-8", newline="\n")  # type: ignore[union-attr]
    try:
        commands(prog_name="aftlight")
    except (InputError, SetupError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        sys.exit("error: the command ran out of memory")
