"""Every channel against an imitation of its service."""

import html
import json
import re
import ssl
from collections.abc import Callable
from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import pytest
import trustme
from aiosmtpd.smtp import AuthResult
from sqlalchemy import text

from app.alerts import delivery
from app.alerts.messages import Message
from app.foundation.clock import real_time
from tests.support.database import World
from tests.support.mail import serving_mail
from tests.support.receiver import Hook
from tests.support.services import Answer, imitating

TITLE = "M5.4 能登半島 - Κρήτη, L'Aquila, a place with a name that is very long: RED light"
BODY = "Chance of M4.4 or more: 12% (was 5%). 地震 σεισμός.\nhttps://aftlight.example/sequences/jp.us_70-a"
SECRET = "s3cr3t" + "a" * 18
TWILIO = f"twilio://AC{'a' * 32}:{'b' * 32}@15550001111"
VONAGE = f"vonage://key123:{SECRET}@15550001111"
TELEGRAM = f"tgram://123456789:{SECRET}"
SLACK = f"slack://T1234/B1234/{SECRET}"


class Imitation(NamedTuple):
    address: str
    endpoint: str
    shown: Callable
    accepted: Answer
    refused: Answer
    cause: str
    # The address with two recipients, the second of which has 999 in its name.
    pair: str = ""


def field(*names):
    return lambda fields: "\n".join(fields[name] for name in names)


def slack_text(fields):
    return html.unescape(field("title", "text")(fields["attachments"][0]))


def teams_text(fields):
    blocks = fields["attachments"][0]["content"]["body"]
    # A block that does not wrap is cut at the end of its first line.
    return "\n".join(each["text"] for each in blocks if each.get("wrap"))


def telegram_text(fields):
    assert fields["parse_mode"] == "HTML" and not re.search(r"&nbsp;|&apos;|<br", fields["text"])
    return html.unescape(re.sub("</?b>", "", fields["text"]))


def vonage_text(fields):
    is_unicode = fields.get("type") == "unicode"
    return fields["text"] if is_unicode else fields["text"].encode("ascii", "replace").decode()


def vonage_status(status, words=""):
    return Answer(200, {"message-count": "1", "messages": [{"status": status, "error-text": words}]})


