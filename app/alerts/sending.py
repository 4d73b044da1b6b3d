"""One POST to a subscriber, to a public address only."""

import asyncio
import socket
from collections.abc import Callable, Mapping, Sequence

import httpx

from app.alerts.attempts import PRIVATE_ADDRESS, Attempt, is_allowed
from app.foundation.settings import Settings
from app.ingest.agencies.http import USER_AGENT, retry_after_seconds
from app.ingest.agencies.network import verification_for

Resolver = Callable[[str], Sequence[str]]


def resolve_host(host: str) -> list[str]:
    found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return list(dict.fromkeys(str(each[4][0]) for each in found))


async def _post(
    url: httpx.URL, addresses: Sequence[str], headers: Mapping[str, str], body: str, seconds: float
) -> Attempt:
    headers = {
        **headers,
        "Host": url.netloc.decode(),
        "User-Agent": USER_AGENT,
        "Content-Type": "application/json",
    }
    timeout = httpx.Timeout(seconds, connect=seconds / min(len(addresses), 3))
    async with (
        asyncio.timeout(seconds),
        httpx.AsyncClient(verify=verification_for(url), trust_env=False, timeout=timeout) as client,
    ):
        for address in addresses:
            # To the very address that was checked, so that a second look-up cannot give another.
            request = client.build_request(
                "POST",
                url.copy_with(host=address),
                content=body,
                headers=headers,
                extensions={"sni_hostname": url.raw_host.decode()},
            )
            try:
                response = await client.send(request, stream=True)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                if address == addresses[-1]:
                    raise
            else:
                await response.aclose()
                break
    status = response.status_code
    error = None if response.is_success else f"HTTP {status}"
    return Attempt(status, error, status == 410, retry_after_seconds(response.headers))


def send(url: str, headers: Mapping[str, str], body: str, settings: Settings, resolve: Resolver) -> Attempt:
    """Redirects are not followed, and the answer's body is not read."""
    try:
        target = httpx.URL(url)
        addresses = resolve(target.raw_host.decode())
        if not all(is_allowed(each, settings.webhook_allowed_networks) for each in addresses):
            return Attempt(error=PRIVATE_ADDRESS, permanent=True)
        return asyncio.run(_post(target, addresses, headers, body, settings.webhook_timeout_seconds))
    except (TimeoutError, httpx.TimeoutException):
        return Attempt(error=f"no answer within {settings.webhook_timeout_seconds:g} s")
    except (httpx.HTTPError, httpx.InvalidURL, OSError, ValueError) as error:
        return Attempt(error=f"{type(error).__name__}: {error}"[:300].replace("\x00", ""))
