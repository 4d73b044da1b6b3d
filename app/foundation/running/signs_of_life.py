"""How the supervisor tells a part that works from one that hangs.

No sign depends on a feed, a subscriber or an outside database, since a restart would mend none of those.
"""

import os
import socket
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from http.client import HTTPConnection, HTTPException

# It may wait for a sign of life, and says whether one came.
Probe = Callable[[], bool]
_REST_SECONDS = 0.5
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def api_answers(listener: socket.socket, patience_seconds: float) -> bool:
    try:
        host, port = listener.getsockname()[:2]
        connection = HTTPConnection(_LOOPBACK.get(host, host), port, timeout=patience_seconds)
        try:
            connection.request("GET", "/healthz")
            answer = connection.getresponse()
            answer.read()
        finally:
            connection.close()
    except (OSError, HTTPException):
        return False
    return answer.status == 200


def send_pulse(handle: int) -> None:
    """The worker's side. A full socket must not block it."""
    with suppress(OSError):
        os.write(handle, b".")


def pulse_came(receiver: socket.socket) -> bool:
    try:
        return bool(receiver.recv(4096, socket.MSG_DONTWAIT))
    except OSError:
        return False


@contextmanager
def probing(probes: Mapping[str, Probe]) -> Iterator[Callable[[], set[str]]]:
    """Yields a function that gives the parts which have shown life since it was last called.

    Each probe has a thread, so that a part which hangs delays neither the supervisor nor another probe.
    """
    heard: set[str] = set()
    ended = threading.Event()

    def keep_probing(name: str) -> None:
        while not ended.is_set():
            if probes[name]():
                heard.add(name)
            time.sleep(_REST_SECONDS)

    def take_heard() -> set[str]:
        taken = heard.copy()
        heard.difference_update(taken)
        return taken

    for name in probes:
        threading.Thread(target=keep_probing, args=[name], name=f"probe {name}", daemon=True).start()
    try:
        yield take_heard
    finally:
        ended.set()
