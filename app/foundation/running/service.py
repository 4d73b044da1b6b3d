"""What every use case needs: the settings, the database and the clock."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from sqlalchemy import Engine
from sqlalchemy.exc import OperationalError
from sqlalchemy.orm import Session

from app.foundation.clock import Clock, real_time
from app.foundation.db.connect import make_engine
from app.foundation.db.migration import migrate
from app.foundation.errors import SetupError
from app.foundation.running.embedded_database import EmbeddedPostgres
from app.foundation.settings import Settings


@dataclass(frozen=True)
class Service:
    settings: Settings
    engine: Engine
    clock: Clock = real_time
    embedded: EmbeddedPostgres | None = None

    @contextmanager
    def transaction(self) -> Iterator[Session]:
        with Session(self.engine, expire_on_commit=False) as session, session.begin():
            yield session


@contextmanager
def open_service(settings: Settings) -> Iterator[Service]:
    """Connect to the configured database, or else start the embedded one."""
    # Events come as many small objects, which the collector would otherwise walk again after every 700.
    gc.set_threshold(50_000)
    with ExitStack() as cleanup:
        embedded = None
        if settings.database_url:
            url = settings.database_url.get_secret_value()
        else:
            embedded = EmbeddedPostgres(settings.data_dir)
            cleanup.callback(embedded.stop)
            embedded.ensure_running()
            url = embedded.url
        engine = make_engine(url)
        cleanup.callback(engine.dispose)
        try:
            if settings.migrate_on_start:
                migrate(engine)
            yield Service(settings, engine, settings.clock or real_time, embedded)
        except OperationalError as error:
            raise SetupError(f"cannot reach the database: {error.orig}") from None
