"""One request to an agency, within limits of time, size and rate."""

import math
import random
import socket
import ssl
import threading
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import cache
from typing import Literal, NamedTuple

import httpx
import socksio

from aftlight import __version__
from aftlight.regions.region import Feed
from app.foundation.clock import real_time
from app.foundation.settings import Settings
from app.ingest.agencies.network import NetworkSettingError, proxy_for, verification_for

USER_AGENT = f"Aftlight/{__version__} (aftershock forecasting service)"
_LONGEST_RETRY_AFTER_SECONDS = 86_400
_ON_THE_WAY = (httpx.ProxyError, httpx.ConnectError, httpx.ConnectTimeout, socksio.SOCKSError)


Cause = Literal[
    "name_lookup",
    "proxy",
    "certificate",
    "setting",
    "connection",
    "timeout",
    "status",
    "format",
    "empty",
    "other",
]


class Answer(NamedTuple):
    status: int
    body: bytes
    # Their names are in lower case.
    headers: Mapping[str, str]


class FeedError(Exception):
    """A feed gave no usable answer."""

    def __init__(
        self,
        message: str,
        retry_after_seconds: float = 0,
        *,
        cause: Cause = "other",
        status: int | None = None,
    ) -> None:
        super().__init__(message)
        self.retry_after_seconds = retry_after_seconds
        self.cause = cause
        self.status = status


class TooLargeError(FeedError):
    """A shorter span of time should succeed."""


class TooSlowError(FeedError):
    """The feed is down, or the span was too much for it."""


class ServerError(FeedError):
    """HTTP 500, 502 or 503. If the feed answers for other spans, this one is too much for it."""


@dataclass(frozen=True)
class RateLimit:
    requests: int
    seconds: float


def retry_after_seconds(headers: Mapping[str, str]) -> float:
    value = headers.get("retry-after", "").strip()
    try:
        seconds = (
            int(value) if value.isdigit() else (parsedate_to_datetime(value) - real_time()).total_seconds()
        )
    except (ValueError, TypeError, OverflowError):
        return 0
    return min(max(seconds, 0), _LONGEST_RETRY_AFTER_SECONDS)


def back_off_seconds(feed: Feed, failures: int, error: FeedError) -> float:
    """Doubles up to five polls, with jitter; longer if the feed asked for it."""
    polls = min(1 << min(max(failures - 1, 0), 3), 5) * random.uniform(0.7, 1)
    return max(polls * feed.poll_seconds, error.retry_after_seconds)


class _Pace:
    """Holds this process's requests to one host within its limit, whichever regions make them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._turns: dict[tuple[str, RateLimit], deque[float]] = {}

    def wait(self, host: str, limit: RateLimit) -> None:
        with self._lock:
            # Providers behind one proxy or gateway have one host, and each its own limit.
            turns = self._turns.setdefault((host, limit), deque(maxlen=limit.requests))
            turn = max(time.monotonic(), turns[0] + limit.seconds if len(turns) == turns.maxlen else 0)
            turns.append(turn)
        time.sleep(max(turn - time.monotonic(), 0))


_pace = _Pace()


@cache
def _client(proxy: str | None, verification: ssl.SSLContext) -> httpx.Client:
    return httpx.Client(
        headers={"User-Agent": USER_AGENT},
        follow_redirects=True,
        max_redirects=3,
        # No pool limit, so that hung feeds never take the connections that others need.
        limits=httpx.Limits(max_connections=None),
        proxy=proxy,
        verify=verification,
        trust_env=False,
    )


def _cause_of(error: BaseException, *, has_proxy: bool) -> Cause:
    link: BaseException | None = error
    while link:
        if isinstance(link, NetworkSettingError):
            return "setting"
        if isinstance(link, ssl.SSLError):
            return "certificate"
        # Behind a proxy, the only name that we look up is the proxy's.
        if isinstance(link, socket.gaierror) and not has_proxy:
            return "name_lookup"
        link = link.__cause__ or link.__context__
    if has_proxy and isinstance(error, _ON_THE_WAY):
        return "proxy"
    return "timeout" if isinstance(error, httpx.TimeoutException) else "connection"


def fetch(
    url: str,
    parameters: Mapping[str, str],
    headers: Mapping[str, str],
    limit: RateLimit | None,
    settings: Settings,
    patience_seconds: float = math.inf,
) -> Answer:
    """The caller judges the answer. This raises for failures that are alike at every agency."""
    seconds = min(settings.feed_timeout_seconds, patience_seconds)
    body = bytearray()
    proxy = None
    try:
        target = httpx.URL(url)
        client = _client(proxy := proxy_for(target), verification_for(target))
        if limit:
            _pace.wait(target.netloc.decode(), limit)
        deadline = time.monotonic() + seconds
        timeout = httpx.Timeout(seconds, connect=min(seconds, 10))
        with client.stream("GET", target, params=parameters, headers=headers, timeout=timeout) as response:
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > settings.feed_max_megabytes * 2**20:
                    raise TooLargeError(f"the answer is over {settings.feed_max_megabytes:g} MB")
                if time.monotonic() > deadline:
                    raise httpx.ReadTimeout("the answer trickles")
    except httpx.ReadTimeout as error:
        raise TooSlowError(f"no whole answer within {seconds:g} s", cause="timeout") from error
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError, OSError, socksio.SOCKSError) as error:
        through = f" (through the proxy at {httpx.URL(proxy).netloc.decode()})" if proxy else ""
        cause = _cause_of(error, has_proxy=proxy is not None)
        raise FeedError(f"{type(error).__name__}: {error}{through}", cause=cause) from error
    status, wait = response.status_code, retry_after_seconds(response.headers)
    if status == 504 and not wait:
        raise TooSlowError("HTTP 504", cause="status", status=status)
    if status >= 500 and not wait:
        raise ServerError(f"HTTP {status}", cause="status", status=status)
    if status == 429 or status >= 500:
        raise FeedError(f"HTTP {status}", wait, cause="status", status=status)
    return Answer(status, bytes(body), dict(response.headers))
