"""The worker process."""

import asyncio
import logging
import os
import sys
import threading
import time
from contextlib import suppress
from functools import partial

from aftlight.regions.towns import load_towns
from app.foundation.languages.translator import check_translations
from app.foundation.running.child_processes import python_module, spawn
from app.foundation.running.logs import configure_logging
from app.foundation.running.service import Service, open_service
from app.foundation.running.signs_of_life import send_pulse
from app.foundation.running.supervisor import child_environment, interrupt_on_signals
from app.foundation.settings import load_settings
from worker.queues import run_queues
from worker.schedule import Schedule

log = logging.getLogger("worker")
_RESTART_SECONDS = 3
_PULSE_SECONDS = 0.5


def _keep_outlooks_running(service: Service) -> None:
    while True:
        code = spawn(python_module("worker.outlook_process"), env=child_environment(service)).wait()
        log.error("the outlooks' process stopped with code %d, and will be started again", code)
        time.sleep(_RESTART_SECONDS)


def _compile_model() -> None:
    from aftlight.models.outlooks.warm_up import compile_estimate

    compile_estimate()
    load_towns()


def main() -> None:
    settings = load_settings()
    check_translations(settings.translations_dir)
    configure_logging(settings)
    interrupt_on_signals()
    with suppress(KeyboardInterrupt), open_service(settings) as service:
        # A light uses them too, and should not be the first to need them.
        threading.Thread(target=_compile_model, daemon=True).start()
        scheduler = Schedule(service).scheduler
        queues = asyncio.new_event_loop()
        if len(sys.argv) > 1:
            # `aftlight serve` hands down a socket. A pulse reaches it only if the schedule and the
            # queues turn.
            pulse = partial(queues.call_soon_threadsafe, send_pulse, int(sys.argv[1]))
            scheduler.every(_PULSE_SECONDS, "pulse", pulse)
        scheduler.start()
        threading.Thread(target=queues.run_until_complete, args=[run_queues(service)], daemon=True).start()
        _keep_outlooks_running(service)
    # All work is in transactions, so there is no need to wait for a thread that a feed keeps hanging.
    os._exit(0)


main()
