import threading
from datetime import timedelta
from ipaddress import ip_network

import pytest
from standardwebhooks.webhooks import WebhookVerificationError

from aftlight.basics.times import parse_iso
from app.alerts import delivery
from app.alerts.sending import is_allowed
from app.foundation.clock import real_time
from tests.support.quakes import LIVELY, MAINSHOCK, quake
from tests.support.receiver import Hook, receiving


@pytest.fixture
def receiver():
    with receiving() as receiver:
        yield receiver


@pytest.mark.parametrize(
    ("choices", "received"),
    [
        ({}, [("forecast.issued", 6), ("sequence.opened", 5)]),
        ({"min_magnitude": 5.5}, [("forecast.issued", 6)]),
        ({"types": ["light.changed"]}, [("light.changed", 6)]),
        ({"regions": ["other"]}, []),
    ],
)
def test_subscribers_get_what_they_chose_signed(world, receiver, choices, received):
    world.install(id="other")
    hook = Hook(world, receiver.url, **choices)
    world.publish(MAINSHOCK, *LIVELY, quake("small", 6.9, 5.0, north=1))
    world.poll(7)
    hook.deliver()
    bodies = receiver.verified(hook.secret).values()
    assert [(each["type"], each["data"]["sequence"]["mainshock"]["magnitude"]) for each in bodies] == received


def test_retries_keep_the_id_obey_retry_after_and_end_after_a_day(world, receiver, monkeypatch):
    hook = Hook(world, receiver.url)
    receiver.answer = lambda: (503, {"Retry-After": "3000"})
    first = hook.ping()
    assert parse_iso(first["next_attempt_at"]) - parse_iso(first["attempts"][0]["time"]) == timedelta(
        seconds=3000
    )
    assert 'aftlight_failed_deliveries{state="retrying"} 1.0' in world.api.get("/metrics").text
    for hours, state in ((0, "pending"), (23, "pending"), (25, "failed")):
        monkeypatch.setattr(delivery, "real_time", lambda hours=hours: real_time() + timedelta(hours=hours))
        assert hook.deliver()[0]["state"] == state
    monkeypatch.undo()
    receiver.answer = lambda: (200, {})
    world.call("POST", f"{hook.path}/deliveries/{first['id']}/redeliver", 202)
    assert hook.deliver()[0]["state"] == "delivered"
    assert [headers["webhook-id"] for headers, _ in receiver.requests] == [first["message_id"]] * 4


def test_a_redirect_is_not_followed_and_410_disables(world, receiver):
    hook = Hook(world, receiver.url)
    receiver.answer = lambda: (307, {"Location": receiver.url})
    assert (hook.ping()["state"], len(receiver.requests)) == ("pending", 1)
    receiver.answer = lambda: (410, {})
    assert hook.ping()["state"] == "failed"
    assert world.call("GET", hook.path)["enabled"] is False
    assert world.call("PATCH", hook.path, json={"enabled": True})["enabled"]


def test_a_silent_subscriber_times_out_and_moves_to_the_other_queue(make_world, receiver):
    world, release = make_world(webhook_timeout_seconds=0.2), threading.Event()
    receiver.answer = lambda: release.wait() and (204, {})
    attempts = Hook(world, receiver.url).ping()["attempts"]
    release.set()
    assert "no answer" in attempts[0]["error"]
    assert 'aftlight_queue_depth{queue="deliver_to_failing"} 0.0' not in world.api.get("/metrics").text


def test_rotation_signs_with_both_secrets_and_none_is_shown_again(world, receiver):
    hook = Hook(world, receiver.url)
    second = world.call("POST", f"{hook.path}/rotate")["secret"]
    hook.ping()
    assert receiver.verified(hook.secret) == receiver.verified(second) != {}
    world.call("POST", f"{hook.path}/rotate", params={"at_once": True})
    hook.ping()
    with pytest.raises(WebhookVerificationError):
        receiver.verified(second)
    later = str(
        [world.call("GET", path) for path in ("/admin/webhooks", f"{hook.path}/deliveries", "/admin/audit")]
    )
    assert "whsec_" not in later and "token123" not in later


@pytest.mark.parametrize(("allowed", "state"), [("", "failed"), ("127.0.0.0/8", "delivered")])
def test_a_name_that_resolves_to_loopback_is_refused_unless_allowed(make_world, receiver, allowed, state):
    hook = Hook(
        make_world(webhook_allowed_networks=allowed), receiver.url.replace("127.0.0.1", "agency.test")
    )
    assert hook.ping(resolve=lambda host: ["127.0.0.1"])["state"] == state
    assert [headers["Host"].partition(":")[0] for headers, _ in receiver.requests] == ["agency.test"] * bool(
        allowed
    )


def test_which_addresses_count_as_private():
    """Classification alone: nothing here opens a connection."""
    private = ["10.1.2.3", "172.16.0.1", "192.168.1.1", "169.254.1.1", "100.64.0.1", "0.0.0.0", "224.0.0.1"]
    private += ["::1", "::", "fe80::1", "fd00::1", "::ffff:127.0.0.1", "64:ff9b::a00:1", "2002:a00:1::"]
    assert [each for each in private if is_allowed(each, [])] == []
    assert is_allowed("11.0.0.1", []) and is_allowed("10.1.2.3", [ip_network("10.0.0.0/8")])
