"""The processes of docker-compose.yml, two of each, under faults."""

import os
import random
import subprocess
import time
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path

import httpx
import psycopg
import pytest
import yaml

from aftlight.basics.times import parse_iso
from aftlight.catalogs.formats.read import read_catalog
from app.cli.demo.fdsn_server import Reply, replay, serve_on_loopback
from app.foundation.clock import FastClock
from app.foundation.running.embedded_database import EmbeddedPostgres
from tests.support.database import World
from tests.support.processes import (
    AFTLIGHT,
    FEWEST_CATALOGS,
    eventually,
    printed_address,
    region_file,
    run,
    running,
    warm_python,
)
from tests.support.quakes import LONG_ERA, csv_bytes, excerpt, separable_history
from tests.support.receiver import receiving

COMPOSE = yaml.safe_load((Path(__file__).parent.parent.parent / "docker-compose.yml").read_text())["services"]
START, SPEED = parse_iso("2019-07-04T16:00"), 6000
# Six hours after the last forecast that is compared.
SETTLED = parse_iso("2019-07-07T04:00")
ERAS = [{"start": "2019-06-01", "min_mainshock": 4.0, "completeness": 2.0}]


def command(service):
    """As the compose file has it, but on loopback and a free port."""
    return [{"0.0.0.0": "127.0.0.1", "8000": "0"}.get(word, word) for word in COMPOSE[service]["command"][1:]]


class Deployment:
    def __init__(self, stack, folder):
        self.stack, self.folder, self.workers = stack, folder, {}
        self.database = EmbeddedPostgres(folder / "data")
        stack.callback(self.database.stop)
        self.database.ensure_running()
        self.environment = {
            "AFTLIGHT_DATABASE_URL": self.database.url,
            "AFTLIGHT_MIGRATE_ON_START": COMPOSE["api"]["environment"]["AFTLIGHT_MIGRATE_ON_START"],
            "AFTLIGHT_WEBHOOK_ALLOWED_NETWORKS": "127.0.0.1/32",
            "AFTLIGHT_OUTLOOK_CATALOGS": str(FEWEST_CATALOGS),
        }
        stack.callback(lambda: [self.kill_worker(number) for number in list(self.workers)])

    def migrate(self, **settings):
        run(*command("migrate"), "--region", region_file(self.folder, **settings), **self.environment)
        self.key = run("keys", "create", "--role", "admin", **self.environment).stdout.strip()

    def start_api(self, number):
        log = self.folder / f"api{number}.log"
        process = self.stack.enter_context(running(log, *command("api"), **self.environment))
        headers = {"Authorization": f"Bearer {self.key}"}
        return self.stack.enter_context(
            httpx.Client(base_url=printed_address(log, process), headers=headers, timeout=60)
        )

    def start_worker(self, number):
        with (self.folder / "workers.log").open("a") as log:
            environment = {**os.environ, **self.environment}
            self.workers[number] = subprocess.Popen(
                [warm_python(), AFTLIGHT, *command("worker")], env=environment, stderr=log
            )

    def kill_worker(self, number):
        worker = self.workers.pop(number)
        worker.kill()
        worker.wait()


@pytest.fixture
def deployment(tmp_path):
    with ExitStack() as stack:
        yield Deployment(stack, tmp_path)


def first_days(get):
    """The latest forecasts of the sequences of the first two days, up to 18 h."""
    found = get("/v1/sequences?end=2019-07-06T04:00:00Z").json()["items"]
    return {
        each["id"]: [
            (f["interval_hours"], f["p_nestore"], f["p_calibrated"], f["light"], f["events"])
            for f in get(f"/v1/sequences/{each['id']}/forecasts").json()["items"]
            if f["interval_hours"] <= 18
        ]
        for each in found
        if each["state"] != "retracted"
    }


