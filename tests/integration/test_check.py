"""`aftlight check`, against each agency's imitation and each way in which a first contact fails."""

import json
import socket
import ssl
import threading
from contextlib import ExitStack
from datetime import timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import numpy as np
import pytest
import tomli_w
import trustme

from aftlight.basics.times import DAY, HOUR, MINUTE, to_us
from aftlight.catalogs.catalog import Event
from app.cli.demo.fdsn_server import HEADER, Reply, serve_on_loopback
from app.foundation.clock import real_time
from app.foundation.settings import Settings
from app.ingest.checking.examine import check_region
from app.ingest.checking.exchanges import Line
from app.ingest.checking.report import in_words
from tests.support.agencies import Agency
from tests.support.jma import Jma
from tests.support.processes import run
from tests.support.quakes import SETTINGS, make_region

pytestmark = pytest.mark.usefixtures("no_pace")
JAPAN = [[136, 34], [139, 34], [139, 37], [136, 37]]
STANDARD = {"updatedafter": "refused", "limit": "refused", "eventtype": "refused", "eventid": "works"}
PARAMETERS = {
    "fdsn": STANDARD,
    "usgs": dict.fromkeys([*STANDARD, "includedeleted"], "works"),
    "geonet": STANDARD | {"updatedafter": "works", "eventtype": "works"},
    "ingv": STANDARD | {"updatedafter": "works", "limit": "works"},
    "emsc": STANDARD,
    "noa": STANDARD,
    "scedc": STANDARD,
    "quakesearch": {"updatedafter": "ignored", "limit": "ignored"},
    "jma": {},
}


