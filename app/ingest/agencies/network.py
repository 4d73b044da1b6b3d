"""The way out of this machine: which proxy to use, and which certificate authorities to trust."""

import os
import ssl
import urllib.request
from contextlib import suppress
from functools import lru_cache
from ipaddress import ip_address, ip_network

import certifi
import httpx
import truststore


class NetworkSettingError(OSError):
    """An environment variable is wrong. The message names it."""


def _is_exempt(url: httpx.URL, entry: str) -> bool:
    """Whether an entry of NO_PROXY covers an address. It may be a domain, a host and port, or a range."""
    with suppress(ValueError):
        return ip_address(url.host) in ip_network(entry.replace("[", "").replace("]", ""), strict=False)
    domain = entry.lower().removeprefix("*").lstrip(".")
    names = (url.host, url.netloc.decode())
    return entry == "*" or any(name == domain or name.endswith(f".{domain}") for name in names)


def proxy_for(url: httpx.URL) -> str | None:
    """From the usual variables. httpx's own reading of them fails on IPv6 ranges, and ignores IPv4 ones."""
    proxies = urllib.request.getproxies_environment()
    if any(_is_exempt(url, entry) for entry in proxies.get("no", "").replace(",", " ").split()):
        return None
    scheme = url.scheme if url.scheme in proxies else "all"
    if (proxy := proxies.get(scheme)) is None:
        return None
    proxy = proxy if "://" in proxy else f"http://{proxy}"
    try:
        httpx.Proxy(proxy)
    except (ValueError, httpx.InvalidURL):
        # The value is not shown, as it may hold a password.
        raise NetworkSettingError(f"{scheme.upper()}_PROXY is not an http, https or socks5 address") from None
    return proxy


@lru_cache(maxsize=4)
def _context(file: str | None, folder: str | None) -> ssl.SSLContext:
    """The system's authorities, and those in SSL_CERT_FILE and SSL_CERT_DIR."""
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # A slim container may have no store of its own.
    context.load_verify_locations(certifi.where())
    if folder and not os.path.isdir(folder):
        raise NetworkSettingError(f"SSL_CERT_DIR names {folder}, which is not a folder")
    try:
        if file or folder:
            context.load_verify_locations(file or None, folder or None)
    except OSError as error:
        raise NetworkSettingError(f"SSL_CERT_FILE names {file}, which has no readable certificate") from error
    return context


def verification_for(url: httpx.URL) -> ssl.SSLContext:
    """Plain HTTP has no certificate, so a wrong setting for them must not stop it."""
    try:
        return _context(os.environ.get("SSL_CERT_FILE"), os.environ.get("SSL_CERT_DIR"))
    except NetworkSettingError:
        if url.scheme == "https":
            raise
        return _context(None, None)
