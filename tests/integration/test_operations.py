import json
import logging
import re
from pathlib import Path

import yaml
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, text

from app.db.connect import make_engine, migrate
from app.db.schema import metadata
from app.monitoring.readiness import beat
from app.running.logs import JsonFormatter
from tests.support.database import World
from tests.support.processes import run
from tests.support.quakes import LIVELY, MAINSHOCK, after

ROOT = Path(__file__).parent.parent.parent


def test_readiness_needs_the_database_its_migrations_and_a_worker(world):
    assert world.api.get("/readyz").json() == {"database": True, "migrations": True, "worker": False}
    beat(world.service)
    assert world.api.get("/readyz").status_code == 200
    with world.service.transaction() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '0001'"))
    assert world.api.get("/readyz").status_code == 503


def test_without_its_database_the_api_is_alive_and_says_503(world, tmp_path):
    cut_off = World(f"postgresql://aftlight@/none?host={tmp_path}", world.stack)
    assert [cut_off.api.get(path).status_code for path in ("/healthz", "/readyz", "/v1/sequences")] == [
        200,
        503,
        503,
    ]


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
    with databases.new("template0") as url:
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
    with databases.new("template0") as url:
        run("restore", second, AFTLIGHT_DATABASE_URL=url)
        restored = World(url, world.stack)
        restored.now, restored.tokens = world.now, world.tokens
        assert restored.revisions() == world.revisions()
        restored.call("POST", "/admin/regions/test/trainings", 202)
