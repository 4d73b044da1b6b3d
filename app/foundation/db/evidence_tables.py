"""The tables of what is known about the feeds' answers, beyond the events themselves."""

from datetime import datetime

from sqlalchemy import ForeignKey, Identity, Index
from sqlalchemy.orm import Mapped, mapped_column

from aftlight.models.sequences.cautions import Caution
from app.foundation.db.tables import Base, Json


class DoubtRow(Base):
    """A reason to distrust a span of the catalogue. It is deleted once the data settle it."""

    __tablename__ = "doubts"
    __table_args__ = (Index(None, "region_id"),)

    id: Mapped[int] = mapped_column(Identity(), primary_key=True)
    region_id: Mapped[str] = mapped_column(ForeignKey("regions.id"))
    source: Mapped[str]
    code: Mapped[str]
    # The warning that it gives, as a `Caution`.
    caution: Mapped[Json]
    start: Mapped[datetime]
    end: Mapped[datetime]
    event_id: Mapped[str] = mapped_column(default="")
    # The row as the source gave it, where it could not be read.
    text: Mapped[str] = mapped_column(default="")
    latitude: Mapped[float | None]
    longitude: Mapped[float | None]
    magnitude: Mapped[float | None]
    # When its cause last showed in an answer.
    seen_at: Mapped[datetime]
    # A waived doubt is kept, so that the same cause does not raise it again.
    waived: Mapped[bool] = mapped_column(default=False)

    @property
    def detail(self) -> str:
        return Caution.model_validate(self.caution).detail


class SmallEventRow(Base):
    """An earthquake too small for the catalogue. It shows only that the network was recording."""

    __tablename__ = "small_events"

    region_id: Mapped[str] = mapped_column(ForeignKey("regions.id"), primary_key=True)
    time: Mapped[datetime] = mapped_column(primary_key=True)
    latitude: Mapped[float]
    longitude: Mapped[float]


class DetailRow(Base):
    """What a bulky request gave for one event, kept until the feed lists that event differently."""

    __tablename__ = "event_details"

    region_id: Mapped[str] = mapped_column(ForeignKey("regions.id"), primary_key=True)
    event_id: Mapped[str] = mapped_column(primary_key=True)
    listed_as: Mapped[str]
    fetched_at: Mapped[datetime]
    size_bytes: Mapped[int]
    document: Mapped[Json]
