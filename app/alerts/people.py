"""E-mail, chat and SMS through Apprise. An address holds credentials, so no error may repeat it."""

import json
import os
import subprocess
from urllib.parse import parse_qsl

from app.alerts.messages import Message
from app.alerts.sending import Attempt
from app.running.child_processes import python_module
from app.settings import Settings

# Each only talks to a server. Apprise has others that run programs or write to this machine.
SCHEMES = (
    *("mailto", "mailtos"),
    *(
        "mmost",
        "mmosts",
        "rocket",
        "rockets",
        "matrix",
        "matrixs",
        "zulip",
        "slack",
        "discord",
        "tgram",
        "gchat",
        "workflows",
    ),
    *("ntfy", "ntfys", "gotify", "gotifys", "signal", "signals", "json", "jsons"),
    *("twilio", "vonage", "kannel", "kannels"),
)
# Others, such as template, attach and pgppub, name files.
_OPTIONS = (
    *("to", "from", "cc", "bcc", "reply", "name", "user", "pass", "smtp", "port", "mode"),
    *("channel", "botname", "thread", "topic", "priority", "token", "key", "secret", "sid", "auth", "verify"),
)
_START_SECONDS = 30


def is_personal(url: str) -> bool:
    return "://" in url and not url.lower().startswith(("http://", "https://"))


def check_personal(url: str) -> str:
    if url.partition("://")[0] not in SCHEMES:
        raise ValueError(
            f"must be an http or https address, or use one of these schemes: {', '.join(SCHEMES)}"
        )
    if not url.isprintable() or " " in url:
        raise ValueError("must have no spaces; percent-encode them")
    if any(name not in _OPTIONS for name, _ in parse_qsl(url.partition("?")[2].replace(";", "&"), True)):
        raise ValueError(f"may have only these options: {', '.join(_OPTIONS)}")
    return url


def send_message(url: str, message: Message, settings: Settings) -> Attempt:
    """In a process of its own, where every connection is checked and Apprise's log goes nowhere."""
    seconds = settings.webhook_timeout_seconds
    job = {
        "url": url,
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
    return Attempt(**json.loads(done.stdout))
