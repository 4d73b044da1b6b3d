"""The tables of outlooks."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.dialects.postgresql import JSONB
from sqlalchemy.orm import Mapped, mapped_column

from app.foundation.db.tables import Base, Json


class OutlookRow(Base):
    """Triggers refuse to update these, and to delete one that is `kept`."""

    __tablename__ = "outlooks"
    sequence_id: Mapped[str] = mapped_column(ForeignKey("sequences.id"), primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    as_of: Mapped[datetime]
    week_strong: Mapped[float]
    announced: Mapped[bool]
    kept: Mapped[bool]
    document: Mapped[Json]


class LatestOutlookRow(Base):
    """The bulky parts, which only a sequence's latest outlook has."""

    __tablename__ = "latest_outlooks"
    sequence_id: Mapped[str] = mapped_column(ForeignKey("sequences.id"), primary_key=True)
    areas: Mapped[list[Json]] = mapped_column(JSONB, deferred=True)
    usgs_form: Mapped[Json] = mapped_column(deferred=True)
    # The strong aftershocks that are no longer news.
    strong_ids: Mapped[list[str]]


class OutlookScoreRow(Base):
    __tablename__ = "outlook_scores"
    sequence_id: Mapped[str] = mapped_column(ForeignKey("sequences.id"), primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    # When its outcome can be read. Null once the document has it.
    due_at: Mapped[datetime | None] = mapped_column(index=True)
    document: Mapped[Json]
