"""Serving the API on a socket."""

import socket
import sys
from pathlib import Path
from threading import Thread

import uvicorn

from aftlight.regions.coastlines import load_coastlines
from aftlight.regions.towns import load_towns
from app.foundation.languages.translator import LANGUAGES, translator
from app.foundation.running.logs import configure_logging
from app.foundation.running.service import Service, open_service
from app.foundation.settings import load_settings
from app.web.application import create_api
from app.web.dashboard.routes import templates


def _warm_up(translations_dir: Path | None) -> None:
    """Load what the pages need before the first visitor asks for it."""
    load_towns()
    load_coastlines()
    for name in templates.list_templates():
        templates.get_template(name)
    for language in LANGUAGES:
        translator(language, translations_dir)


def api_server(service: Service) -> uvicorn.Server:
    # There is no access log, since an address may hold a visitor's coordinates.
    config = uvicorn.Config(
        create_api(service), ws="none", log_config=None, access_log=False, timeout_graceful_shutdown=3
    )
    return uvicorn.Server(config)


def run_api(service: Service, listener: socket.socket) -> None:
    # In a thread, so that the start is not delayed.
    Thread(target=_warm_up, args=[service.settings.translations_dir], name="warm-up", daemon=True).start()
    api_server(service).run([listener])


if __name__ == "__main__":
    # As a child of `aftlight serve`, which hands down its socket.
    settings = load_settings()
    configure_logging(settings)
    with open_service(settings) as opened:
        run_api(opened, socket.socket(fileno=int(sys.argv[1])))
