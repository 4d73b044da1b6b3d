"""Watching and correcting Apprise's traffic. It changes the whole process, so only the sender may use it."""

import smtplib
import sys
from collections.abc import Callable, Sequence
from ipaddress import IPv4Network, IPv6Network, ip_address
from typing import Any
from urllib.parse import parse_qs, urlsplit

import requests

from app.alerts.attempts import is_allowed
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
