"""`make serve`, and the files in deploy/ with the real programs that read them."""

import os
import re
import shlex
import shutil
import socket
import ssl
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
import trustme
from playwright.sync_api import expect

from app.operations.jobs.runner import run_job
from tests.support.browser import HOST_NAME, key_of, submit
from tests.support.processes import AFTLIGHT, eventually
from tests.support.quakes import LIVELY, MAINSHOCK, csv_bytes, quake

ROOT = Path(__file__).parents[2]


def program(name):
    if (found := shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return found


def shipped(name, replacements):
    text = (ROOT / "deploy" / name).read_text()
    for old, new in replacements.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


def test_make_serve_passes_on_its_regions_and_asks_for_one_before_installing(tmp_path):
    def planned(*variables):
        command = ["make", "--dry-run", "--always-make", "serve", *variables]
        return subprocess.run(command, cwd=ROOT, env={"PATH": os.defpath}, capture_output=True, text=True)

    (file := tmp_path / "my region.toml").touch()
    for variables, arguments in (
        (["REGION=world"], ["--region", "world"]),
        ([f"REGION={file}"], ["--region", str(file)]),
        (
            ["REGION=a,b c.toml", "ARGS=--port 1"],
            shlex.split("--region a --region b --region c.toml --port 1"),
        ),
    ):
        *installing, serving = planned(*variables).stdout.splitlines()
        assert any("pip install" in line for line in installing)
        assert shlex.split(serving) == ["exec", ".venv/bin/aftlight", "serve", *arguments]
    refused = planned()
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "make serve REGION=world" in refused.stderr and "new-zealand" in refused.stderr


def test_systemd_finds_no_fault_in_the_unit_and_rates_it_as_hardened(tmp_path):
    unit = tmp_path / "aftlight.service"
    unit.write_text(shipped(unit.name, {"/opt/aftlight/.venv/bin/aftlight": AFTLIGHT}))
    analyze = program("systemd-analyze")
    verified = subprocess.run([analyze, "verify", unit], capture_output=True, text=True)
    # A misspelt option is only a warning.
    assert verified.returncode == 0 and unit.name not in verified.stderr, verified.stderr
    rated = subprocess.run(
        [analyze, "security", "--offline=true", "--threshold=20", unit], capture_output=True
    )
    assert rated.returncode == 0, rated.stdout.decode()


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


@contextmanager
def nginx(folder, api_port, authority):
    """Yields its ports for HTTP and HTTPS."""
    plain, secure = free_ports()
    certificate = authority.issue_cert(HOST_NAME, "127.0.0.1")
    certificate.cert_chain_pems[0].write_to_path(folder / "fullchain.pem")
    certificate.private_key_pem.write_to_path(folder / "privkey.pem")
    replacements = {
        "127.0.0.1:8000": f"127.0.0.1:{api_port}",
        "listen 80;": f"listen 127.0.0.1:{plain};",
        "listen 443 ": f"listen 127.0.0.1:{secure} ",
        "aftlight.example.org": HOST_NAME,
        "/etc/ssl/aftlight": folder,
    }
    (folder / "aftlight.conf").write_text(shipped("nginx.conf", replacements))
    # This stands in for the system's own file, and keeps nginx inside the test's folder.
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    temporary = "".join(f"{kind}_temp_path {kind}; " for kind in kinds)
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid pid; events {} "
        f"http {{ {temporary} access_log log; include aftlight.conf; }}"
    )
    command = [program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    with (folder / "log").open("a") as log, subprocess.Popen(command, stderr=log) as process:
        try:
            eventually(lambda: (folder / "pid").exists() or process.poll() is not None)
            assert process.poll() is None, (folder / "log").read_text()
            yield plain, secure
        finally:
            process.kill()


def test_the_service_works_behind_nginx_with_tls(make_world, browser, tmp_path):
    world, authority = make_world(upload_max_megabytes=2, writes_per_minute=6), trustme.CA()
    world.install()
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(7)
    authority.configure_trust(trust := ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))

    def client_at(address):
        transport = httpx.HTTPTransport(verify=trust, local_address=address)
        return httpx.Client(base_url=f"https://127.0.0.1:{secure}", transport=transport, timeout=60)

    with (
        nginx(tmp_path, world.api.base_url.port, authority) as (plain, secure),
        client_at("127.0.0.2") as client,
    ):
        # The browser cannot be given our authority. The client checks the certificate.
        with browser.new_context(locale="en-US", ignore_https_errors=True) as context:
            page = context.new_page()
            page.goto(f"https://{HOST_NAME}:{secure}/desk/keys")
            # As a browser that blocks cookies does.
            context.clear_cookies()
            submit(page, "Sign in", key=key_of(world, "admin"))
            expect(page.get_by_role("alert")).to_contain_text("Allow cookies for this site")
            submit(page, "Sign in", key=key_of(world, "admin"))
            assert page.url == f"https://{HOST_NAME}:{secure}/desk/keys"
            submit(page, "Make a key", name="Night shift")
            expect(page.locator("pre")).to_contain_text("aft_")

        moved = client.get(f"http://127.0.0.1:{plain}/desk")
        assert moved.headers["location"] == f"https://{HOST_NAME}/desk"
        assert f"https://127.0.0.1:{secure}/v1/cap" in client.get("/v1/cap").text
        listed = client.get("/v1/sequences")
        assert listed.headers["content-encoding"] == "gzip"
        assert (
            client.get("/v1/sequences", headers={"If-None-Match": listed.headers["etag"]}).status_code == 304
        )
        assert "content-encoding" not in client.get("/desk/sign-in").headers

        # It is above nginx's usual limit of 1 MB, and comes in pieces with no length given.
        uploads, admin = "/v1/admin/regions/test/catalogs", world.headers()
        pieces = iter([csv_bytes([quake("uploaded", -2000, 3.0)]), *[b"#" * 1023 + b"\n"] * 1500])
        run_job(world.service, client.post(uploads, content=pieces, headers=admin).json()["id"])
        assert "uploaded" in world.stored_ids()
        refused = client.post(uploads, content=b"#" * 3 * 2**20, headers=admin)
        assert refused.status_code == 413 and "limit of 2 MB" in refused.json()["detail"]
        # The refusal comes although the body never does, so nginx does not collect it first.
        with trust.wrap_socket(
            socket.create_connection(("127.0.0.1", secure), 60), server_hostname=HOST_NAME
        ) as raw:
            raw.sendall(
                f"POST {uploads} HTTP/1.1\r\nHost: {HOST_NAME}\r\nContent-Length: 999\r\n\r\n#".encode()
            )
            assert raw.recv(100).startswith(b"HTTP/1.1 401")

        # A client that names another address is still counted as itself, and spends only its own allowance.
        claims = ({"X-Forwarded-For": f"127.0.1.{number}"} for number in range(50))
        assert any(client.post(uploads, headers=each).status_code == 429 for each in claims)
        with client_at("127.0.0.3") as other:
            assert other.post(uploads).status_code == 401

        world.stack.close()
        assert client.get("/place?latitude=42.83&longitude=13.11").status_code == 502
    assert not re.search(r"42\.83|\[warn\]", (tmp_path / "log").read_text())
