"""API keys: random, stored only as hashes, and revocable."""

import hashlib
import secrets
from collections.abc import Sequence
from typing import Literal, get_args

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.foundation.access.audit import Actor
from app.foundation.clock import real_time
from app.foundation.db.admin_tables import KeyRow
from app.foundation.errors import NotFoundError

Role = Literal["reader", "analyst", "admin"]
# Each may do all that those before it may.
ROLES: tuple[str, ...] = get_args(Role)
_VALID = select(KeyRow).filter_by(sha256=bindparam("hash"), revoked_at=None)


def token_hash(token: str) -> str:
    # With 256 random bits there is nothing for a slow hash to protect.
    return hashlib.sha256(token.encode()).hexdigest()


def create_key(actor: Actor, role: Role, name: str) -> tuple[KeyRow, str]:
    token = f"aft_{secrets.token_urlsafe(32)}"
    row = KeyRow(id=secrets.token_hex(6), sha256=token_hash(token), role=role, name=name)
    actor.session.add(row)
    actor.record("key.create", row.id, role=role, name=name)
    actor.session.flush()
    return row, token


def find_key(session: Session, token: str) -> KeyRow | None:
    return session.scalar(_VALID, {"hash": token_hash(token)})


def all_keys(session: Session) -> Sequence[KeyRow]:
    return session.scalars(select(KeyRow).order_by(KeyRow.created_at)).all()


def revoke_key(actor: Actor, key_id: str) -> None:
    row = actor.session.get(KeyRow, key_id)
    if row is None:
        raise NotFoundError(f"there is no key {key_id!r}")
    row.revoked_at = row.revoked_at or real_time()
    actor.record("key.revoke", key_id)


def actor_name(key: KeyRow) -> str:
    return f"{key.name} ({key.id})" if key.name else key.id
