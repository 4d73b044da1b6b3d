"""E-mail, chat and SMS through Apprise. An address holds credentials, so no error may repeat it."""

import json
import os
import subprocess

from app.alerts.attempts import Attempt
from app.alerts.messages import Message
from app.foundation.running.child_processes import python_module
from app.foundation.settings import Settings
from app.ingest.agencies.http import retry_after_seconds

_START_SECONDS = 30


def send_message(url: str, recipient: str | None, message: Message, settings: Settings) -> Attempt:
    """In a process of its own, where every connection is checked and Apprise's log goes nowhere."""
    seconds = settings.webhook_timeout_seconds
    job = {
        "url": url,
        "recipient": recipient,
        **message._asdict(),
        "seconds": seconds,
        "allowed": list(map(str, settings.webhook_allowed_networks)),
    }
    # No proxy, as for webhooks, and no password of the database.
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.lower().endswith("_proxy") and not name.startswith("AFTLIGHT_")
    }
    try:
        done = subprocess.run(
            python_module("app.alerts.apprise_process"),
            input=json.dumps(job).encode(),
            capture_output=True,
            env=kept,
            timeout=_START_SECONDS + 3 * seconds,
            check=True,
        )
    except subprocess.TimeoutExpired:
        return Attempt(error="no answer in time")
    except subprocess.CalledProcessError as error:
        return Attempt(error=f"the sender stopped with code {error.returncode}")
    result = json.loads(done.stdout)
    return Attempt(result["status"], result["error"], result["permanent"], retry_after_seconds(result))
