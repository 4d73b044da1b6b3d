"""Fixtures for a real PostgreSQL, a feed on loopback and the API."""

import itertools
import threading
import time
from contextlib import ExitStack, contextmanager
from functools import cache
from weakref import WeakSet

import psycopg
import pytest
import uvloop
from sqlalchemy.event import listen as on_event

from aftlight.basics.times import iso
from aftlight.catalogs.catalog import Catalog
from app.cli.demo.fdsn_server import replay, serve_on_loopback
from app.forecasting.outlooks.scoring import score_outlooks
from app.forecasting.regions.stored import install_region
from app.foundation.access.audit import Actor
from app.foundation.access.keys import create_key
from app.foundation.db.connect import make_engine
from app.foundation.db.migration import migrate
from app.foundation.running.embedded_database import EmbeddedPostgres
from app.foundation.running.service import Service
from app.foundation.running.supervisor import address, listen
from app.foundation.settings import Settings
from app.ingest.agencies import files, http
from app.operations.jobs.runner import run_job
from app.operations.outlooks import issue_outlooks
from app.operations.sources.polling import poll_region
from app.web.server import api_server
from tests.support.processes import FEWEST_CATALOGS, client_for
from tests.support.quakes import BACKGROUND, T0, after, as_row, make_region

# Compiling SQL takes half of a short test's time, and each engine does it anew. So names are used again.
_engine_for = cache(make_engine)
# The URLs whose pools stay open between tests, since a new connection must learn the schema again.
_kept_pools = set()
_SETTINGS = {"webhook_allowed_networks": "127.0.0.1/32", "outlook_catalogs": FEWEST_CATALOGS}


class Reusable:
    """A migrated database that can be put back as it was, which is much quicker than making another."""

    def __init__(self, url):
        self.connection = psycopg.connect(url, autocommit=True)
        # No trigger fires here, so neither the order of the tables nor the guards on records matter.
        self.connection.execute("SET session_replication_role = replica")
        self.schema = self._schema()
        self.engine, self.pooled = _engine_for(url), WeakSet()
        on_event(self.engine, "connect", lambda connection, record: self.pooled.add(connection))
        _kept_pools.add(url)
        steps = ["SELECT setval(seqrelid, seqstart, false) FROM pg_sequence"]
        for (table,) in self._rows("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"):
            steps.append(f"DELETE FROM {table}")
            if rows := self._rows(f"SELECT quote_literal(json_agg(t)) FROM {table} t")[0][0]:
                steps.append(
                    f"INSERT INTO {table} SELECT * FROM json_populate_recordset(NULL::{table}, {rows})"
                )
        self.emptying = ";".join(steps)

    def _rows(self, query):
        return self.connection.execute(query).fetchall()

    def _schema(self):
        """A row's xmin changes whenever the row does."""
        lists = ("pg_class", "pg_attribute", "pg_constraint", "pg_trigger", "pg_proc", "pg_statistic")
        return self._rows(" UNION ALL ".join(f"SELECT sum(hashxid(xmin)) FROM {each}" for each in lists))

    def reset(self):
        """Returns False if the test has changed more than rows."""
        # Nothing that the test left running may write afterwards.
        idle = [] if self.engine.pool.checkedout() else self.pooled
        spared = [each.info.backend_pid for each in (self.connection, *idle) if not each.closed]
        others = f"FROM pg_stat_activity WHERE datname = current_database() AND pid <> ALL(ARRAY{spared})"
        while self._rows(f"SELECT pg_terminate_backend(pid) {others}"):
            time.sleep(0.005)
        if self._schema() != self.schema:
            self.engine.dispose()
            return False
        self.connection.execute(self.emptying)
        return True


class Databases:
    def __init__(self, server):
        self.server, self.in_use, self.reusable = server, set(), {}
        self._execute("CREATE DATABASE migrated TEMPLATE template0 STRATEGY FILE_COPY")
        engine = make_engine(self._url("migrated"))
        migrate(engine)
        engine.dispose()

    def _url(self, name):
        return self.server.url.replace("/postgres?", f"/{name}?")

    def _execute(self, statement):
        with psycopg.connect(self.server.url, autocommit=True) as admin:
            admin.execute(statement)

    @contextmanager
    def new(self):
        """Migrated, and with nothing stored."""
        name = next(f"test{n}" for n in itertools.count() if f"test{n}" not in self.in_use)
        self.in_use.add(name)
        if name not in self.reusable:
            self._execute(f"CREATE DATABASE {name} TEMPLATE migrated STRATEGY FILE_COPY")
            self.reusable[name] = Reusable(self._url(name))
        try:
            yield self._url(name)
        finally:
            if not self.reusable[name].reset():
                self.reusable.pop(name).connection.close()
                self._execute(f"DROP DATABASE {name} WITH (FORCE)")
            self.in_use.remove(name)

    @contextmanager
    def without_tables(self):
        self._execute("CREATE DATABASE bare TEMPLATE template0 STRATEGY FILE_COPY")
        try:
            yield self._url("bare")
        finally:
            self._execute("DROP DATABASE bare WITH (FORCE)")


@pytest.fixture(scope="session")
def databases(tmp_path_factory):
    server = EmbeddedPostgres(tmp_path_factory.mktemp("database"))
    server.ensure_running()
    with psycopg.connect(server.url, autocommit=True) as admin:
        # These databases last seconds, so nothing need survive a crash or be tidied.
        for setting in ("fsync", "synchronous_commit", "full_page_writes", "autovacuum"):
            admin.execute(f"ALTER SYSTEM SET {setting} = off")
        admin.execute("SELECT pg_reload_conf()")
    yield Databases(server)
    server.stop()