SERVICES = {
    "mmost": Imitation(
        f"mmost://host.example/{SECRET}",
        f"http://host.example/hooks/{SECRET}",
        field("text"),
        Answer(200, "ok"),
        Answer(
            404, {"id": "web.incoming_webhook.channel.app_error", "message": "Couldn't find the channel."}
        ),
        "find the channel",
        "?channel=duty,x999",
    ),
    "rocket": Imitation(
        f"rocket://hookid/{SECRET}@host.example",
        f"http://host.example/hooks/hookid/{SECRET}",
        field("text"),
        Answer(200, {"success": True}),
        Answer(200, {"success": False, "error": "error-not-allowed"}),
        "error-not-allowed",
        "/#duty/@x999",
    ),
    "rocket with a login": Imitation(
        f"rocket://bot:{SECRET}@host.example/#duty",
        "http://host.example/api/v1/chat.postMessage",
        field("text"),
        Answer(200, {"success": True}),
        Answer(400, {"success": False, "error": "error-invalid-channel"}),
        "error-invalid-channel",
    ),
    "matrix": Imitation(
        f"matrix://bot:{SECRET}@host.example/#duty",
        "http://host.example/_matrix/client/v3/rooms/",
        field("body"),
        Answer(200, {"event_id": "$1"}),
        Answer(403, {"errcode": "M_FORBIDDEN", "error": "You may not post here"}),
        "M_FORBIDDEN",
        "/#x999",
    ),
    "zulip": Imitation(
        f"zulip://quake@agency/{SECRET}aaaaaaaa/duty",
        "https://agency.zulipchat.com/api/v1/messages",
        field("content"),
        Answer(200, {"result": "success", "msg": "", "id": 1}),
        Answer(400, {"result": "error", "code": "STREAM_DOES_NOT_EXIST", "msg": "Channel does not exist"}),
        "STREAM_DOES_NOT_EXIST",
        "/x999",
    ),
    "slack": Imitation(
        SLACK,
        f"https://hooks.slack.com/services/T1234/B1234/{SECRET}",
        slack_text,
        Answer(200, "ok"),
        Answer(404, "channel_not_found"),
        "channel_not_found",
        "/#duty/#x999",
    ),
    "slack with a bot": Imitation(
        f"slack://xoxb-1234-1234-{SECRET}/#duty",
        "https://slack.com/api/chat.postMessage",
        slack_text,
        Answer(200, {"ok": True, "channel": "C1"}),
        Answer(200, {"ok": False, "error": "not_in_channel"}),
        "not_in_channel",
    ),
    "discord": Imitation(
        f"discord://123456789/{SECRET}",
        f"https://discord.com/api/webhooks/123456789/{SECRET}?wait=true",
        field("content"),
        Answer(200, {"id": "1"}),
        Answer(404, {"message": "Unknown Webhook", "code": 10015}),
        "10015 Unknown Webhook",
    ),
    "tgram": Imitation(
        f"{TELEGRAM}/-1001234",
        f"https://api.telegram.org/bot123456789:{SECRET}/sendMessage",
        telegram_text,
        Answer(200, {"ok": True, "result": {}}),
        Answer(400, {"ok": False, "error_code": 400, "description": "Bad Request: chat not found"}),
        "chat not found",
        "/-100999",
    ),
    "gchat": Imitation(
        f"gchat://room1/key1/{SECRET}",
        "https://chat.googleapis.com/v1/spaces/room1/messages",
        field("text"),
        Answer(200, {"name": "spaces/room1/messages/1"}),
        Answer(403, {"error": {"code": 403, "message": "The caller does not have permission"}}),
        "does not have permission",
    ),
    "workflows": Imitation(
        f"workflows://host.example/flow1/{SECRET}",
        "https://host.example/workflows/flow1/triggers/manual/paths/invoke",
        teams_text,
        Answer(202),
        Answer(401, {"error": {"code": "AuthorizationFailed", "message": f"The signature {SECRET} is bad"}}),
        "AuthorizationFailed",
    ),
    "ntfy": Imitation(
        f"ntfy://host.example/{SECRET}",
        "http://host.example/",
        field("title", "message"),
        Answer(200, {"id": "1", "event": "message"}),
        Answer(403, {"code": 40301, "http": 403, "error": "forbidden"}),
        "40301 forbidden",
        "/x999",
    ),
    "gotify": Imitation(
        f"gotify://host.example/{SECRET}",
        "http://host.example/message",
        field("title", "message"),
        Answer(200, {"id": 1}),
        Answer(401, {"error": "Unauthorized", "errorCode": 401, "errorDescription": "provide a valid token"}),
        "valid token",
    ),
    "signal": Imitation(
        "signal://host.example/15550001111/15550002222",
        "http://host.example/v2/send",
        field("message"),
        Answer(201, {"timestamp": "1"}),
        Answer(400, {"error": "Unregistered user"}),
        "Unregistered user",
        "/15550009999",
    ),
    "json": Imitation(
        f"json://host.example/{SECRET}",
        f"http://host.example/{SECRET}",
        field("title", "message"),
        Answer(200),
        Answer(500, f"Cannot POST /{SECRET}"),
        "HTTP 500",
    ),
    "twilio": Imitation(
        f"{TWILIO}/15550002222",
        f"https://api.twilio.com/2010-04-01/Accounts/AC{'a' * 32}/Messages.json",
        field("Body"),
        Answer(201, {"status": "queued", "error_code": None}),
        Answer(401, {"code": 20003, "message": "Authenticate", "status": 401}),
        "20003 Authenticate",
        "/15550009999",
    ),
    "vonage": Imitation(
        f"{VONAGE}/15550002222",
        "https://rest.nexmo.com/sms/json",
        vonage_text,
        vonage_status("0"),
        vonage_status("9", "Quota Exceeded - rejected"),
        "9 Quota Exceeded",
        "/15550009999",
    ),
}
SERVICES |= {
    f"{name}s": SERVICES[name]._replace(
        address=SERVICES[name].address.replace("://", "s://"),
        endpoint=SERVICES[name].endpoint.replace("://", "s://"),
        pair="",
    )
    for name in ("mmost", "rocket", "matrix", "ntfy", "gotify", "signal", "json")
}
# What Matrix and Rocket.Chat answer before and after the message, by a part of the path.
ERRANDS = {
    "/.well-known/": Answer(404, {}),
    "/api/v1/login": Answer(200, {"status": "success", "data": {"authToken": "t", "userId": "u"}}),
    "/login": Answer(200, {"access_token": "t", "user_id": "@bot:host.example", "device_id": "D"}),
    "/logout": Answer(200, {}),
    "/keys/": Answer(200, {"one_time_key_counts": {}}),
    "/state/": Answer(404, {"errcode": "M_NOT_FOUND"}),
}


