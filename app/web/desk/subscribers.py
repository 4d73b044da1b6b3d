"""The admins' pages for subscriptions, keys and the audit log."""

import csv
from typing import Any

from fastapi import APIRouter, Response

from aftlight.basics.words import joined, say
from aftlight.models.shaking.intensity import LEVELS
from aftlight.regions.sites import Site, checked_sites, read_sites
from app.alerts.addresses import is_personal
from app.alerts.news import ALERT_TYPES
from app.alerts.site_lists import SiteLimit, save_sites
from app.alerts.subscriptions import Choices, subscription_row
from app.forecasting.regions.stored import all_regions
from app.foundation.access.audit import Actor
from app.foundation.db.shaking_tables import SiteListRow
from app.foundation.errors import NotFoundError
from app.foundation.languages.translator import LANGUAGES
from app.web.api.admin import keys, places, webhooks
from app.web.api.common import Cursor, Serial
from app.web.desk.pages import Admin, AdminDesk, Desk, Fields, Form, go_to

router = APIRouter()


def _choices(form: Fields, **given: Any) -> Choices:
    lists = {name: form.form.getlist(name) for name in ("regions", "types")}
    return form.to(Choices, **lists, enabled="enabled" in form.form, desk="desk" in form.form, **given)


def _offered(actor: Actor) -> dict[str, Any]:
    region_ids = [each.id for each in all_regions(actor.session)]
    types = [each for each in ALERT_TYPES if each != "light.held"]
    return {"region_ids": region_ids, "types": types, "spoken": LANGUAGES}


def _show_secret(desk: Desk, what: str, secret: str, back: str) -> Response:
    title = joined([what, say("Copy it now, because it is not shown again.")])
    return desk.show("result.html", title=title, text=secret, back=back)


@router.get("/subscriptions")
def subscriptions_page(desk: AdminDesk, actor: Admin, cursor: Cursor = None) -> Response:
    return desk.show("subscriptions.html", page=webhooks.list_webhooks(actor, 100, cursor), **_offered(actor))


@router.post("/subscriptions")
def create_subscription(desk: AdminDesk, actor: Admin, form: Form) -> Response:
    hook = webhooks.create_webhook(actor, _choices(form))
    if is_personal(form.text("url")):
        return go_to("/desk/subscriptions")
    return _show_secret(desk, say("This secret signs the webhook."), hook.secret, "/desk/subscriptions")


@router.get("/subscriptions/{number}")
def subscription_page(desk: AdminDesk, actor: Admin, number: Serial, cursor: Cursor = None) -> Response:
    page = webhooks.list_deliveries(actor, number, None, 50, cursor)
    hook = webhooks.read_webhook(actor, number)
    watched = places.read_places(actor, number) if actor.session.get(SiteListRow, number) else None
    return desk.show(
        "subscription.html", hook=hook, page=page, watched=watched, levels=LEVELS, **_offered(actor)
    )


@router.post("/subscriptions/{number}")
def edit_subscription(actor: Admin, form: Form, number: Serial) -> Response:
    url = form.text("url") or subscription_row(actor.session, number).url
    webhooks.edit_webhook(actor, number, dict(_choices(form, url=url)))
    return go_to(f"/desk/subscriptions/{number}")


@router.post("/subscriptions/{number}/rotate")
def rotate_secret(desk: AdminDesk, actor: Admin, form: Form, number: Serial) -> Response:
    hook = webhooks.rotate_webhook_secret(actor, number)
    what = joined([say("This is the new secret."), say("The old one also signs for a day.")])
    return _show_secret(desk, what, hook.secret, f"/desk/subscriptions/{number}")


@router.post("/subscriptions/{number}/places")
def set_places(actor: Admin, form: Form, number: Serial) -> Response:
    """From a file, or from typed rows. With neither, only the limit changes."""
    if getattr(form.form.get("file"), "filename", ""):
        sites = read_sites(form.file("file").read())
    elif typed := form.text("typed"):
        sites = checked_sites(csv.reader(filter(str.strip, typed.splitlines()), skipinitialspace=True))
    else:
        row = actor.session.get(SiteListRow, number)
        sites = [Site(*each) for each in row.sites] if row else []
    save_sites(actor, number, form.to(SiteLimit), sites)
    return go_to(f"/desk/subscriptions/{number}")


@router.post("/subscriptions/{number}/{action}")
def act_on_subscription(actor: Admin, form: Form, number: Serial, action: str) -> Response:
    if action == "ping":
        webhooks.ping_webhook(actor, number)
        return go_to(f"/desk/subscriptions/{number}")
    if action == "forget-places":
        places.delete_places(actor, number)
        return go_to(f"/desk/subscriptions/{number}")
    if action == "delete":
        webhooks.delete_webhook(actor, number)
        return go_to("/desk/subscriptions")
    raise NotFoundError(f"there is no action {action!r}")


@router.post("/subscriptions/{number}/deliveries/{delivery}")
def redeliver(actor: Admin, form: Form, number: Serial, delivery: Serial) -> Response:
    webhooks.redeliver(actor, number, delivery)
    return go_to(f"/desk/subscriptions/{number}")


@router.get("/keys")
def keys_page(desk: AdminDesk, actor: Admin) -> Response:
    return desk.show("keys.html", keys=keys.list_keys(actor).items)


@router.post("/keys")
def create_key(desk: AdminDesk, actor: Admin, form: Form) -> Response:
    key = keys.create_key(actor, form.to(keys.NewKey))
    return _show_secret(desk, say("This is the new key."), key.token, "/desk/keys")


@router.post("/keys/{key_id}/revoke")
def revoke_key(actor: Admin, form: Form, key_id: str) -> Response:
    keys.revoke_key(actor, key_id)
    return go_to("/desk/keys")


@router.get("/audit")
def audit_page(desk: AdminDesk, actor: Admin, cursor: Cursor = None) -> Response:
    return desk.show("audit.html", page=keys.list_audit_log(actor, None, 100, cursor))
