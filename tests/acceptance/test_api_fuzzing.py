import os
import subprocess
import sys

from sqlalchemy import text

from tests.support.quakes import LIVELY, MAINSHOCK, MODELS

# Its command, with less time spent on collecting garbage.
SCHEMATHESIS = "import gc; gc.set_threshold(50_000); from schemathesis.cli import schemathesis as run; run()"
# Real ids for most requests, so that they reach the code behind each route.
SETTINGS = """
[parameters]
"path.region_id" = "test"
"path.sequence_id" = "test.main"
"path.webhook_id" = 1
"path.delivery_id" = 1
"path.version" = "{version}"
"path.other" = "{version}"
"""
# Stand-ins, with which /readyz is 200. Their queues look idle, because no task is ever due.
QUEUE_WORKERS = """
    INSERT INTO procrastinate_workers (last_heartbeat) SELECT now() + '1 h' FROM generate_series(1, 3);
    ALTER TABLE heartbeats RENAME TO unused;
    CREATE VIEW heartbeats AS SELECT 'stand-in' AS worker, now() AS time, NULL AS fault;
    CREATE FUNCTION later() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN NEW.scheduled_at = now() + '1 h'; RETURN NEW; END $$;
    CREATE TRIGGER later BEFORE INSERT ON procrastinate_jobs FOR EACH ROW EXECUTE FUNCTION later()
"""


def test_schemathesis_finds_no_server_error(make_world, tmp_path, pytestconfig):
    """No worker runs, so the addresses that it invents are stored and never contacted."""
    world = make_world(writes_per_minute=10**6)
    world.install()
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(7)
    (tmp_path / "schemathesis.toml").write_text(SETTINGS.format(version=MODELS.nestore.version))
    world.call("POST", "/admin/webhooks", 201, json={"url": world.feed_url})
    with world.service.transaction() as session:
        session.execute(text(QUEUE_WORKERS))
    command = [sys.executable, "-c", SCHEMATHESIS, "run", f"{world.api.base_url}/openapi.json"]
    command += [
        "--checks",
        "not_a_server_error",
        "--phases",
        "examples,fuzzing",
        "--max-examples",
        "15",
        "--seed",
        "1",
    ]
    command += ["--header", f"Authorization: {world.headers()['Authorization']}"]
    # It would revoke its own key.
    command += ["--exclude-operation-id", "revoke_key"]
    # Hypothesis's tables of characters take seconds to build, so they are shared. Its examples are not.
    command += ["--generation-database", "none"]
    environment = {**os.environ, "HYPOTHESIS_STORAGE_DIRECTORY": str(pytestconfig.rootpath / ".hypothesis")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stdout[-6000:]
