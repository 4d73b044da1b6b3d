"""Signed-in browsers. The cookie holds a random token, and never the key."""

import secrets
from datetime import timedelta

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.foundation.access.keys import token_hash
from app.foundation.clock import real_time
from app.foundation.db.admin_tables import DeskSessionRow, KeyRow

SESSION_LASTS = timedelta(hours=12)


def start_session(session: Session, key: KeyRow) -> str:
    token, now = secrets.token_urlsafe(32), real_time()
    session.execute(delete(DeskSessionRow).where(DeskSessionRow.expires_at < now))
    session.add(DeskSessionRow(sha256=token_hash(token), key_id=key.id, expires_at=now + SESSION_LASTS))
    return token


def session_key(session: Session, token: str) -> KeyRow | None:
    query = select(KeyRow).join(DeskSessionRow).where(DeskSessionRow.sha256 == token_hash(token))
    return session.scalar(query.where(DeskSessionRow.expires_at > real_time(), KeyRow.revoked_at.is_(None)))


def end_session(session: Session, token: str) -> None:
    session.execute(delete(DeskSessionRow).filter_by(sha256=token_hash(token)))


def form_token(token: str) -> str:
    """Every form carries this. Another site cannot work it out, because it cannot read the cookie."""
    return token_hash(f"form {token}")
