"""One long job in a process of its own, at low priority, so that it never slows a live forecast."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from app.foundation.running.logs import configure_logging
from app.foundation.running.service import open_service
from app.foundation.settings import load_settings
from app.operations.jobs.runner import run_job

os.nice(10)
# When memory runs out, Linux should end this process, and not the database or the worker.
with suppress(OSError):
    Path("/proc/self/oom_score_adj").write_text("1000")
settings = load_settings()
configure_logging(settings)
with open_service(settings) as service:
    ended = run_job(service, int(sys.argv[1]))
sys.exit(0 if ended else 1)