@contextmanager
def serve_api(service):
    server = api_server(service)
    # At a start, FastAPI walks every route's dependencies, which costs more than most tests' requests.
    server.config.lifespan = "off"

    async def serve():
        await server.serve([listener])
        await server.config.app.state.quick.close()

    with listen("127.0.0.1", 0) as listener, client_for(address(listener), trust_env=False) as client:
        thread = threading.Thread(target=uvloop.run, args=[serve()], daemon=True)
        thread.start()
        yield client
        client.close()
        server.should_exit = True
        thread.join(10)


def replaying(current_events, clock):
    """Answers as a feed that has these events. Their catalogue is made again only when they change."""
    latest = None, None

    def respond(path, query):
        nonlocal latest
        events, (shown, answer) = list(current_events().values()), latest
        if events != shown:
            answer = replay(Catalog.of(events).in_time_order(), clock)
            latest = events, answer
        return answer(path, query)

    return respond


class World:
    """A service whose clock and feed the test controls. Hours count from T0."""

    def __init__(self, url, stack, **settings):
        self.now = T0
        self.url, self.stack = url, stack
        self.service = Service(
            Settings(**{**_SETTINGS, **settings}),
            _engine_for(url),
            lambda: self.now,
        )
        if url not in _kept_pools:
            stack.callback(self.service.engine.dispose)
        self.events = {event.id: event for event in BACKGROUND}
        self.respond = self.replay = replaying(lambda: self.events, lambda: self.now)
        self.tokens, self.changes_read = {}, {}
        self.feed_url = stack.enter_context(serve_on_loopback(lambda *request: self.respond(*request)))
        self.api = stack.enter_context(serve_api(self.service))

    def install(self, **settings):
        with self.service.transaction() as session:
            install_region(session, make_region(**{"feeds": [{"url": self.feed_url}], **settings}))

    def publish(self, *events):
        self.events.update({event.id: event for event in events})

    def poll(self, hours=None, region="test", times=1):
        self.now = self.now if hours is None else after(hours)
        for _ in range(times):
            poll_region(self.service, region)

    def look_out(self, hours=None, region="test"):
        """Poll, and then do what the outlooks' process would."""
        self.poll(hours, region)
        while issue_outlooks(self.service, region) or score_outlooks(self.service):
            pass

    def get(self, path, **parameters):
        response = self.api.get(f"/v1{path}", params=parameters)
        assert response.status_code == 200, response.text
        return response.json()

    def headers(self, role="admin"):
        if role not in self.tokens:
            with self.service.transaction() as session:
                self.tokens[role] = create_key(Actor(session, "test"), role, role)[1]
        return {"Authorization": f"Bearer {self.tokens[role]}"}

    def call(self, method, path, status=200, role="admin", **request):
        response = self.api.request(method, f"/v1{path}", headers=self.headers(role), **request)
        assert response.status_code == status, response.text
        return response.json() if response.content else None

    def job(self, path, **request):
        """Start a job and run it here, as a worker would."""
        started = self.call("POST", f"/admin/regions/test/{path}", 202, **request)
        run_job(self.service, started["id"])
        return self.call("GET", f"/admin/jobs/{started['id']}")

    def sequence(self, mainshock="main"):
        return self.get(f"/sequences/test.{mainshock}")

    def revisions(self, mainshock="main"):
        return self.get(f"/sequences/test.{mainshock}/forecasts", revisions="all")["items"]

    def stored_ids(self, region="test"):
        return {event["id"] for event in self.get("/events", region=region, limit=1000)["items"]}

    def alerts(self):
        """The types announced since the last call."""
        page = self.get("/changes", **self.changes_read)
        self.changes_read = {"cursor": page["resume"]}
        return [each["type"] for each in page["items"]]

    def codes(self, mainshock="main"):
        return {warning.partition(":")[0] for warning in self.sequence(mainshock)["warnings"]}

    def doubts(self):
        return self.get("/regions/test")["doubts"]

    def ever_green(self):
        """Whether any alert or any stored forecast has said so."""
        told = [each["data"].get("sequence", {}) for each in self.get("/changes", limit=1000)["items"]]
        names = [each["id"] for each in self.get("/sequences")["items"]]
        stored = [self.get(f"/sequences/{name}/forecasts", revisions="all")["items"] for name in names]
        return any(each.get("light") == "green" for each in itertools.chain(told, *stored))

    def push(self, events, through=None, start=None, status=200):
        """Events, or rows of JSON. `start` and `through` are the sender's word, in hours."""
        times = {"complete_from": start, "complete_through": through}
        params = {name: iso(after(hours)) for name, hours in times.items() if hours is not None}
        rows = [each if isinstance(each, dict) else as_row(each) for each in events]
        return self.call(
            "POST", "/regions/test/events", status, "analyst", params=params, json={"events": rows}
        )

    def add_fallback(self, **settings):
        """A second feed, which serves the events put into the returned dictionary."""
        events = {}
        url = self.stack.enter_context(serve_on_loopback(replaying(lambda: events, lambda: self.now)))
        self.install(feeds=[{"url": self.feed_url}, {"url": url, **settings}])
        return events

    def health(self, position=0):
        return self.get("/regions/test")["feeds"][position]


@pytest.fixture
def no_pace(monkeypatch):
    """An imitated agency needs no sparing. The pace has tests of its own."""
    monkeypatch.setattr(http._pace, "wait", lambda host, limit: None)
    # An earlier test's server may have had the same port.
    files.kept_copies.clear()


@pytest.fixture
def make_world(databases, no_pace):
    with ExitStack() as stack:
        yield lambda **settings: World(stack.enter_context(databases.new()), stack, **settings)


@pytest.fixture
def world(make_world):
    world = make_world()
    world.install()
    return world
