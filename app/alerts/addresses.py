"""Reading a personal address: whether it can work, and whom it reaches. No error may repeat the address."""

import logging
import re
from collections.abc import Iterator
from functools import lru_cache
from importlib import import_module
from typing import Any
from urllib.parse import parse_qsl

from app.alerts.channels import CHANNELS, MAIL, TWILIO, Channel

# Others, such as template, attach and pgppub, name files.
_OPTIONS = (
    *("to", "from", "cc", "bcc", "reply", "name", "user", "pass", "smtp", "port", "mode"),
    *("channel", "botname", "thread", "topic", "priority", "token", "key", "secret", "sid", "auth", "verify"),
)
_SCHEMES = ", ".join(CHANNELS)
# These never worked. A stored subscription may have one, and an admin must be able to edit it.
_WITHDRAWN_SCHEMES = ("kannel", "kannels")
_UNREADABLE = "Apprise cannot read this address; check it against Apprise's manual"
_UNREADABLE_RECIPIENT = "Apprise cannot read a recipient of this address"
_CACHED_ADDRESSES = 4096
_MOST_CHARACTERS_SHOWN = 4
# What a key has before the name: the list that it is in, and perhaps one letter for its kind.
_KEY_PREFIX = re.compile(r"^[a-z]+:(.:)?")

# Its warnings quote the address.
logging.getLogger("apprise").disabled = True


class AddressError(Exception):
    """Nothing can be sent to this address, or to this recipient of it."""


def is_personal(url: str) -> bool:
    return "://" in url and not url.lower().startswith(("http://", "https://"))


def check_harmless(url: str) -> str:
    """Refuse an address that could make Apprise touch this machine."""
    if url.partition("://")[0] not in (*CHANNELS, *_WITHDRAWN_SCHEMES):
        raise ValueError(f"must be an http or https address, or use one of these schemes: {_SCHEMES}")
    if not url.isprintable() or " " in url:
        raise ValueError("must have no spaces; percent-encode them")
    if any(name not in _OPTIONS for name, _ in parse_qsl(url.partition("?")[2].replace(";", "&"), True)):
        raise ValueError(f"may have only these options: {', '.join(_OPTIONS)}")
    return url


def channel_of(url: str) -> Channel:
    scheme = url.partition("://")[0]
    if scheme not in CHANNELS:
        raise AddressError(f"there is no {scheme} channel; use one of these schemes: {_SCHEMES}")
    return CHANNELS[scheme]


def _plugin_class(channel: Channel) -> Any:
    # Apprise is slow to import, and many installations never need it.
    return getattr(import_module(f"apprise.plugins.{channel.module}"), channel.plugin)


def _arguments(url: str) -> dict[str, Any]:
    # A # after a slash begins a channel's name, and not a fragment.
    return dict(_plugin_class(channel_of(url)).parse_url(url.replace("/#", "/%23")))


def _plugin(url: str, written: str | None) -> Any:
    """Apprise's sender for one recipient, as the address writes it. Making it opens no connection."""
    arguments = _arguments(url)
    if written is not None:
        arguments |= {"targets": [written], "cc": None, "bcc": None}
    asset = import_module("apprise").AppriseAsset(app_id="Aftlight", app_desc="Aftlight")
    return _plugin_class(channel_of(url))(**arguments, asset=asset)


def _written_recipients(url: str) -> Iterator[str]:
    channel, arguments = channel_of(url), _arguments(url)
    split = getattr(import_module("apprise.utils.parse"), channel.splitter)
    # Twilio's numbers may begin with w:, for WhatsApp.
    options = {"prefix": True} if channel is TWILIO else {}
    named = split(arguments.get("targets"), **options) if channel.lists else []
    yield from named
    if channel is MAIL:
        if not named:
            yield _plugin(url, None).from_addr[1]
        yield from split(arguments.get("cc"))
        yield from split(arguments.get("bcc"))


def _key(channel: Channel, plugin: Any) -> str | None:
    """The recipient as Apprise has read it, so that two spellings of it give one key."""
    for name in channel.lists:
        for found in getattr(plugin, name):
            if channel is MAIL:
                return str(found[1]).lower()
            parts = found if isinstance(found, tuple) else (found,)
            return ":".join([name, *(str(getattr(part, "value", part)) for part in parts if part)])
    return None


@lru_cache(_CACHED_ADDRESSES)
def _recipients(url: str) -> dict[str | None, str | None]:
    """Each recipient's key, and how the address writes it."""
    channel = channel_of(url)
    try:
        _plugin(url, None)
        found: dict[str | None, str | None] = {
            _key(channel, _plugin(url, each)) or each: each for each in _written_recipients(url)
        }
    except Exception:
        # Apprise raises errors of many kinds, and their words may hold credentials.
        raise AddressError(_UNREADABLE) from None
    return found or {None: None}


def recipients_of(url: str) -> list[str | None]:
    """Their keys. A webhook has the one key None, and so has an address that names nobody or is faulty."""
    try:
        return list(_recipients(url)) if is_personal(url) else [None]
    except AddressError:
        return [None]


def plugin_for(url: str, recipient: str | None) -> Any:
    """Apprise's sender for this recipient alone."""
    plugin = _plugin(url, _recipients(url)[recipient])
    # Apprise drops a recipient that it cannot read, and may then send to the sender's own number.
    if recipient is not None and _key(channel_of(url), plugin) is None:
        raise AddressError(_UNREADABLE_RECIPIENT)
    return plugin


def check_readable(url: str) -> None:
    for recipient in _recipients(url):
        plugin_for(url, recipient)


def shown_recipient(key: str | None) -> str | None:
    """Enough to tell recipients apart. The name of a topic or a room can be as good as a password."""
    if key is None:
        return None
    # After a colon comes a Matrix server or a Telegram topic.
    name = _KEY_PREFIX.sub("", key).partition(":")[0]
    user, _, domain = name.partition("@")
    if user and domain:
        return f"{user[: _shown_length(user)]}…@{domain}"
    return f"…{name[len(name) - _shown_length(name) :]}"


def _shown_length(name: str) -> int:
    return min(len(name) // 2, _MOST_CHARACTERS_SHOWN)
