"""Proxies and private certificate authorities, all on loopback."""

import select
import socket
import socketserver
import ssl
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import pytest
import trustme

from app.ingest.agencies import network
from tests.support.quakes import QUIET


def relay(first, second):
    """In one thread, because a TLS socket may not be read and written from two at once."""
    while ready := select.select([first, second], [], [], 30)[0]:
        for source in ready:
            if not (data := source.recv(65536)):
                return
            (second if source is first else first).sendall(data)


@contextmanager
def in_front_of(world, greet):
    """A server that greets each connection in its own way, and then passes it on to the world's feed."""
    connections = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with (
                suppress(OSError),
                socket.create_connection(("127.0.0.1", urlsplit(world.feed_url).port)) as feed,
                greet(self.request) as client,
            ):
                connections.append(client)
                relay(client, feed)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_address[1]}", connections
        finally:
            server.shutdown()


def socks5(client):
    client.recv(16)
    client.sendall(b"\x05\x00")
    client.recv(256)
    client.sendall(b"\x05\x00\x00\x01" + bytes(6))
    return client


def error_after_a_poll(world):
    world.publish(*QUIET)
    world.poll(7)
    return world.health()["last_error"]


@pytest.fixture(autouse=True)
def no_exemptions(monkeypatch):
    for name in ("NO_PROXY", "no_proxy", "SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("variable", "scheme", "exempt", "is_used"),
    [
        ("HTTP_PROXY", "http", "fd00::/8,[::1],.example.org", True),
        ("HTTP_PROXY", "http", "fd00::/8, 127.0.0.0/8", False),
        ("ALL_PROXY", "socks5", "", True),
        ("ALL_PROXY", "socks5", "*", False),
    ],
)
def test_proxies_and_their_exemptions(world, monkeypatch, variable, scheme, exempt, is_used):
    with in_front_of(world, socks5 if scheme == "socks5" else lambda client: client) as (
        address,
        connections,
    ):
        monkeypatch.setenv(variable, f"{scheme}://{address}")
        monkeypatch.setenv("NO_PROXY", exempt)
        assert (error_after_a_poll(world), bool(connections)) == (None, is_used)


def test_a_proxy_that_fails_is_named_without_its_password(world, monkeypatch):
    with in_front_of(world, lambda client: client.sendall(b"nonsense") or client) as (address, _):
        monkeypatch.setenv("ALL_PROXY", f"socks5://user:hunter2@{address}")
        error = error_after_a_poll(world)
    assert f"proxy at {address}" in error and "hunter2" not in error
    monkeypatch.setenv("ALL_PROXY", "gopher://user:hunter2@127.0.0.1")
    assert error_after_a_poll(world).endswith("ALL_PROXY is not an http, https or socks5 address")


@pytest.mark.parametrize(
    ("file", "named"),
    [("authority.pem", None), ("missing.pem", "SSL_CERT_FILE"), (None, "CERTIFICATE_VERIFY_FAILED")],
)
def test_a_private_authority(world, monkeypatch, tmp_path, file, named):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    if file:
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / file))
    with in_front_of(world, lambda client: context.wrap_socket(client, server_side=True)) as (address, _):
        world.install(feeds=[{"url": f"https://{address}"}])
        error = error_after_a_poll(world)
    assert named in error if named else error is None


def test_the_systems_trust_store_is_used(world, monkeypatch, tmp_path):
    """The store is stood in for by a file of the test's own, since a test must not change the real one."""
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(store := tmp_path / "system.pem")
    monkeypatch.setattr(
        ssl.SSLContext, "set_default_verify_paths", lambda self: self.load_verify_locations(store)
    )
    monkeypatch.setattr(
        ssl, "get_default_verify_paths", lambda: ssl.DefaultVerifyPaths(str(store), *[None] * 5)
    )
    network._context.cache_clear()
    with in_front_of(world, lambda client: context.wrap_socket(client, server_side=True)) as (address, _):
        world.install(feeds=[{"url": f"https://{address}"}])
        assert error_after_a_poll(world) is None
    network._context.cache_clear()
