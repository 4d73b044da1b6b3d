"""Sends one message through Apprise. It reads the job from standard input, and prints the attempt."""

import json
import logging
import sys
from dataclasses import asdict
from ipaddress import ip_address, ip_network
from typing import Any

import apprise
import requests

from app.agencies.http import retry_after_seconds
from app.alerts.sending import PRIVATE_ADDRESS, Attempt, is_allowed


def _attempt(job: dict[str, Any]) -> Attempt:
    allowed, refused, answers = [ip_network(each) for each in job["allowed"]], [], []

    def guard(event: str, arguments: tuple[Any, ...]) -> None:
        # On the very address that is connected to, so a redirect or a second look-up cannot get round it.
        if event == "socket.connect":
            address = arguments[1][0].partition("%")[0] if isinstance(arguments[1], tuple) else None
            if address is None or not is_allowed(str(ip_address(address)), allowed):
                refused.append(address)
                raise PermissionError("a private address")

    def send(
        session: requests.Session, request: requests.PreparedRequest, **options: Any
    ) -> requests.Response:
        # Apprise tells only whether it succeeded, and the queue needs the status and any Retry-After.
        answers.append(answer := real_send(session, request, **options))
        return answer

    real_send = requests.Session.send
    requests.Session.send = send  # type: ignore[assignment]
    sys.addaudithook(guard)
    target = apprise.Apprise.instantiate(
        job["url"], apprise.AppriseAsset(app_id="Aftlight", app_desc="Aftlight")
    )
    if target is None:
        return Attempt(
            error="Apprise cannot read this address; check it against Apprise's manual", permanent=True
        )
    target.socket_connect_timeout = target.socket_read_timeout = job["seconds"]
    sender = apprise.Apprise(target)
    is_sent = sender.notify(job["body"], job["title"], body_format=apprise.NotifyFormat.TEXT)
    status = answers[-1].status_code if answers else None
    if is_sent:
        return Attempt(status)
    if refused and not answers:
        return Attempt(error=PRIVATE_ADDRESS, permanent=True)
    if status is None:
        return Attempt(error="the server could not be reached, or it refused the message")
    return Attempt(status, f"HTTP {status}", status == 410, retry_after_seconds(answers[-1].headers))


logging.disable()
print(json.dumps(asdict(_attempt(json.load(sys.stdin)))))
