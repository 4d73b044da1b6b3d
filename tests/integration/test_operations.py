import gzip
import json
import logging
import re
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import yaml
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from app.foundation.db.connect import make_engine
from app.foundation.db.migration import migrate
from app.foundation.db.schema import metadata
from app.foundation.running.child_processes import python_module
from app.foundation.running.logs import JsonFormatter
from app.foundation.running.supervisor import child_environment
from app.foundation.settings import Settings
from app.operations.jobs.requests import note_killed
from app.operations.monitoring.pruning import prune
from tests.support.database import World
from tests.support.processes import run
from tests.support.quakes import LIVELY, LONG_ERA, MAINSHOCK, after, csv_bytes, separable_history
from tests.support.receiver import Hook, receiving

ROOT = Path(__file__).parent.parent.parent


def test_without_its_database_the_api_is_alive_and_says_503(world, tmp_path):
    cut_off = World(f"postgresql://aftlight@/none?host={tmp_path}", world.stack)
    # Together, since each waits some seconds for a connection.
    with ThreadPoolExecutor() as pool:
        answers = pool.map(cut_off.api.get, ("/healthz", "/readyz", "/v1/sequences"))
    assert [each.status_code for each in answers] == [200, 503, 503]


def test_metrics_show_lag_and_delay_and_the_example_rules_use_them(world):
    world.publish(MAINSHOCK)
    world.poll(5)
    world.now = after(7)
    metrics = world.api.get("/metrics").text
    assert 'aftlight_feed_lag_seconds{region="test"} 7200.0' in metrics
    assert 'aftlight_forecast_delay_seconds{region="test"} 3600.0' in metrics
    rules = yaml.safe_load((ROOT / "deploy/prometheus-rules.yml").read_text())["groups"][0]["rules"]
    used = {name for rule in rules for name in re.findall(r"aftlight_\w+", rule["expr"])}
    assert set() < used <= set(re.findall(r"^aftlight_\w+", metrics, re.MULTILINE))


def test_logs_are_json():
    record = logging.makeLogRecord({"msg": "feed %s", "args": ("a\nb",), "region": "test"})
    assert (
        json.loads(JsonFormatter().format(record)).items()
        >= {"message": "feed a\nb", "region": "test"}.items()
    )


def test_the_migrations_match_the_tables(world):
    options = {"include_name": lambda name, *rest: not (name or "").startswith("procrastinate_")}
    with world.service.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection, opts=options), metadata) == []


def test_a_database_with_data_migrates_from_the_first_schema(world, databases):
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(7)
    with databases.without_tables() as url:
        old = make_engine(url)
        migrate(old, "0001")
        with old.begin() as target, world.service.engine.connect() as source:
            tables = inspect(target).get_table_names()
            for name in (table.name for table in metadata.sorted_tables if table.name in tables):
                rows = source.scalar(text(f"SELECT json_agg(t)::text FROM {name} t"))
                records = f"json_populate_recordset(NULL::{name}, CAST(:rows AS json))"
                target.execute(text(f"INSERT INTO {name} SELECT * FROM {records}"), {"rows": rows})
        migrate(old)
        migrated = World(url, world.stack)
        migrated.now = world.now
        assert migrated.revisions() == world.revisions()
        migrated.poll(12.1)
        assert [each["interval_hours"] for each in migrated.sequence()["forecasts"]] == [6, 12]


def test_backup_and_restore_through_the_embedded_database(world, databases, tmp_path):
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(7)
    world.headers()
    first, second, data = tmp_path / "first.dump", tmp_path / "second.dump", ("--data-dir", tmp_path / "data")
    run("backup", first, AFTLIGHT_DATABASE_URL=world.url)
    run("restore", first, *data)
    assert "not empty" in run("restore", first, *data, code=2).stderr
    run("backup", second, *data)
    assert second.stat().st_mode & 0o077 == 0
    with databases.without_tables() as url:
        run("restore", second, AFTLIGHT_DATABASE_URL=url)
        restored = World(url, world.stack)
        restored.now, restored.tokens = world.now, world.tokens
        assert restored.revisions() == world.revisions()
        restored.call("POST", "/admin/regions/test/trainings", 202)


