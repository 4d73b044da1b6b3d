"""Commands for the database."""

from pathlib import Path

from aftlight.errors import InputError
from app.cli.inputs import DataDir
from app.cli.running import RegionNames


def migrate(region_names: RegionNames = None, data_dir: DataDir = None) -> None:
    """Bring the database up to date, and store any regions given."""
    from aftlight.live.shipped import load_region
    from app.forecasting.regions.stored import install_region
    from app.foundation.running.service import open_service
    from app.foundation.settings import load_settings

    regions = [load_region(name) for name in region_names or ()]
    settings = load_settings(data_dir, migrate_on_start=True)
    with open_service(settings) as service, service.transaction() as session:
        for region in regions:
            install_region(session, region)


def backup(file: Path, data_dir: DataDir = None) -> None:
    """Write the whole database to a file. The service may be running."""
    from app.foundation.db.backup import back_up
    from app.foundation.running.service import open_service
    from app.foundation.settings import load_settings

    settings = load_settings(data_dir, migrate_on_start=False)
    if not settings.has_database:
        raise InputError(f"there is no database in {settings.data_dir}; give --data-dir")
    with open_service(settings) as service:
        back_up(service.engine, file)


def restore(file: Path, data_dir: DataDir = None) -> None:
    """Fill an empty database from a backup."""
    from app.foundation.db import backup
    from app.foundation.running.service import open_service
    from app.foundation.settings import load_settings

    with open_service(load_settings(data_dir, migrate_on_start=False)) as service:
        backup.restore(service.engine, file)
