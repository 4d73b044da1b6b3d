"""Sends one message to one recipient. It reads the job from standard input, and prints the attempt.

Watching and correcting Apprise's traffic changes the whole process, so nothing may import this.
"""

import json
import logging
import smtplib
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network
from typing import Any
from urllib.parse import parse_qs, urlsplit

import apprise
import requests

from app.alerts.addresses import AddressError, channel_of, plugin_for
from app.alerts.answers import asked_wait, judge_answer, judge_error
from app.alerts.attempts import PRIVATE_ADDRESS, Attempt, is_allowed
from app.alerts.channels import DISCORD, VONAGE, Channel

# Apprise calls these after the message has been sent or a login refused. Their answers would hide the cause.
_AFTERMATH = ("/logout", "/register")
_SMTP_STEPS = ("__init__", "starttls", "login", "sendmail")


def _correct(channel: Channel, request: requests.PreparedRequest) -> None:
    if channel is VONAGE and not parse_qs(str(request.body))["text"][0].isascii():
        # Otherwise Vonage replaces Greek and Japanese letters with question marks.
        request.prepare_body(f"{request.body!s}&type=unicode", None)
    if channel is DISCORD:
        # Otherwise Discord answers before it knows whether the message was saved.
        request.prepare_url(str(request.url), {"wait": "true"})


class Traffic:
    """Apprise tells only whether it succeeded, and the log needs the cause."""

    def __init__(self, allowed: Sequence[IPv4Network | IPv6Network]) -> None:
        self.last: requests.Response | OSError | None = None
        self.met_private_address = False
        self._allowed = allowed

    def watch(self, channel: Channel) -> None:
        sys.addaudithook(self._guard)
        requests.Session.send = self._watched_request(channel, requests.Session.send)  # type: ignore[method-assign]
        for name in _SMTP_STEPS:
            setattr(smtplib.SMTP, name, self._noting_errors(getattr(smtplib.SMTP, name)))

    def _guard(self, event: str, arguments: tuple[Any, ...]) -> None:
        # On the very address that is connected to, so a redirect or a second look-up cannot get round it.
        if event == "socket.connect":
            address = arguments[1][0].partition("%")[0] if isinstance(arguments[1], tuple) else None
            if address is None or not is_allowed(str(ip_address(address)), self._allowed):
                self.met_private_address = True
                raise PermissionError("a private address")

    def _noting_errors(self, step: Callable[..., Any]) -> Callable[..., Any]:
        def noted(*arguments: Any, **options: Any) -> Any:
            try:
                return step(*arguments, **options)
            except OSError as error:
                self.last = error
                raise

        return noted

    def _watched_request(self, channel: Channel, real_send: Callable[..., Any]) -> Callable[..., Any]:
        def send(session: requests.Session, request: requests.PreparedRequest, **options: Any) -> Any:
            _correct(channel, request)
            if request.method != "GET":
                # A redirected POST becomes a GET without the message, and that may well succeed.
                options["allow_redirects"] = False
            if urlsplit(str(request.url)).path.endswith(_AFTERMATH):
                return real_send(session, request, **options)
            self.last = answer = self._noting_errors(real_send)(session, request, **options)
            if answer.status_code == requests.codes.too_many_requests:
                # Apprise would sleep and try again, but waiting is the queue's job.
                raise requests.RequestException
            return answer

        return send


def _attempt(job: dict[str, Any], traffic: Traffic) -> Attempt:
    url = job["url"]
    try:
        channel, plugin = channel_of(url), plugin_for(url, job["recipient"])
    except AddressError as error:
        return Attempt(error=str(error), permanent=True)
    plugin.socket_connect_timeout = plugin.socket_read_timeout = job["seconds"]
    # The pause between its requests is for long runs of messages.
    plugin.throttle = lambda *arguments, **options: None
    traffic.watch(channel)
    title, body = job["title"], job["body"]
    is_sent = plugin.notify(
        body=body if channel.title_in == "title" else f"{title}\n\n{body}",
        title="" if channel.title_in == "body" else title,
        body_format=None if channel.is_verbatim else apprise.NotifyFormat.TEXT,
    )
    if isinstance(traffic.last, requests.Response):
        return judge_answer(channel, url, traffic.last, is_sent=bool(is_sent))
    if is_sent:
        return Attempt()
    if traffic.met_private_address:
        return Attempt(error=PRIVATE_ADDRESS, permanent=True)
    if traffic.last is None:
        return Attempt(error="Apprise sent nothing; check the address's recipients and credentials")
    return judge_error(url, traffic.last)


def main() -> None:
    logging.disable()
    job = json.load(sys.stdin)
    traffic = Traffic([ip_network(each) for each in job["allowed"]])
    attempt = _attempt(job, traffic)
    wait = asked_wait(traffic.last) if isinstance(traffic.last, requests.Response) else ""
    print(json.dumps({**asdict(attempt), "retry-after": wait}))


main()
