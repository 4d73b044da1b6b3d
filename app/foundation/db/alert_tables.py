"""The tables of announced changes, subscribers, drills and deliveries."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import ForeignKey, Identity, Index, UniqueConstraint
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column

from app.foundation.clock import real_time
from app.foundation.db.tables import Base, Json


class ChangeRow(Base):
    __tablename__ = "changes"
    __table_args__ = (UniqueConstraint("subject", "number"),)
    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    message_id: Mapped[str] = mapped_column(unique=True)
    region_id: Mapped[str] = mapped_column(ForeignKey("regions.id"))
    # A sequence's id, or for news of a feed the region's.
    subject: Mapped[str]
    number: Mapped[int]
    type: Mapped[str]
    timestamp: Mapped[datetime]
    data: Mapped[Json]


class SubscriptionRow(Base):
    __tablename__ = "subscriptions"
    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    url: Mapped[str]
    description: Mapped[str]
    regions: Mapped[list[str]]
    types: Mapped[list[str]]
    min_magnitude: Mapped[float | None]
    enabled: Mapped[bool]
    language: Mapped[str | None]
    desk: Mapped[bool] = mapped_column(default=False, server_default="false")
    # Whether the last attempt failed, and its alert has reached no other recipient either.
    failing: Mapped[bool] = mapped_column(default=False)
    # From its Retry-After. Nothing is sent to it until then.
    paused_until: Mapped[datetime | None]
    secret: Mapped[str]
    old_secret: Mapped[str | None]
    old_secret_until: Mapped[datetime | None]
    created_at: Mapped[datetime] = mapped_column(default=real_time)

    def covers(self, region_id: str) -> bool:
        """One that names no region has them all."""
        return not self.regions or region_id in self.regions

    def is_large_enough(self, magnitude: float) -> bool:
        return self.min_magnitude is None or magnitude >= self.min_magnitude

    def chosen(self, offered: Sequence[str]) -> list[str]:
        """One that names no type wants them all."""
        return [each for each in offered if not self.types or each in self.types]


class DrillRow(Base):
    """A made-up earthquake. Nothing that the public reads is made from this table."""

    __tablename__ = "drills"
    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    region_id: Mapped[str] = mapped_column(ForeignKey("regions.id"))
    magnitude: Mapped[float]
    place: Mapped[str]
    light: Mapped[str]
    started_by: Mapped[str]
    started_at: Mapped[datetime]
    # Each subscription as it then was, and why it was left out if it was.
    audience: Mapped[list[Json]] = mapped_column(JSONB)


class DeliveryRow(Base):
    __tablename__ = "deliveries"
    __table_args__ = (
        Index(None, "subscription_id", "id"),
        Index(None, "state", "subscription_id"),
        Index(None, "subject", "subscription_id"),
        Index(None, "drill_id"),
    )
    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    subscription_id: Mapped[int] = mapped_column(ForeignKey("subscriptions.id", ondelete="CASCADE"))
    message_id: Mapped[str]
    # One of the keys that `recipients_of` gives for the subscription's address.
    recipient: Mapped[str | None]
    type: Mapped[str]
    body: Mapped[str]
    drill_id: Mapped[int | None] = mapped_column(ForeignKey("drills.id", ondelete="CASCADE"))
    # As in the changes. A ping, a drill and a call to the desk have none.
    subject: Mapped[str | None]
    # For a person: the sequence as the message described it, and the ids of the aftershocks that it named.
    said: Mapped[Json | None]
    state: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=real_time)
    next_attempt_at: Mapped[datetime | None]
    retry_until: Mapped[datetime]
    attempts: Mapped[list[Json]] = mapped_column(JSONB, default=list)
