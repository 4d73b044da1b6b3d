"""/readyz answers 200 only while earthquakes can be stored and alerts can go out."""

import asyncio
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import text

from aftlight.errors import InputError
from app.cli.demo.fdsn_server import Reply, serve_on_loopback
from app.foundation.clock import FastClock
from app.foundation.db.connect import async_pool, make_engine
from app.foundation.running.embedded_database import EmbeddedPostgres
from app.foundation.settings import load_settings
from app.operations.monitoring.heartbeat import beat
from tests.support.database import World
from tests.support.processes import eventually, run, running
from tests.support.quakes import MAINSHOCK, after
from tests.support.receiver import Hook, receiving

DISK_FULL = """
    CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN RAISE disk_full USING MESSAGE = 'could not extend file: No space left on device'; END $$;
    CREATE TRIGGER no_room BEFORE INSERT ON events FOR EACH ROW EXECUTE FUNCTION no_room()
"""


def execute(world, statements):
    with psycopg.connect(world.url, autocommit=True) as connection:
        connection.execute(statements)


def failing(world):
    answer = world.api.get("/readyz")
    names = {name for name, passed in answer.json().items() if not passed}
    assert answer.status_code == (503 if names else 200)
    return names


def worker(world, log, url, **settings):
    """Its clock stands still, ten minutes after the mainshock."""
    world.now = after(1 / 6)
    world.install(feeds=[{"url": world.feed_url, "poll_seconds": 0.5}], stale_after_minutes=600)
    return running(
        log,
        "worker",
        AFTLIGHT_DATABASE_URL=url,
        AFTLIGHT_WEBHOOK_ALLOWED_NETWORKS="127.0.0.1/32",
        AFTLIGHT_CLOCK=FastClock(start=world.now, anchor=1e12, speed=1).model_dump_json(),
        **settings,
    )


def test_each_check_fails_by_itself(world):
    assert failing(world) == {"worker", "queues"}
    beat(world.service)
    assert failing(world) == {"queues"}
    execute(
        world,
        "INSERT INTO procrastinate_workers (last_heartbeat) SELECT now() + '1 h' FROM generate_series(1, 3)",
    )
    assert failing(world) == set()
    with receiving() as receiver:
        world.call("POST", f"{Hook(world, receiver.url).path}/ping", 202)
    assert failing(world) == set()
    execute(world, "UPDATE procrastinate_events SET at = now() - interval '1 min'")
    assert failing(world) == {"queues"}
    execute(world, "UPDATE alembic_version SET version_num = '0001'")
    assert "migrations" in failing(world)


@pytest.mark.parametrize(
    ("setting", "words"), [("default_transaction_read_only=on", "read-only"), ("temp_file_limit=0", "temp")]
)
def test_a_database_that_can_store_nothing_is_not_ready_and_the_feed_says_why(world, setting, words):
    limited = World(f"{world.url}&options={quote(f'-c {setting}')}", world.stack)
    assert failing(limited) == {"writing", "worker", "queues"}
    assert "cannot store" in limited.health()["last_error"] and words in limited.health()["last_error"]


def test_a_full_disk_shows_everywhere_and_the_earthquake_is_not_lost(world, tmp_path):
    pings = []
    with (
        serve_on_loopback(lambda path, query: pings.append(path) or Reply(200)) as monitor,
        worker(
            world,
            log := tmp_path / "log",
            world.url,
            AFTLIGHT_HEARTBEAT_URL=f"{monitor}/token123",
            AFTLIGHT_HEARTBEAT_SECONDS="1",
        ),
    ):
        eventually(lambda: pings and world.stored_ids())
        execute(world, DISK_FULL)
        world.publish(MAINSHOCK)
        eventually(lambda: failing(world) == {"worker"})
        assert "No space left on device" in world.health()["last_error"]
        failures = world.health()["failures"]
        eventually(lambda: world.health()["failures"] > failures + 2)
        pings.clear()
        eventually(lambda: world.health()["failures"] > failures + 8)
        assert not pings
        execute(world, "DROP TRIGGER no_room ON events")
        eventually(lambda: pings and not failing(world))
    assert world.alerts()[0] == "sequence.opened" and pings[0].endswith("/token123")
    assert "No space left" in log.read_text() and "token123" not in log.read_text()


