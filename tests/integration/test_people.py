import json

import pytest

from aftlight.catalogs.catalog import Details
from app.alerts.messages import _plain
from app.foundation.running.installation import note_address
from tests.support.quakes import LIVELY, MAINSHOCK, quake
from tests.support.receiver import Hook, receiving

MARKUP = "Norcia\r\nBcc: x@example.org <b>@channel</b> [a](http://b.c) *d*"


def chat_address(receiver):
    return receiver.url.replace("http://", "mmost://").replace("/hook/", "/")


def test_an_alert_reaches_a_mailbox_and_a_chat_and_a_feeds_text_stays_text(world, mailbox):
    note_address(world.service, "https://aftlight.example/")
    world.install(time_zone="Europe/Rome")
    small = (quake(f"small{n}", 3 + n / 4, 2.5) for n in range(1, 13))
    world.publish(MAINSHOCK._replace(details=Details(place=MARKUP)), *LIVELY, *small)
    world.look_out(4)
    with receiving() as chat:
        chat.answer = lambda: (200, {})
        hooks = [Hook(world, url, types=["light.changed"]) for url in (mailbox.url, chat_address(chat))]
        world.poll(6.01)
        assert [hook.deliver()[0]["state"] for hook in hooks] == ["delivered"] * 2
    ((recipients, mail),) = mailbox
    assert recipients == ["duty@example.org"] and mail["Bcc"] is None
    assert mail["Subject"].startswith("RED light: M6.0 Norcia")
    chance = f"M5.0 or more in the next week: {world.sequence()['headline']['chance']:.0%}"
    for text in (mail.get_body(["plain"]).get_content(), json.loads(chat.accepted[0][1])["text"]):
        words, _, link = text.strip().rpartition("\n")
        assert chance in words and "00:00 UTC (02:00 CEST)" in words and len(text) < 300
        assert link == "https://aftlight.example/sequences/test.main"
        assert not set("@<>[]*/") & set(words + mail["Subject"])


@pytest.mark.parametrize(
    ("given", "written"),
    [
        ("55.3°S 127.0°W", "55.3°S 127.0°W"),
        ("2.5 km N of Z\u0327ufār", "2.5 km N of Z\u0327ufār"),
        ("192.0.2.1 1.2.example.org/3.4°", "192 0 2 1 1.2 example org 3.4°"),
    ],
)
def test_a_place_keeps_its_numbers_and_accents_but_makes_no_link(given, written):
    assert _plain(given) == written


def test_credentials_are_never_shown(world, caplog):
    with receiving() as chat:
        chat.answer = lambda: (403, {})
        hook = Hook(world, chat_address(chat))
        assert hook.ping()["attempts"][0]["error"] == "HTTP 403"
    shown = [world.call("GET", path) for path in (hook.path, f"{hook.path}/deliveries", "/admin/audit")]
    shown.append(world.call("PATCH", hook.path, 422, json={"url": f"{chat_address(chat)}?template=x"}))
    assert shown[0]["url"] == "mmost://…" and "token123" not in json.dumps(shown) + caplog.text


@pytest.mark.parametrize(
    "url",
    [
        "syslog://",
        "dbus://",
        "file:///tmp/x",
        "mailto://127.0.0.1?pgppub=/tmp/key",
        "slack://a/b/c?to=x;template=/tmp/t",
    ],
)
def test_an_address_that_could_touch_this_machine_is_refused(world, url):
    assert world.call("POST", "/admin/webhooks", 422, json={"url": url})["detail"].startswith("body.url")


def test_the_private_address_rule_covers_mail_and_chat(make_world, mailbox):
    world = make_world(webhook_allowed_networks="")
    with receiving() as chat:
        for url in (mailbox.url, chat_address(chat)):
            refused = Hook(world, url).ping()
            assert refused["state"] == "failed" and "private address" in refused["attempts"][0]["error"]
    assert mailbox == [] and chat.requests == []


@pytest.mark.parametrize(
    ("address", "sent"), [(lambda receiver: receiver.url, 3), (chat_address, 2)], ids=["webhook", "chat"]
)
def test_retry_after_pauses_the_whole_subscription(world, address, sent):
    with receiving() as receiver:
        receiver.answer = lambda: (429, {"Retry-After": "600"})
        hook = Hook(world, address(receiver))
        world.publish(MAINSHOCK, *LIVELY)
        for hours in (0.1, 6.01):
            world.poll(hours)
            hook.deliver()
        assert len(hook.deliver()) == 3 and len(receiver.requests) == 1
        assert world.call("GET", hook.path)["paused_until"]
        receiver.answer = lambda: (200, {})
        assert hook.ping()["state"] == "delivered" and len(receiver.accepted) == sent
