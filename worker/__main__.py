"""The worker process."""

import asyncio
import os
import signal
import threading
from contextlib import suppress

from app.running.logs import configure_logging
from app.running.service import open_service
from app.running.supervisor import interrupt_on_signals
from app.settings import load_settings
from worker.queues import run_queues
from worker.schedule import Schedule


def main() -> None:
    settings = load_settings()
    configure_logging(settings)
    interrupt_on_signals()
    with suppress(KeyboardInterrupt), open_service(settings) as service:
        Schedule(service).scheduler.start()
        threading.Thread(target=asyncio.run, args=[run_queues(service)], daemon=True).start()
        signal.pause()
    # All work is in transactions, so there is no need to wait for a thread that a feed keeps hanging.
    os._exit(0)


main()
