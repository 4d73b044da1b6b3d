"""A real SMTP server on loopback."""

import email
import email.policy
import socket
from contextlib import contextmanager

import pytest
from aiosmtpd.controller import Controller


class Mailbox(list):
    def __init__(self):
        # The reply to each recipient that is refused.
        self.refusals = {}

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.append(
            (envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default))
        )
        return "250 OK"


@contextmanager
def serving_mail(**options):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = Controller(box := Mailbox(), hostname="127.0.0.1", port=port, **options)
    server.start()
    box.url = f"mailto://127.0.0.1:{port}?from=desk@example.org&to=duty@example.org"
    try:
        yield box
    finally:
        server.stop()


@pytest.fixture
def mailbox():
    with serving_mail() as box:
        yield box