@pytest.fixture(scope="module")
def shared_world(databases):
    with ExitStack() as stack:
        yield World(stack.enter_context(databases.new()), stack)


@pytest.fixture
def world(shared_world):
    execute(shared_world, "DELETE FROM subscriptions")
    return shared_world


@pytest.fixture
def server(sender, monkeypatch):
    monkeypatch.setattr(delivery, "message_for", lambda *arguments: Message(TITLE, BODY))
    with imitating(sender, monkeypatch) as server:
        yield server


def answer_messages(server, answer):
    """Returns the list that collects the requests with a message."""
    messages = []

    def respond(request):
        if "/join/" in request.url:
            return Answer(200, {"room_id": f"!{request.url.rpartition('%23')[2].partition('%')[0]}:host"})
        if errand := next((each for path, each in ERRANDS.items() if path in request.url), None):
            return errand
        messages.append(request)
        return answer(request) if callable(answer) else answer

    server.answer = respond
    return messages


def deliver_later(hook, monkeypatch):
    monkeypatch.setattr(delivery, "real_time", lambda: real_time() + timedelta(hours=1))
    return hook.deliver()


def states(hook):
    return [each["state"] for each in reversed(hook.deliver())]


def execute(world, statement, **values):
    with world.service.transaction() as session:
        session.execute(text(statement), values)


def test_the_manual_the_service_and_these_tests_have_the_same_schemes(world):
    manual = (Path(__file__).parents[2] / "docs/api.md").read_text()
    rows = re.findall(r"^\| (?:e-mail|chat|push|SMS) \|(.*?)\|(.*?)\|", manual, re.MULTILINE)
    listed = {name for schemes, _ in rows for name in re.findall(r"`(\w+)`", schemes)}
    refusal = world.call("POST", "/admin/webhooks", 422, json={"url": "other://"})["detail"]
    tested = {each.address.partition(":")[0] for each in SERVICES.values()} | {"mailto", "mailtos"}
    assert listed == set(refusal.rpartition(": ")[2].split(", ")) == tested
    for _, example in rows:
        world.call("POST", "/admin/webhooks", 201, json={"url": example.strip(" `")})


@pytest.mark.parametrize("name", SERVICES)
def test_the_text_arrives_whole_and_no_refusal_or_redirect_counts_as_delivered(world, server, name):
    service = SERVICES[name]
    hook = Hook(world, service.address)
    messages = answer_messages(server, service.accepted)
    sent = hook.ping()
    assert sent["state"] == "delivered", sent["attempts"]
    (message,) = messages
    assert message.url.startswith(service.endpoint)
    assert re.split(r"[\r\n]+", service.shown(message.fields)) == [TITLE, *BODY.split("\n")]

    moved = Answer(301, headers=[("Location", "/moved")])
    messages = answer_messages(server, lambda request: service.accepted if "moved" in request.url else moved)
    assert hook.ping()["attempts"][0]["error"].startswith("HTTP 301: a redirect")
    assert len(messages) == 1

    answer_messages(server, service.refused)
    refused = hook.ping()
    assert refused["state"] == "pending" and service.cause in refused["attempts"][0]["error"]
    assert "s3cr3t" not in json.dumps(refused)


