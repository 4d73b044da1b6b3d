"""Where an attempt may connect, and how it ends. A sender starts for each message, so this imports little."""

from collections.abc import Iterable
from dataclasses import dataclass
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address

PRIVATE_ADDRESS = "refused: the host has a private address; see AFTLIGHT_WEBHOOK_ALLOWED_NETWORKS"
_NAT64 = IPv6Network("64:ff9b::/96")


@dataclass(frozen=True)
class Attempt:
    status: int | None = None
    error: str | None = None
    permanent: bool = False
    retry_after_seconds: float = 0


def is_allowed(text: str, allowed: Iterable[IPv4Network | IPv6Network]) -> bool:
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        # Each of these is an IPv4 address in another notation.
        translated = IPv4Address(int(address) & 0xFFFFFFFF) if address in _NAT64 else None
        address = address.ipv4_mapped or address.sixtofour or translated or address
    special = address.is_multicast or address.is_reserved or getattr(address, "is_site_local", False)
    return (address.is_global and not special) or any(address in network for network in allowed)
