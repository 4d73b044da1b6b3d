"""The admins' pages for subscriptions, keys and the audit log."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Response

from aftlight.basics.words import joined, say
from app.alerts.addresses import is_personal
from app.alerts.news import ALERT_TYPES
from app.alerts.subscriptions import Choices, subscription_row
from app.forecasting.regions.stored import all_regions
from app.foundation.access.audit import Actor
from app.foundation.errors import NotFoundError
from app.foundation.languages.translator import LANGUAGES
from app.web.api.admin import keys, webhooks
from app.web.api.common import Cursor, Serial
from app.web.desk.pages import AdminDesk, Fields, Form

router = APIRouter()
_ACTIONS: dict[str, Callable[[Actor, int], object]] = {
    "ping": webhooks.ping_webhook,
    "delete": webhooks.delete_webhook,
}


def _choices(form: Fields, **given: Any) -> Choices:
    lists = {name: form.form.getlist(name) for name in ("regions", "types")}
    return form.to(Choices, **lists, enabled="enabled" in form.form, desk="desk" in form.form, **given)


def _offered(actor: Actor) -> dict[str, Any]:
    types = [each for each in ALERT_TYPES if each != "light.held"]
    return {
        "region_ids": [each.id for each in all_regions(actor.session)],
        "types": types,
        "spoken": LANGUAGES,
    }


def _secret(title: str, text: str, back: str) -> dict[str, Any]:
    return {
        "title": joined([title, say("Copy it now, because it is not shown again.")]),
        "text": text,
        "back": back,
    }


@router.get("/subscriptions")
def subscriptions_page(desk: AdminDesk, cursor: Cursor = None) -> Response:
    return desk.show(
        "subscriptions.html",
        lambda actor: {"page": webhooks.list_webhooks(actor, 100, cursor), **_offered(actor)},
    )


@router.post("/subscriptions")
def create_subscription(desk: AdminDesk, form: Form) -> Response:
    if is_personal(form.text("url")):
        return desk.do(lambda actor: webhooks.create_webhook(actor, _choices(form)), "/desk/subscriptions")

    def view(actor: Actor) -> dict[str, Any]:
        return _secret(
            say("This secret signs the webhook."),
            webhooks.create_webhook(actor, _choices(form)).secret,
            "/desk/subscriptions",
        )

    return desk.show("result.html", view)


@router.get("/subscriptions/{number}")
def subscription_page(desk: AdminDesk, number: Serial, cursor: Cursor = None) -> Response:
    def view(actor: Actor) -> dict[str, Any]:
        page = webhooks.list_deliveries(actor, number, None, 50, cursor)
        return {"hook": webhooks.read_webhook(actor, number), "page": page, **_offered(actor)}

    return desk.show("subscription.html", view)


@router.post("/subscriptions/{number}")
def edit_subscription(desk: AdminDesk, form: Form, number: Serial) -> Response:
    def work(actor: Actor) -> None:
        url = form.text("url") or subscription_row(actor.session, number).url
        webhooks.edit_webhook(actor, number, dict(_choices(form, url=url)))

    return desk.do(work, f"/desk/subscriptions/{number}")


@router.post("/subscriptions/{number}/rotate")
def rotate_secret(desk: AdminDesk, form: Form, number: Serial) -> Response:
    def view(actor: Actor) -> dict[str, Any]:
        secret = webhooks.rotate_webhook_secret(actor, number).secret
        return _secret(
            joined([say("This is the new secret."), say("The old one also signs for a day.")]),
            secret,
            f"/desk/subscriptions/{number}",
        )

    return desk.show("result.html", view)


@router.post("/subscriptions/{number}/{action}")
def act_on_subscription(desk: AdminDesk, form: Form, number: Serial, action: str) -> Response:
    def work(actor: Actor) -> None:
        if action not in _ACTIONS:
            raise NotFoundError(f"there is no action {action!r}")
        _ACTIONS[action](actor, number)

    return desk.do(work, "/desk/subscriptions" + f"/{number}" * (action != "delete"))


@router.post("/subscriptions/{number}/deliveries/{delivery}")
def redeliver(desk: AdminDesk, form: Form, number: Serial, delivery: Serial) -> Response:
    return desk.do(lambda actor: webhooks.redeliver(actor, number, delivery), f"/desk/subscriptions/{number}")


@router.get("/keys")
def keys_page(desk: AdminDesk) -> Response:
    return desk.show("keys.html", lambda actor: {"keys": keys.list_keys(actor).items})


@router.post("/keys")
def create_key(desk: AdminDesk, form: Form) -> Response:
    return desk.show(
        "result.html",
        lambda actor: _secret(
            say("This is the new key."), keys.create_key(actor, form.to(keys.NewKey)).token, "/desk/keys"
        ),
    )


@router.post("/keys/{key_id}/revoke")
def revoke_key(desk: AdminDesk, form: Form, key_id: str) -> Response:
    return desk.do(lambda actor: keys.revoke_key(actor, key_id), "/desk/keys")


@router.get("/audit")
def audit_page(desk: AdminDesk, cursor: Cursor = None) -> Response:
    return desk.show("audit.html", lambda actor: {"page": keys.list_audit_log(actor, None, 100, cursor)})