def test_a_wrong_monitor_address_is_refused_without_showing_it(monkeypatch):
    monkeypatch.setenv("AFTLIGHT_HEARTBEAT_URL", "monitor/token123")
    with pytest.raises(InputError, match=r"AFTLIGHT_HEARTBEAT_URL: (?!.*token123).*http"):
        load_settings()


def test_every_pool_has_the_urls_options_and_keepalives(world):
    engine = make_engine(f"{world.url}&options=-c+statement_timeout%3D77s&keepalives_idle=9")
    asked = "SELECT current_setting('statement_timeout'), current_setting('jit'), current_setting('timezone')"

    async def through_the_other_pools():
        async with async_pool(engine) as pool, pool.connection() as connection:
            return await (await connection.execute(asked)).fetchone(), connection.info.get_parameters()

    with engine.connect() as main:
        first = (
            tuple(main.execute(text(asked)).one()),
            main.connection.driver_connection.info.get_parameters(),
        )
    engine.dispose()
    for found, parameters in (first, asyncio.run(through_the_other_pools())):
        assert found == ("77s", "off", "UTC")
        assert (parameters["keepalives_idle"], parameters["tcp_user_timeout"]) == ("9", "15000")
    with pytest.raises(InputError, match=r"AFTLIGHT_DATABASE_URL.*colour"):
        make_engine(f"{world.url}&colour=red")


@contextmanager
def pgbouncer(url, password):
    """In session mode with its default rules, asking for a password."""
    if (program := shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("pgbouncer is not installed")
    server = conninfo_to_dict(url)
    # Only the database's user may reach its socket.
    user = {"user": Path(server["host"]).stat().st_uid} if os.geteuid() == 0 else {}
    with tempfile.TemporaryDirectory() as name, socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        folder, port = Path(name), probe.getsockname()[1]
        probe.close()
        folder.chmod(0o755)
        (folder / "users").write_text(f'"aftlight" "{password}"\n')
        (folder / "settings").write_text(
            f"[databases]\npooled = host={server['host']} dbname={server['dbname']}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            f"pool_mode = session\ndefault_pool_size = 100\n"
            f"auth_type = scram-sha-256\nauth_file = {folder}/users\n"
        )
        process = subprocess.Popen([program, "-q", folder / "settings"], **user)
        try:
            eventually(lambda: f"0100007F:{port:04X} 00000000:0000 0A" in Path("/proc/net/tcp").read_text())
            yield f"postgresql://aftlight:{password}@127.0.0.1:{port}/pooled"
        finally:
            process.kill()
            process.wait()


def test_everything_works_through_pgbouncer_with_a_space_in_the_password(world, tmp_path):
    with pgbouncer(world.url, "two words+1") as url, receiving() as receiver:
        pooled = World(url, world.stack)
        Hook(pooled, receiver.url)
        world.publish(MAINSHOCK)
        with worker(world, tmp_path / "log", url):
            eventually(lambda: receiver.accepted and not failing(pooled))
        assert pooled.sequence()["mainshock"]["magnitude"] == 6
        run("backup", tmp_path / "dump", AFTLIGHT_DATABASE_URL=url)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
def test_root_backs_up_another_users_service_and_leaves_it_whole(tmp_path):
    (cluster := tmp_path / "postgres").mkdir()
    owner = 1
    os.chown(cluster, owner, owner)
    server = EmbeddedPostgres(tmp_path)
    cluster.rmdir()
    server.ensure_running()
    try:
        run("backup", tmp_path / "dump", "--data-dir", tmp_path)
        assert Path(conninfo_to_dict(server.url)["host"]).stat().st_uid == cluster.stat().st_uid == owner
        psycopg.connect(server.url).close()
    finally:
        server.stop()


def test_a_removed_socket_is_made_again_and_no_message_advises_removing_it(tmp_path):
    server = EmbeddedPostgres(tmp_path)
    server.ensure_running()
    try:
        sockets = Path(conninfo_to_dict(server.url)["host"])
        sockets.chmod(0o755)
        refusal = run("backup", tmp_path / "dump", "--data-dir", tmp_path, code=1).stderr
        assert "service's user" in refusal and "remove" not in refusal.replace(tmp_path.name, "")
        shutil.rmtree(sockets)
        server.ensure_running()
        psycopg.connect(server.url).close()
    finally:
        server.stop()
