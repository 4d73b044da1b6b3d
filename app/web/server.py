"""Serving the API on a socket."""

import socket
import sys

import uvicorn

from app.foundation.running.logs import configure_logging
from app.foundation.running.service import Service, open_service
from app.foundation.settings import load_settings
from app.web.application import create_api
from app.web.dashboard.warm_up import warm_up


def run_api(service: Service, listener: socket.socket) -> None:
    config = uvicorn.Config(
        create_api(service), log_config=None, access_log=False, timeout_graceful_shutdown=3
    )
    warm_up(service.settings.translations_dir)
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    # As a child of `aftlight serve`, which hands down its socket.
    settings = load_settings()
    configure_logging(settings)
    with open_service(settings) as opened:
        run_api(opened, socket.socket(fileno=int(sys.argv[1])))