@pytest.mark.parametrize("name", [name for name, service in SERVICES.items() if service.pair])
def test_only_the_refused_recipient_is_tried_again(world, server, monkeypatch, name):
    service = SERVICES[name]

    def is_refused(request):
        named = {key: value for key, value in request.fields.items() if key != "attachments"}
        return "999" in f"{request.url} {named}"

    messages = answer_messages(server, lambda each: service.refused if is_refused(each) else service.accepted)
    hook = Hook(world, service.address + service.pair)
    hook.ping()
    rows = {each["state"]: each for each in deliver_later(hook, monkeypatch)}
    assert [is_refused(each) for each in messages].count(False) == 1
    assert len(rows["pending"]["attempts"]) >= 2 and rows["pending"]["recipient"].endswith("99")
    assert not world.call("GET", hook.path)["failing"]


@pytest.mark.parametrize(
    ("address", "refusal"),
    [
        (f"{TWILIO}/15550002222/15550003333", Answer(400, {"code": 21211, "message": "Invalid 'To' number"})),
        (f"{VONAGE}/15550002222/15550003333", vonage_status("7", "Number Barred")),
        (f"{SLACK}/#one/#two", Answer(410, "channel_is_archived")),
    ],
    ids=["twilio", "vonage", "slack"],
)
def test_a_recipient_that_can_never_be_reached_fails_at_once_and_alone(world, server, address, refusal):
    answers = [refusal, SERVICES[address.partition(":")[0]].accepted]
    answer_messages(server, lambda request: answers.pop(0))
    hook = Hook(world, address)
    hook.ping()
    assert states(hook) == ["failed", "delivered"] and world.call("GET", hook.path)["enabled"]


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("tgram", Answer(200, {"ok": False, "description": "Bad Request"})),
        ("vonage", Answer(200, {"messages": [{"status": "0"}, {"status": "1", "error-text": "Throttled"}]})),
        ("vonage", Answer(200, "<html>")),
    ],
)
def test_http_200_alone_is_no_success(world, server, name, answer):
    answer_messages(server, answer)
    assert Hook(world, SERVICES[name].address).ping()["attempts"][0]["error"].startswith("HTTP 200: ")


@pytest.mark.parametrize(
    ("name", "answer"),
    [
        ("tgram", Answer(429, {"ok": False, "parameters": {"retry_after": 3}})),
        ("matrix", Answer(429, {"errcode": "M_LIMIT_EXCEEDED", "retry_after_ms": 3000})),
        ("discord", Answer(429, {"retry_after": 3}, [("Retry-After", "3")])),
    ],
)
def test_a_rate_limit_pauses_the_subscription(world, server, name, answer):
    messages = answer_messages(server, answer)
    hook = Hook(world, SERVICES[name].address)
    assert hook.ping()["attempts"][0]["status"] == 429
    assert len(messages) == 1 and world.call("GET", hook.path)["paused_until"]


def test_mail_goes_to_each_recipient_alone(world, server, mailbox, monkeypatch):
    mailbox.refusals = {"gone@example.org": "550 No such user", "full@example.org": "452 Mailbox is busy"}
    copies = "&cc=full@example.org,copy@example.org&bcc=hidden@example.org,duty@example.org"
    hook = Hook(world, mailbox.url.replace("to=", "to=gone@example.org,") + copies)
    hook.ping()
    assert {each["recipient"]: (each["state"], each["attempts"][0]["error"]) for each in hook.deliver()} == {
        "go…@example.org": ("failed", "SMTP 550: No such user"),
        "fu…@example.org": ("pending", "SMTP 452: Mailbox is busy"),
        **{f"{name}…@example.org": ("delivered", None) for name in ("du", "co", "hid")},
    }
    mailbox.refusals = {}
    deliver_later(hook, monkeypatch)
    assert sorted(to for to, _ in mailbox) == [
        [f"{name}@example.org"] for name in ("copy", "duty", "full", "hidden")
    ]
    for (to,), mail in mailbox:
        assert (mail["To"], mail["Subject"]) == (to, TITLE)
        assert mail.get_content().splitlines() == BODY.splitlines()