def test_faults_change_no_forecast_and_lose_no_alert(shared, deployment, databases):
    file = excerpt(shared / "catalogs/california_south_scedc.csv.gz", 2019, 2019, deployment.folder)
    catalog = read_catalog(file).catalog
    dice, stack, broken = random.Random(7), deployment.stack, set()
    # First, so that the workers do not play on for nothing meanwhile.
    calm = World(stack.enter_context(databases.new()), stack)
    calm.respond, calm.now = replay(catalog, lambda: calm.now), START
    calm.install(eras=ERAS)
    while calm.now < SETTLED:
        calm.now += timedelta(hours=12)
        calm.poll()

    clock = FastClock(start=START, anchor=float("inf"), speed=SPEED)
    play = replay(catalog, clock)
    feed = stack.enter_context(serve_on_loopback(lambda *ask: Reply(503) if "feed" in broken else play(*ask)))
    receiver = stack.enter_context(receiving())
    # The subscriber's outage lasts until it has refused an alert, since none may come in its few seconds.
    owed = []
    receiver.answer = lambda: (500 if (owed and owed.pop()) or "subscriber" in broken else 204, {})
    deployment.migrate(eras=ERAS, feeds=[{"url": feed, "poll_seconds": 0.5}], stale_after_minutes=600)
    apis = [deployment.start_api(number) for number in range(2)]
    secret = apis[0].post("/v1/admin/webhooks", json={"url": receiver.url}).json()["secret"]
    clock.anchor = time.time() + 4
    deployment.environment["AFTLIGHT_CLOCK"] = clock.model_dump_json()
    deployment.start_worker(0)
    deployment.start_worker(1)
    eventually(lambda: receiver.accepted)

    for turn, fault in enumerate(["subscriber", "", "feed", "database", "", "subscriber", "feed", ""]):
        broken.add(fault)
        if fault == "subscriber":
            owed.append(fault)
        if fault == "database":
            deployment.database.stop()
        time.sleep(dice.uniform(2, 5))
        deployment.kill_worker(turn % 2)
        deployment.start_worker(turn % 2)
        deployment.database.ensure_running()
        broken.clear()

    end = max(clock() + timedelta(days=1), SETTLED)
    eventually(lambda: parse_iso(apis[1].get("/v1/regions/test").json()["read_through"]) > end)
    assert first_days(apis[0].get) == first_days(apis[1].get) == first_days(calm.api.get)
    assert round(first_days(apis[0].get)["test.ci38457511"][2][1], 4) == 0.1795

    with psycopg.connect(deployment.database.url) as database:
        repeats = (
            "SELECT count(*) - count(DISTINCT (sequence_id, interval_hours, fingerprint)) FROM forecasts"
        )
        assert database.execute(repeats).fetchone() == (0,)
    announced = {each["message_id"] for each in apis[1].get("/v1/changes?limit=1000").json()["items"]}
    eventually(lambda: receiver.verified(secret).keys() >= announced)
    assert len(announced) >= 4 and len(receiver.requests) > len(receiver.accepted)
    eventually(lambda: apis[0].get("/readyz").status_code == 200)
    logs = "".join(log.read_text() for log in deployment.folder.glob("*.log"))
    assert not any(each in logs for each in (secret, deployment.key, "token123"))


def test_a_training_job_whose_worker_was_killed_is_picked_up_again(deployment):
    deployment.migrate(eras=LONG_ERA)
    api = deployment.start_api(0)
    deployment.start_worker(0)
    upload = api.post("/v1/admin/regions/test/catalogs", content=csv_bytes(separable_history())).headers[
        "Location"
    ]
    eventually(lambda: api.get(upload).json()["state"] == "succeeded")
    with psycopg.connect(deployment.database.url) as blocker:
        # Holds the job at its last step, so that the kill is sure to find it running.
        blocker.execute("LOCK TABLE model_versions IN SHARE MODE")
        job = api.post("/v1/admin/regions/test/trainings").headers["Location"]
        eventually(lambda: api.get(job).json()["step"] == "Training")
        deployment.kill_worker(0)
        deployment.start_worker(1)
        # The job's process dies a moment after its worker, and must not finish meanwhile.
        eventually(lambda: api.get(job).json()["attempts"] == 2)
    done = eventually(lambda: (found := api.get(job).json())["finished_at"] and found)
    assert (done["state"], done["attempts"], done["result"]["usable"]) == ("succeeded", 2, True)
    assert api.get("/readyz").status_code == 200
