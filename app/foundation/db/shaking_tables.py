"""The tables of shaking forecasts, and of subscribers' lists of sites."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column

from app.foundation.db.tables import Base, Json


class FieldRow(Base):
    """Only a region's latest field is kept."""

    __tablename__ = "shaking_fields"
    region_id: Mapped[str] = mapped_column(ForeignKey("regions.id"), primary_key=True)
    # New with each renewal, so that a process can keep the field in memory.
    version: Mapped[str]
    due_at: Mapped[datetime]
    # What it was made from: the region's settings and `shaking_asks`, and a hash of its outlooks.
    settings_version: Mapped[str]
    asks: Mapped[int]
    outlooks: Mapped[str]
    document: Mapped[Json] = mapped_column(deferred=True)
    # The columns of its sources, as a NumPy archive.
    sources: Mapped[bytes] = mapped_column(deferred=True)


class BriefingRow(Base):
    __tablename__ = "briefings"
    sequence_id: Mapped[str] = mapped_column(ForeignKey("sequences.id"), primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    document: Mapped[Json]


class SiteListRow(Base):
    """No public route may read these."""

    __tablename__ = "site_lists"
    subscription_id: Mapped[int] = mapped_column(
        ForeignKey("subscriptions.id", ondelete="CASCADE"), primary_key=True
    )
    intensity: Mapped[str]
    chance: Mapped[float]
    # Rows of name, latitude and longitude, and the positions of those whose rise has been told.
    sites: Mapped[list[tuple[str, float, float]]] = mapped_column(JSONB)
    raised: Mapped[list[int]] = mapped_column(JSONB)
    told_at: Mapped[datetime | None]
    # The fields that it was last compared with.
    checked: Mapped[str | None]
