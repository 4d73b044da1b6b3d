"""Telling systemd how the service is, by the protocol of sd_notify(3). Without systemd, nothing is sent."""

import logging
import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

log = logging.getLogger(__name__)
_EXTEND_EVERY_SECONDS = 5
_EXTEND_BY_US = 60_000_000


def notify(*lines: str) -> None:
    if not (path := os.environ.get("NOTIFY_SOCKET")):
        return
    # An @ marks one of Linux's abstract sockets.
    target = f"\0{path[1:]}" if path.startswith("@") else path
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.sendto("\n".join(lines).encode(), socket.MSG_DONTWAIT, target)
    except OSError as error:
        log.warning("systemd was not reached at NOTIFY_SOCKET: %s", error)


@contextmanager
def taking_time(status: str) -> Iterator[None]:
    """Keep systemd waiting for a step of the start that has no limit, such as a migration."""
    done = threading.Event()

    def extend() -> None:
        while not done.wait(_EXTEND_EVERY_SECONDS):
            notify(f"EXTEND_TIMEOUT_USEC={_EXTEND_BY_US}")

    notify(f"STATUS={status}", f"EXTEND_TIMEOUT_USEC={_EXTEND_BY_US}")
    extending = threading.Thread(target=extend, name="taking time", daemon=True)
    extending.start()
    try:
        yield
    finally:
        done.set()
        extending.join()
