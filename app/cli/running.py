"""Commands that run the service."""

import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from aftlight.basics.times import parse_iso
from aftlight.errors import InputError
from app.cli.inputs import DataDir, Reader, with_option_groups

Host = Annotated[str, Option(help="The address to listen on.")]
Port = Annotated[int, Option(min=0, max=65535, help="0 picks a free one.")]
RegionNames = Annotated[
    list[str] | None, Option("--region", help="A shipped id or a region file to store. May be repeated.")
]


def serve(
    region_names: RegionNames = None, host: Host = "127.0.0.1", port: Port = 8000, data_dir: DataDir = None
) -> None:
    """Run the API, the worker and the database together."""
    from aftlight.live.shipped import load_region
    from app.forecasting.regions.stored import all_regions, install_region
    from app.foundation.languages.translator import check_translations
    from app.foundation.running.installation import note_address
    from app.foundation.running.logs import configure_logging
    from app.foundation.running.service import open_service
    from app.foundation.running.supervisor import address, interrupt_on_signals, listen, supervise
    from app.foundation.running.systemd import taking_time
    from app.foundation.settings import load_settings

    settings = load_settings(data_dir)
    check_translations(settings.translations_dir)
    regions = [load_region(name) for name in region_names or ()]
    configure_logging(settings)
    interrupt_on_signals()
    with suppress(KeyboardInterrupt), listen(host, port) as listener, ExitStack() as stack:
        with taking_time("Preparing the database"):
            service = stack.enter_context(open_service(settings))
            with service.transaction() as session:
                for region in regions:
                    install_region(session, region)
                stored = ", ".join(each.id for each in all_regions(session)) or "none, so nothing is polled"
            note_address(service, address(listener))
        print(f"Aftlight at {address(listener)}  Regions: {stored}", flush=True)
        supervise(service, listener)


def api(host: Host = "127.0.0.1", port: Port = 8000, data_dir: DataDir = None) -> None:
    """Run the API alone."""
    from sqlalchemy.exc import DBAPIError

    from app.foundation.languages.translator import check_translations
    from app.foundation.running.installation import note_address
    from app.foundation.running.logs import configure_logging
    from app.foundation.running.service import open_service
    from app.foundation.running.supervisor import address, interrupt_on_signals, listen
    from app.foundation.settings import load_settings
    from app.web.server import run_api

    settings = load_settings(data_dir)
    check_translations(settings.translations_dir)
    configure_logging(settings)
    interrupt_on_signals()
    with suppress(KeyboardInterrupt), listen(host, port) as listener, open_service(settings) as service:
        # A database that is not yet migrated is reported by /readyz, and must not stop the API.
        with suppress(DBAPIError):
            note_address(service, address(listener))
        print(f"Aftlight API at {address(listener)}", flush=True)
        run_api(service, listener)


def worker(data_dir: DataDir = None) -> None:
    """Run the worker alone."""
    from app.foundation.running.child_processes import python_module
    from app.foundation.settings import load_settings

    # Imports go from worker to app, so this process becomes the worker instead of importing it.
    os.environ["AFTLIGHT_DATA_DIR"] = str(load_settings(data_dir).data_dir)
    command = python_module("worker")
    os.execv(command[0], command)


@with_option_groups
def demo(
    reader: Reader,
    catalog: Annotated[
        Path | None, Option(metavar="FILE", help="Play this catalogue, or this recording of a feed.")
    ] = None,
    region_name: Annotated[
        str | None, Option("--region", help="The file's region. Default: california.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="Default: an hour before the file's largest mainshock.")
    ] = None,
    speed: Annotated[float, Option(min=0.001, max=1e7, help="Seconds played in each real second.")] = 3600,
    port: Port = 8000,
) -> None:
    """Play earthquakes through the real service on a fast clock. Nothing is kept."""
    from aftlight.live.shipped import load_region
    from app.cli.demo.run import before_largest_mainshock, run_demo
    from app.cli.demo.scene import simulated_scene
    from app.foundation.clock import real_time
    from app.foundation.running.supervisor import interrupt_on_signals

    moment = parse_iso(start, "--start") if start else None
    interrupt_on_signals()
    with suppress(KeyboardInterrupt):
        if catalog is not None:
            region = load_region(region_name or "california")
            events = reader.read_for_replay(catalog, region)
            moment = moment or before_largest_mainshock(events, region)
        elif region_name is None:
            moment = moment or real_time().replace(minute=0, second=0, microsecond=0)
            events, region = simulated_scene(moment)
        else:
            raise InputError("--region needs --catalog; the simulation has a region of its own")
        run_demo(events, region, moment, speed, port)
