"""Routes for keys and the audit log."""

from datetime import datetime
from typing import Any

from fastapi import APIRouter
from sqlalchemy import select

from aftlight.basics.schema import Document, Text
from app.foundation.access import keys
from app.foundation.db.admin_tables import AuditRow
from app.web.api.access import Admin
from app.web.api.common import Cursor, FromRow, Limit, Page, newest_first

router = APIRouter(tags=["Admin: access"])


class NewKey(Document):
    role: keys.Role
    name: Text = ""


class Key(FromRow):
    id: str
    role: keys.Role
    name: str
    created_at: datetime
    revoked_at: datetime | None


class CreatedKey(Key):
    token: str


class AuditEntry(FromRow):
    id: int
    time: datetime
    actor: str
    action: str
    subject: str
    details: dict[str, Any]


@router.post("/keys", status_code=201)
def create_key(actor: Admin, request: NewKey) -> CreatedKey:
    """The token is shown only in this answer."""
    row, token = keys.create_key(actor, request.role, request.name)
    return CreatedKey(**dict(Key.model_validate(row)), token=token)


@router.get("/keys")
def list_keys(actor: Admin) -> Page[Key]:
    return Page(items=[Key.model_validate(row) for row in keys.all_keys(actor.session)])


@router.delete("/keys/{key_id}", status_code=204)
def revoke_key(actor: Admin, key_id: str) -> None:
    keys.revoke_key(actor, key_id)


@router.get("/audit")
def list_audit_log(
    actor: Admin, subject: str | None = None, limit: Limit = 100, cursor: Cursor = None
) -> Page[AuditEntry]:
    """Every action of admins and analysts, newest first."""
    query = select(AuditRow) if subject is None else select(AuditRow).where(AuditRow.subject == subject)
    return newest_first(actor.session, query, AuditRow.id, AuditEntry.model_validate, limit, cursor)
