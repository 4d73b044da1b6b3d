"""The tables of keys, the audit log, uploads and jobs."""

from datetime import datetime

from sqlalchemy import ForeignKey, Identity
from sqlalchemy.orm import Mapped, mapped_column

from app.foundation.clock import real_time
from app.foundation.db.tables import Base, Json


class KeyRow(Base):
    __tablename__ = "api_keys"
    id: Mapped[str] = mapped_column(primary_key=True)
    sha256: Mapped[str] = mapped_column(unique=True)
    role: Mapped[str]
    name: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=real_time)
    revoked_at: Mapped[datetime | None]


class DeskSessionRow(Base):
    """A signed-in browser. Revoking its key ends it too."""

    __tablename__ = "desk_sessions"
    sha256: Mapped[str] = mapped_column(primary_key=True)
    key_id: Mapped[str] = mapped_column(ForeignKey("api_keys.id"))
    expires_at: Mapped[datetime]


class AuditRow(Base):
    __tablename__ = "audit_log"
    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    time: Mapped[datetime] = mapped_column(default=real_time)
    actor: Mapped[str]
    action: Mapped[str]
    subject: Mapped[str]
    details: Mapped[Json]


class UploadRow(Base):
    """A catalogue file as it was sent, kept here so that a worker on any machine can read it."""

    __tablename__ = "uploads"
    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    region_id: Mapped[str] = mapped_column(ForeignKey("regions.id"))
    created_at: Mapped[datetime] = mapped_column(default=real_time)
    options: Mapped[Json]


class UploadPartRow(Base):
    """A file is kept in parts, so that receiving one takes little memory."""

    __tablename__ = "upload_parts"
    upload_id: Mapped[int] = mapped_column(ForeignKey("uploads.id", ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class JobRow(Base):
    __tablename__ = "jobs"
    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    region_id: Mapped[str] = mapped_column(ForeignKey("regions.id"))
    kind: Mapped[str]
    parameters: Mapped[Json]
    state: Mapped[str] = mapped_column(default="queued")
    step: Mapped[str] = mapped_column(default="")
    progress: Mapped[float] = mapped_column(default=0)
    attempts: Mapped[int] = mapped_column(default=0)
    created_at: Mapped[datetime] = mapped_column(default=real_time)
    finished_at: Mapped[datetime | None]
    error: Mapped[str | None]
    result: Mapped[Json | None]
    report: Mapped[str | None] = mapped_column(deferred=True)


class ReviewRow(Base):
    """What analysts have done to one sequence. The audit log has who did it, and why."""

    __tablename__ = "reviews"
    sequence_id: Mapped[str] = mapped_column(ForeignKey("sequences.id"), primary_key=True)
    document: Mapped[Json]


class HeartbeatRow(Base):
    __tablename__ = "heartbeats"
    worker: Mapped[str] = mapped_column(primary_key=True)
    time: Mapped[datetime]
    fault: Mapped[str | None]


class InstallationRow(Base):
    """The only row. Its id is random, and its address is where the pages were last served."""

    __tablename__ = "installation"
    id: Mapped[str] = mapped_column(primary_key=True)
    url: Mapped[str]
