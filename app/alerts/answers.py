"""What a service's answer means: the message was taken, or it was refused and why."""

import re
import smtplib
from contextlib import suppress
from http import HTTPStatus
from typing import Any
from urllib.parse import unquote

import requests

from app.alerts.attempts import Attempt
from app.alerts.channels import JSON, SLACK, VONAGE, Channel

# Where the services put a code, and where they put words.
_CODE_FIELDS = ("errcode", "code", "error")
_WORD_FIELDS = ("description", "errorDescription", "msg", "message", "error")
_SLACK_CODE = re.compile(r"[a-z_]+")
_VONAGE_ACCEPTED = "0"
_LONGEST_CAUSE = 200
_SHORTEST_SECRET = 3
_SMTP_PERMANENT = 500
_SMTP_WANTS_LOGIN = 530


def _without_secrets(words: str, url: str) -> str:
    """A server may quote the request, so every word of the address is taken out."""
    values = re.sub(r"[?&;]\w+=", " ", url.partition("://")[2])
    secrets = set(re.findall(r"[^\W_]+", f"{values} {unquote(values)}"))
    for secret in sorted(secrets, key=len, reverse=True):
        if len(secret) >= _SHORTEST_SECRET:
            words = re.sub(re.escape(secret), "…", words, flags=re.IGNORECASE)
    return " ".join("".join(each if each.isprintable() else " " for each in words).split())[:_LONGEST_CAUSE]


def _document(answer: requests.Response) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(document := answer.json(), dict):
            return document
    return {}


def _first(document: dict[str, Any], fields: tuple[str, ...]) -> str:
    return next((str(document[name]) for name in fields if isinstance(document.get(name), str | int)), "")


def _read(channel: Channel, answer: requests.Response) -> tuple[bool, str, str]:
    """Whether the body is a refusal, whatever the status. Then its code and its words."""
    document = _document(answer)
    if channel is JSON:
        # Anything may be behind this address, so its body has no known meaning.
        return False, "", ""
    if channel is VONAGE:
        # A long text has a status for each of its parts.
        for part in document.get("messages") or [{}]:
            if (code := _first(part, ("status",))) != _VONAGE_ACCEPTED:
                return True, code, _first(part, ("error-text",))
        return False, "", ""
    if channel is SLACK and _SLACK_CODE.fullmatch(answer.text):
        return answer.text != "ok", answer.text, ""
    is_refusal = document.get("ok") is False or document.get("success") is False
    # Google and Microsoft nest their errors.
    error = document["error"] if isinstance(document.get("error"), dict) else document
    return is_refusal, _first(error, _CODE_FIELDS), _first(error, _WORD_FIELDS)


def asked_wait(answer: requests.Response) -> str:
    """As a Retry-After header. Telegram and Matrix may give the wait only in the body."""
    document, asked = _document(answer), ""
    with suppress(KeyError, TypeError):
        asked = str(document["parameters"]["retry_after"])
    with suppress(KeyError, TypeError):
        asked = str(document["retry_after_ms"] // 1000)
    return answer.headers.get("retry-after", asked)


def judge_answer(channel: Channel, url: str, answer: requests.Response, *, is_sent: bool) -> Attempt:
    """`is_sent` is Apprise's opinion, which for most services rests on the status alone."""
    status = answer.status_code
    if answer.is_redirect:
        return Attempt(status, f"HTTP {status}: a redirect is not followed; use the server's new address")
    is_refusal, code, words = _read(channel, answer)
    if is_sent and not is_refusal:
        return Attempt(status)
    cause = _without_secrets(" ".join(dict.fromkeys((code, words))), url)
    if not cause and status < HTTPStatus.MULTIPLE_CHOICES:
        cause = "the answer does not confirm the message"
    is_permanent = status == HTTPStatus.GONE or code in channel.final_codes
    return Attempt(status, f"HTTP {status}: {cause}" if cause else f"HTTP {status}", is_permanent)


def judge_error(url: str, error: OSError) -> Attempt:
    """The errors of smtplib and of requests are all of this kind."""
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        code, reply = next(iter(error.recipients.values()))
    elif isinstance(error, smtplib.SMTPResponseException):
        code, reply = error.smtp_code, error.smtp_error  # type: ignore[assignment]
    else:
        # Its words may hold the whole address.
        return Attempt(error=f"the connection to the server failed: {type(error).__name__}")
    # A refused login or sender can be put right while the alert is still being retried.
    is_about_mail = isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError)
    words = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
    is_permanent = is_about_mail and code >= _SMTP_PERMANENT and code != _SMTP_WANTS_LOGIN
    return Attempt(code, f"SMTP {code}: {_without_secrets(words, url)}", is_permanent)