def test_keys_create_says_when_it_makes_a_new_database(tmp_path):
    command = "keys", "create", "--role", "admin", "--data-dir", tmp_path / "data"
    assert f"no database in {tmp_path / 'data'}, so a new" in run(*command).stderr
    assert "warning" not in run(*command).stderr


def test_pruning_is_off_until_it_is_set_and_keeps_every_record(make_world, monkeypatch, brief_hindcasts):
    # The reports are only there to be pruned, and drawing their figures takes seconds.
    monkeypatch.setattr("aftlight.research.reports.page.Figure.savefig", lambda *arguments, **options: None)
    world = make_world(prune_after_days=30)
    world.install(eras=LONG_ERA)
    with receiving() as receiver:
        hook = Hook(world, receiver.url)
        world.job("catalogs", content=csv_bytes(separable_history(9)))
        tests = [world.job("tests", json={"split": "autotest"})["id"] for _ in range(2)]
        world.publish(MAINSHOCK, *LIVELY)
        world.poll(7)
        hook.deliver()
        pending = world.call("POST", f"{hook.path}/ping", 202)

    def counts():
        with world.service.transaction() as session:
            return {name: session.scalar(text(f"SELECT count(*) FROM {name}")) for name in metadata.tables}

    before = counts()
    prune(world.service)
    with world.service.transaction() as session:
        for table, column in (
            ("deliveries", "created_at"),
            ("jobs", "finished_at"),
            ("uploads", "created_at"),
        ):
            session.execute(text(f"UPDATE {table} SET {column} = now() - interval '31 days'"))
    prune(replace(world.service, settings=Settings()))
    assert counts() == before and before["deliveries"] > 1 and before["upload_parts"] == 1
    prune(world.service)
    assert counts() == before | {"deliveries": 1, "jobs": 1, "uploads": 0, "upload_parts": 0}
    assert world.call("GET", f"{hook.path}/deliveries")["items"][0]["id"] == pending["id"]
    assert world.call("GET", "/admin/jobs")["items"][0]["id"] == tests[-1]


def test_an_upload_of_several_parts_is_read_whole(world):
    padding = b"# " + b"x" * 1022 + b"\n"
    content = csv_bytes([MAINSHOCK]) + padding * 5000 + csv_bytes(LIVELY).partition(b"\n")[2]
    world.now = after(7)
    assert world.job("catalogs", content=iter([content[:100], content[100:]]))["result"]["events"] == 7
    with world.service.transaction() as session:
        assert session.scalar(text("SELECT count(*) FROM upload_parts")) == 3


def test_an_upload_that_runs_out_of_memory_says_so(world):
    # JSON is read whole, and one wide character makes each of these 150 million take four bytes.
    bomb = gzip.compress('{"\N{VOLCANO}'.encode()) + gzip.compress(b"x" * 2**20, 1) * 150
    job = world.call("POST", "/admin/regions/test/catalogs", 202, content=bomb)["id"]
    subprocess.run(
        ["prlimit", f"--data={600 * 2**20}", *python_module("worker.job_process", str(job))],
        env=child_environment(world.service),
        check=True,
    )
    ended = world.call("GET", f"/admin/jobs/{job}")
    assert ended["state"] == "failed" and "ran out of memory" in ended["error"]


def test_a_job_that_the_system_kills_twice_says_so(world):
    job = world.call("POST", "/admin/regions/test/catalogs", 202, content=csv_bytes(LIVELY))["id"]
    for state in ("queued", "failed"):
        note_killed(world.service, job)
        assert world.call("GET", f"/admin/jobs/{job}")["state"] == state
    assert "ran out of memory" in world.call("GET", f"/admin/jobs/{job}")["error"]


def test_compose_builds_once_has_a_fixed_port_and_passes_every_setting():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert [name for name, each in services.items() if "build" in each] == ["migrate"]
    assert services["api"]["ports"] == ["127.0.0.1:${AFTLIGHT_PORT:-8000}:8000"]
    ours = {f"AFTLIGHT_{name.upper()}" for name in Settings.model_fields.keys() - {"data_dir", "clock"}}
    for name in ("api", "worker"):
        assert services[name]["environment"].keys() >= {
            *ours,
            "HTTPS_PROXY",
            "SSL_CERT_FILE",
            "FORWARDED_ALLOW_IPS",
        }