class Network:
    """Simulated earthquakes up to the real time: one an hour, with b = 1 from a floor."""

    def __init__(self, stack, floor=1.7, until_us=20 * MINUTE):
        self.stack, now = stack, real_time()
        sizes = np.round(floor - 0.049 - np.log10(np.random.default_rng(1).permutation(240) / 240 + 0.004), 1)
        last_us = to_us(now) // MINUTE * MINUTE - until_us
        events = [
            Event(last_us - n * HOUR, 35.5, 137.5, 8, size, "ML", f"e{n}")
            for n, size in enumerate(sizes.tolist())
        ]
        self.world = SimpleNamespace(events={each.id: each for each in events}, now=now + timedelta(days=1))

    def feed(self, provider="fdsn", alter=lambda reply: reply, **settings):
        respond = Agency(provider, self.world)
        if provider.startswith("jma"):
            respond = Jma(self.world.events.values, real_time, felt_from=2.5)
        url = self.stack.enter_context(serve_on_loopback(lambda *request: alter(respond(*request))))
        return {"provider": provider, "url": url, **settings}


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def network(stack, monkeypatch):
    for name in ("NO_PROXY", "no_proxy", "SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    return Network(stack)


def check(*feeds, seconds=30, **settings):
    region = make_region(polygon=JAPAN, feeds=feeds, **settings)
    return check_region(region, [Line() for _ in feeds], Settings(feed_timeout_seconds=seconds), real_time())


def codes(found, position=0):
    return [each.code for each in found.feeds[position].findings]


def failure(feed, **settings):
    """The code and the wording of the one failure of a region that has only this feed."""
    found = check(feed, **settings)
    (only,) = [each for each in found.feeds[0].findings if each.severity == "failure"]
    assert (found.verdict, found.can_work) == ("fails", False)
    return only.code, " ".join(in_words(found).split())


@pytest.mark.parametrize("provider", PARAMETERS)
def test_each_provider_is_measured(network, provider):
    found = check(network.feed(provider))
    (feed,) = found.feeds
    assert (found.verdict, codes(found)) == ("works", ["unverified"] * (provider == "jma"))
    assert feed.latest.magnitude == network.world.events["e0"].magnitude
    assert 20 * 60 <= feed.latest.age_seconds < HOUR / 10**6 and feed.per_day == pytest.approx(24, abs=0.3)
    assert (feed.measured_completeness, feed.expected_completeness) == (1.9, 2.0)
    assert (feed.parameters, feed.clock_offset_seconds) == (PARAMETERS[provider], 0)
    assert sum(feed.magnitude_types.values()) == feed.earthquakes and feed.requests < 16


@pytest.mark.parametrize(
    ("reply", "code", "words"),
    [
        (Reply(401), "unauthorised", "USER:PASSWORD"),
        (Reply(404, "<html>Not Found</html>"), "not_found", "before /fdsnws"),
        (Reply(429), "rate_limited", "poll_seconds"),
        (Reply(503), "server_error", "HTTP 503"),
        (Reply(400, "Unknown parameter: orderby"), "refused", "orderby"),
        (Reply(200, "<!DOCTYPE html><html>Please sign in"), "format", "proxy's own page"),
        (Reply(200, '{"features": ['), "format", "cut off"),
        (Reply(200, HEADER + "a|yesterday|35|137|8|||||ML|3||\x1b[2J|\n"), "format", "yesterday"),
        (Reply(204), "empty", "add a fallback"),
    ],
)
def test_each_bad_answer_has_its_cause_and_its_advice(network, reply, code, words):
    found, said = failure(network.feed(alter=lambda _: reply))
    assert found == code and words in said and "what to do" in said and "\x1b" not in said


def test_a_name_that_is_not_known(network, monkeypatch):
    def unknown(*arguments, **options):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", unknown)
    assert failure({"url": "https://feed.invalid"})[0] == "name_lookup"
    monkeypatch.setenv("HTTPS_PROXY", "http://proxy.invalid:3128")
    assert failure({"url": "https://feed.invalid"})[0] == "proxy"


def test_closed_ports_silence_and_proxies(network, stack, monkeypatch):
    closed, silent = (stack.enter_context(socket.socket()) for _ in range(2))
    for each in (closed, silent):
        each.bind(("127.0.0.1", 0))
    silent.listen()
    nowhere, mute = (f"http://127.0.0.1:{each.getsockname()[1]}" for each in (closed, silent))
    assert failure({"url": nowhere})[0] == "connection"
    assert failure({"url": mute}, seconds=0.1)[0] == "timeout"
    feed, refusing = network.feed(), network.feed(alter=lambda _: Reply(407))["url"]
    for proxy, code in ((nowhere, "proxy"), (refusing, "proxy"), ("gopher://127.0.0.1", "setting")):
        monkeypatch.setenv("HTTP_PROXY", proxy)
        assert failure(feed)[0] == code


def test_a_certificate_that_is_not_trusted(network, stack):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(context)
    door = stack.enter_context(socket.create_server(("127.0.0.1", 0)))

    def greet():
        with door.accept()[0] as client, pytest.raises(OSError):
            context.wrap_socket(client, server_side=True)

    (greeting := threading.Thread(target=greet)).start()
    code, said = failure({"url": f"https://127.0.0.1:{door.getsockname()[1]}"})
    greeting.join()
    assert code == "certificate" and "SSL_CERT_FILE" in said


def test_a_stalled_feed_and_one_in_local_time(stack):
    assert failure(Network(stack, until_us=2 * DAY).feed())[0] == "behind"
    ahead = Network(stack, until_us=-9 * HOUR)
    everything = Agency("fdsn", ahead.world)._answer("text", list(ahead.world.events.values()))
    assert failure(ahead.feed(alter=lambda _: everything))[0] == "future_times"


@pytest.mark.parametrize(
    ("minutes", "age", "found"), [(2, 0, ["warning"]), (-10, 0, ["failure"]), (10, 600, [])]
)
def test_a_clock_that_is_wrong_and_an_answer_that_is_only_old(network, minutes, age, found):
    def dated(reply):
        date = format_datetime(real_time() - timedelta(minutes=minutes), usegmt=True)
        return Reply(reply.status, reply.body, {"Date": date, "Age": str(age)})

    (feed,) = check(network.feed(alter=dated)).feeds
    assert [each.severity for each in feed.findings if each.code == "clock"] == found
    assert feed.clock_offset_seconds == pytest.approx(60 * minutes - age, abs=5)


def test_warnings_do_not_fail_the_check(stack):
    def garbled(reply):
        return Reply(reply.status, reply.body.replace("|8.0|", "|deep|", 1))

    feed = Network(stack, floor=3.0).feed("noa", garbled) | {"provider": "ingv"}
    found = check(feed, magnitude={"scale": "Mw", "conversions": {"mb": {"slope": 1, "intercept": 0.1}}})
    assert found.can_work and codes(found) == [
        "unreadable_rows",
        "completeness",
        "magnitude_types",
        "parameter",
    ]
    assert "depth 'deep' is not a number" in in_words(found)


def test_only_a_complete_fallback_can_carry_the_service(network):
    down = network.feed("jma", lambda _: Reply(503))
    news, thin = network.feed("jma-bulletins"), network.feed(completeness=3.0)
    assert check(down, news, network.feed()).verdict == "fallback_only"
    found = check(down, news, thin)
    assert (found.verdict, found.can_work) == ("thin_fallback_only", False)
    assert [(each.role, each.works) for each in found.feeds[1:]] == [
        ("quick_news", True),
        ("thin_fallback", True),
    ]
    assert check().verdict == "no_feeds"


def test_the_command_records_no_secrets_and_replays(network, stack, tmp_path):
    agency = Agency("usgs", network.world)

    def behind_a_key(path, query):
        reply = agency(path.removeprefix("/k3y-in-path"), query)
        return Reply(
            reply.status, reply.body.replace("{", f'{{"url": "{path}", ', 1), {"Set-Cookie": "id=c00kie"}
        )

    url = (
        stack.enter_context(serve_on_loopback(behind_a_key)).replace("//", "//me:hunter2%21@")
        + "/k3y-in-path"
    )
    refusing = network.feed(alter=lambda _: Reply(401, "hunter2! is wrong"))
    feeds = [{"provider": "usgs", "url": url}, refusing, network.feed("jma")]
    (region := tmp_path / "region.toml").write_text(
        tomli_w.dumps(SETTINGS | {"polygon": JAPAN, "feeds": feeds})
    )
    folder = tmp_path / "answers"
    printed = run(
        "check", "--region", region, "--json", "--record", folder, AFTLIGHT_DATA_DIR=str(tmp_path / "data")
    )
    stack.close()
    saved = b"".join(each.read_bytes() for each in folder.iterdir())
    assert not [each for each in (b"hunter2", b"k3y", b"c00kie", b"me:") if each in saved]
    assert not (tmp_path / "data").exists()
    expected = printed.stdout.replace("k3y-in-path", "REMOVED").replace("hunter2!", "REMOVED")
    assert json.loads(run("check", "--replay", folder, "--json").stdout) == json.loads(expected)
    assert "The service cannot work" in run("check", "--region", region, code=1).stdout
    assert "not an empty folder" in run("check", "--region", region, "--record", folder, code=2).stderr
