"""The worker goes on when a clock is set. Only this process's idea of the time is changed."""

import sys
from contextlib import contextmanager
from datetime import datetime, timedelta

import pytest
from sqlalchemy import text

from app.foundation.clock import real_time
from app.operations.monitoring.heartbeat import beat
from tests.support.processes import eventually
from tests.support.quakes import LIVELY, MAINSHOCK, after
from tests.support.receiver import Hook, receiving
from worker import schedule

HOUR = timedelta(hours=1)
WAITS = {
    "next_poll_at": "feeds",
    "history_retry_at": "feeds",
    "next_attempt_at": "deliveries",
    "paused_until": "subscriptions",
}


@pytest.fixture
def set_clock(monkeypatch):
    steps = []

    class AnyDatetime(type):
        def __instancecheck__(cls, value):
            return isinstance(value, datetime)

    class Stepped(datetime, metaclass=AnyDatetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(tz) + sum(steps, timedelta())

    for name, module in list(sys.modules.items()):
        if (name == "app.foundation.clock" or "schedule" in name) and vars(module).get(
            "datetime"
        ) is datetime:
            monkeypatch.setattr(module, "datetime", Stepped)
    return steps.append


@pytest.fixture(autouse=True)
def quick_heartbeat(monkeypatch):
    monkeypatch.setattr(schedule, "HEARTBEAT_SECONDS", 0.2)


@contextmanager
def working(world):
    scheduler = schedule.Schedule(world.service).scheduler
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown()


def execute(world, statement, **values):
    with world.service.transaction() as session:
        result = session.execute(text(statement), values)
        return result.scalar() if result.returns_rows else None


def await_change(world, query):
    before = execute(world, query)
    eventually(lambda: execute(world, query) != before)


def await_beats(world):
    for _ in range(2):
        await_change(world, "SELECT max(time) FROM heartbeats")


def store_waits(world, until):
    world.poll(1)
    with receiving() as receiver:
        receiver.answer = lambda: (429, {"Retry-After": "600"})
        Hook(world, receiver.url).ping()
    for column, table in WAITS.items():
        execute(world, f"UPDATE {table} SET {column} = :until", until=until)


def minutes_left(world, waits):
    ends = [execute(world, f"SELECT max({column}) FROM {table}") for column, table in waits.items()]
    return {round((end - real_time()) / timedelta(minutes=10)) * 10 for end in ends}


@pytest.mark.parametrize("steps", [[-HOUR], [HOUR, -HOUR]], ids=["back", "forward and back"])
def test_polls_and_heartbeats_go_on(make_world, set_clock, steps):
    world = make_world()
    world.install(feeds=[{"url": world.feed_url, "poll_seconds": 1}])
    world.now = after(-0.5)
    with working(world):
        eventually(lambda: execute(world, "SELECT max(polls) FROM feeds"))
        for step in steps:
            set_clock(step)
            world.now += step
            await_beats(world)
            await_change(world, "SELECT max(polls) FROM feeds")
        world.publish(MAINSHOCK, *LIVELY)
        world.now = after(7)
        assert eventually(lambda: world.get("/sequences", light="red")["items"])


def test_stored_waits_keep_their_length_when_the_workers_clock_is_set_back(world, set_clock):
    store_waits(world, real_time() + timedelta(minutes=10))
    with working(world):
        await_beats(world)
        set_clock(-HOUR)
        await_beats(world)
    assert minutes_left(world, WAITS) == {10}


def test_stored_waits_keep_their_length_when_the_clock_was_set_back_between_two_workers(world):
    # All that the last worker stored is now an hour ahead.
    until = real_time() + HOUR + timedelta(minutes=10)
    store_waits(world, until)
    beat(world.service)
    execute(world, "UPDATE heartbeats SET worker = 'dead', time = time + interval '1 h'")
    execute(world, "UPDATE procrastinate_jobs SET scheduled_at = :until", until=until)
    with working(world):
        eventually(lambda: execute(world, "SELECT count(*) FROM heartbeats") == 2)
    assert minutes_left(world, WAITS | {"scheduled_at": "procrastinate_jobs"}) == {10}
    assert execute(world, "SELECT max(time) <= now() FROM heartbeats")


def test_an_alert_queued_just_before_a_step_back_is_sent(world, set_clock):
    with receiving() as receiver:
        hook = Hook(world, receiver.url)
        world.call("POST", f"{hook.path}/ping", 202)
        set_clock(-HOUR)
        assert hook.deliver()[0]["state"] == "delivered"
