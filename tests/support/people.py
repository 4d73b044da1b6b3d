"""People who subscribe to messages, and what they have read."""

from typing import NamedTuple

import pytest
from sqlalchemy import text

from app.alerts.delivery import deliver_due
from tests.support.receiver import Hook
from tests.support.services import Answer, imitating, warm_sender


class Read(NamedTuple):
    title: str
    body: str

    @property
    def sequence_id(self):
        return self.body.rpartition("/sequences/")[2] if "/sequences/" in self.body else None


class Person:
    def __init__(self, world, name, **choices):
        self.world, self.inbox, self.is_reachable = world, [], True
        self.hook = Hook(world, f"json://127.0.0.1/{name}", **choices)

    def answer(self, fields):
        if self.is_reachable:
            self.inbox.append(Read(fields["title"], fields["message"]))
        return Answer(200 if self.is_reachable else 503)

    def read(self):
        """Send all that waits, retries too, and return what has newly arrived."""
        before = len(self.inbox)
        with self.world.service.transaction() as session:
            session.execute(
                text("UPDATE deliveries SET next_attempt_at = created_at WHERE state = 'pending'")
            )
        deliver_due(self.world.service, self.hook.id)
        return self.inbox[before:]

    def titles(self):
        return [each.title.partition(": M")[0] for each in self.read()]


@pytest.fixture(scope="session")
def sender():
    with warm_sender() as process:
        yield process


@pytest.fixture
def subscribe(sender, monkeypatch):
    people = []

    def add(world, **choices):
        people.append(Person(world, len(people), **choices))
        return people[-1]

    with imitating(sender, monkeypatch) as server:
        server.answer = lambda request: people[int(request.url.rpartition("/")[2])].answer(request.fields)
        yield add