def test_mail_with_tls_and_a_login(world, server):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(context)

    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password == SECRET.encode(), handled=False)

    with serving_mail(tls_context=context, require_starttls=True, authenticator=check) as box:
        url = box.url.replace("mailto://", f"mailtos://desk:{SECRET}@")
        assert "SSLCertVerificationError" in Hook(world, url).ping()["attempts"][0]["error"]
        refused = Hook(world, f"{url.replace(SECRET, 'wrong')}&verify=no").ping()
        assert refused["state"] == "pending" and refused["attempts"][0]["error"].startswith("SMTP 535")
        assert Hook(world, f"{url}&verify=no").ping()["state"] == "delivered"
    assert [mail["Subject"] for _, mail in box] == [TITLE]


@pytest.mark.parametrize(
    ("edited", "reached", "expected"),
    [
        ("Duty@example.org,typo@example.org", ["duty"], ["delivered", "pending"]),
        ("right@example.org,duty@example.org", ["duty", "right"], ["delivered", "delivered"]),
        ("duty@example.org", ["duty"], ["delivered", "failed"]),
    ],
    ids=["respelt", "replaced", "removed"],
)
def test_a_pending_alert_follows_an_edit(world, server, mailbox, monkeypatch, edited, reached, expected):
    mailbox.refusals = {"typo@example.org": "450 Try later"}
    hook = Hook(world, f"{mailbox.url},typo@example.org")
    hook.ping()
    world.call("PATCH", hook.path, json={"url": mailbox.url.replace("duty@example.org", edited)})
    deliver_later(hook, monkeypatch)
    assert states(hook) == expected
    assert [to for (to,), _ in mailbox] == [f"{name}@example.org" for name in reached]


def test_a_delivery_stored_for_a_whole_address_reaches_each_recipient(world, server, mailbox):
    hook = Hook(world, mailbox.url)
    world.call("POST", f"{hook.path}/ping", 202)
    execute(world, "UPDATE deliveries SET recipient = NULL")
    execute(world, "UPDATE subscriptions SET url = url || ',more@example.org'")
    assert states(hook) == ["delivered"] * 2
    assert sorted(to for to, _ in mailbox) == [["duty@example.org"], ["more@example.org"]]


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        (f"kannel://user:{SECRET}@host.example/15550002222", "there is no kannel channel"),
        (f"twilio://{SECRET}", "cannot read this address"),
        (f"mailto://user:{SECRET}@[", "cannot read this address"),
        (f"{TWILIO}/12", "cannot read a recipient"),
    ],
    ids=["kannel", "twilio", "mail", "number"],
)
def test_an_address_that_cannot_work_is_refused_and_a_stored_one_fails(world, server, caplog, url, cause):
    refusal = world.call("POST", "/admin/webhooks", 422, json={"url": url})
    assert cause in refusal["detail"]
    hook = Hook(world, SLACK)
    execute(world, "UPDATE subscriptions SET url = :url", url=url)
    failed = hook.ping()
    assert failed["state"] == "failed" and cause in failed["attempts"][0]["error"]
    assert world.call("PATCH", hook.path, json={"enabled": False})["enabled"] is False
    listed = world.call("GET", "/admin/webhooks")["items"]
    assert len(listed) == 1 and server.requests == []
    assert SECRET not in json.dumps([refusal, failed, listed]) + caplog.text
