"""The socket at which systemd listens to a service."""

import socket
import uuid
from contextlib import contextmanager, suppress


class Notices:
    def __init__(self, receiver, name):
        self._receiver, self.address = receiver, f"@{name}"

    def take(self):
        """The lines that have come since the last call."""
        lines = []
        with suppress(BlockingIOError):
            while True:
                lines += self._receiver.recv(4096, socket.MSG_DONTWAIT).decode().splitlines()
        return lines


@contextmanager
def listening():
    name = f"aftlight-test-{uuid.uuid4()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as receiver:
        receiver.bind(f"\0{name}")
        yield Notices(receiver, name)
