"""The tables of regions, earthquakes and forecasts."""

from datetime import datetime
from typing import Any, ClassVar

from sqlalchemy import BigInteger, DateTime, ForeignKey, Index, MetaData, PrimaryKeyConstraint, Text, func
from sqlalchemy.dialects.postgresql import ARRAY, JSONB
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from aftlight.basics.coverage import Coverage

Json = dict[str, Any]
Spans = list[list[int]]


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[Any, Any]] = {
        str: Text,
        int: BigInteger,
        datetime: DateTime(timezone=True),
        Json: JSONB(none_as_null=True),
        Spans: JSONB,
        list[str]: ARRAY(Text),
    }


class SettingsRow(Base):
    """Every version of a region's settings, so that a forecast can name the one it used."""

    __tablename__ = "region_settings"
    version: Mapped[str] = mapped_column(primary_key=True)
    document: Mapped[Json]


class RegionRow(Base):
    __tablename__ = "regions"
    id: Mapped[str] = mapped_column(primary_key=True)
    settings_version: Mapped[str] = mapped_column(ForeignKey("region_settings.version"))
    # The version in service, for each kind of model.
    active_models: Mapped[Json] = mapped_column(default=dict)
    earlier_models: Mapped[list[Json]] = mapped_column(JSONB, default=list, server_default="[]")
    # What its file last gave, so that a restart does not undo changes made through the API.
    file_versions: Mapped[Json] = mapped_column(default=dict)
    coverage: Mapped[Spans] = mapped_column(default=list)
    # What has been read from fallbacks that miss the smaller earthquakes.
    thin_coverage: Mapped[Spans] = mapped_column(default=list, server_default="[]")
    # Where the coverage ends, and when the data turn stale unless more are read.
    read_through: Mapped[datetime | None]
    fresh_until: Mapped[datetime | None]
    # The spans that a sender has stated to be complete.
    stated: Mapped[Spans] = mapped_column(default=list, server_default="[]")
    # When its network was last shown to be recording, and when the silence since then is odd, and a stall.
    heard_through: Mapped[datetime | None]
    quiet_at: Mapped[datetime | None]
    stalls_at: Mapped[datetime | None]
    # When the recent days were last checked for late events, and the delay of the feed that was asked.
    checked_at: Mapped[datetime | None]
    delay_seconds: Mapped[float] = mapped_column(default=0, server_default="0")
    # The earliest stored event that was dated ahead of our clock, and has not yet been forecast from.
    held_from: Mapped[datetime | None]
    # The sequences of history from this time on are still to be worked out.
    history_from: Mapped[datetime | None]
    # Counts those requests, so that one which comes while they are being worked out is not lost.
    history_asks: Mapped[int] = mapped_column(default=0, server_default="0")
    # The spans of uploaded catalogues.
    uploaded: Mapped[Spans] = mapped_column(default=list, server_default="[]")
    # Sequences whose windows end after this must be worked out again.
    recompute_from: Mapped[datetime | None]
    stale: Mapped[bool] = mapped_column(default=False)
    # "active", "paused" or "archived".
    status: Mapped[str] = mapped_column(default="active", server_default="active")
    # Rises with every change to its sequences, which tells the API when its cached lists are out of date.
    generation: Mapped[int] = mapped_column(default=0, server_default="0")
    # Rises whenever its field of shaking must be renewed at once.
    shaking_asks: Mapped[int] = mapped_column(default=0, server_default="0")

    @property
    def read_spans(self) -> Coverage:
        """What feeds and pushes have delivered in full. Only app.ingest.coverage writes it."""
        return Coverage.of(self.coverage)

    def is_stale(self, now: datetime) -> bool:
        return self.fresh_until is None or now > self.fresh_until

    def note_history(self, time: datetime) -> None:
        self.history_from = min(time, self.history_from or time)
        self.history_asks += 1

    def ask_recompute(self, time: datetime) -> None:
        """An earlier request that is still waiting stands."""
        self.recompute_from = min(time, self.recompute_from or time)


class ModelRow(Base):
    __tablename__ = "model_versions"
    region_id: Mapped[str] = mapped_column(ForeignKey("regions.id"), primary_key=True)
    version: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]
    created_at: Mapped[datetime]
    document: Mapped[Json] = mapped_column(deferred=True)


class FeedRow(Base):
    """A feed's health, and where its reading has got to."""

    __tablename__ = "feeds"
    region_id: Mapped[str] = mapped_column(ForeignKey("regions.id"), primary_key=True)
    source: Mapped[str] = mapped_column(primary_key=True)
    polls: Mapped[int] = mapped_column(default=0)
    failures: Mapped[int] = mapped_column(default=0)
    skipped_rows: Mapped[int] = mapped_column(default=0)
    last_success: Mapped[datetime | None]
    last_error: Mapped[str | None]
    last_error_at: Mapped[datetime | None]
    # In real time, whatever the service's clock.
    next_poll_at: Mapped[datetime | None]
    sweep_before: Mapped[datetime | None]
    updates_through: Mapped[datetime | None]
    # The number of polls at the last thorough read, and in real time when history may be tried again.
    thorough_at_poll: Mapped[int] = mapped_column(default=0, server_default="0")
    history_retry_at: Mapped[datetime | None]
    # Its own newest earthquake inside the region.
    heard_through: Mapped[datetime | None]
    # How long each of its latest earthquakes took to appear.
    delays_seconds: Mapped[list[float]] = mapped_column(JSONB, default=list, server_default="[]")


class EventRow(Base):
    __tablename__ = "events"
    __table_args__ = (
        # With the id first, most comparisons end at one column, which makes loading quicker.
        PrimaryKeyConstraint("id", "region_id"),
        Index(None, "region_id", "time"),
        # For finding possible mainshocks. Leaving out the small events makes loading much quicker.
        Index(None, "region_id", "largest_magnitude", postgresql_where="largest_magnitude >= 3"),
        Index(None, "region_id", "corrected_magnitude", postgresql_where="corrected_magnitude IS NOT NULL"),
    )
    __mapper_args__: ClassVar[dict[str, Any]] = {"primary_key": ["region_id", "id"]}  # type: ignore[misc]
    # No foreign key: checking one for every row would double the time of a bulk load.
    region_id: Mapped[str]
    # The first id it was seen under. It stays when the agency's changes.
    id: Mapped[str]
    time: Mapped[datetime]
    latitude: Mapped[float]
    longitude: Mapped[float]
    depth_km: Mapped[float | None]
    magnitude: Mapped[float]
    magnitude_type: Mapped[str]
    event_type: Mapped[str]
    place: Mapped[str]
    magnitudes: Mapped[Json | None]
    # Of all its magnitudes; lets SQL find possible mainshocks whichever a region prefers.
    largest_magnitude: Mapped[float]
    # Whose values these are, and who else has reported it.
    source: Mapped[str]
    other_sources: Mapped[list[str] | None]
    aliases: Mapped[list[str] | None]
    deleted: Mapped[bool]
    # By the database's clock. It keeps a slow answer from undoing a later one.
    changed_at: Mapped[datetime | None] = mapped_column(server_default=func.now(), onupdate=func.now())
    # Analysts' columns, which no source writes. The ruling is "withheld", or "kept" though deleted.
    corrected_magnitude: Mapped[float | None]
    ruling: Mapped[str | None]


class SequenceRow(Base):
    __tablename__ = "sequences"
    __table_args__ = (
        Index(None, "time", "id"),
        Index(None, "region_id", "time", "id"),
        Index(None, "region_id", "until"),
        Index(None, "region_id", "due_at"),
        Index(None, "region_id", "recheck_at"),
        Index(None, "outlook_due_at"),
        Index(None, "lead_id"),
        Index(None, "fault"),
    )
    id: Mapped[str] = mapped_column(primary_key=True)
    region_id: Mapped[str] = mapped_column(ForeignKey("regions.id"))
    mainshock_id: Mapped[str]
    time: Mapped[datetime]
    latitude: Mapped[float]
    longitude: Mapped[float]
    magnitude: Mapped[float]
    radius_km: Mapped[float]
    until: Mapped[datetime]
    parent_id: Mapped[str | None]
    lead_id: Mapped[str | None]
    beyond_method: Mapped[str | None]
    state: Mapped[str]
    light: Mapped[str | None]
    # When time alone will next change it.
    due_at: Mapped[datetime | None]
    # When its green must be judged again, and whether that waits for a later earthquake to be shown.
    recheck_at: Mapped[datetime | None]
    wants_evidence: Mapped[bool] = mapped_column(default=False, server_default="false")
    models: Mapped[Json]
    # Ready to serve, so that listing costs no serialising.
    document: Mapped[str]
    # The main figures of its latest outlook, and whether a strong earthquake or a revision has come since.
    outlook: Mapped[Json | None]
    outlook_outdated: Mapped[bool] = mapped_column(default=False, server_default="false")
    # When the basis changes, an outlook falls due at once.
    outlook_basis: Mapped[str | None]
    outlook_due_at: Mapped[datetime | None]
    # The document before its public light was decided, so that a new outlook needs no new forecast.
    draft: Mapped[str | None]
    # The kind of error that it shows, and that of its last outlook if that failed.
    fault: Mapped[str | None]
    outlook_fault: Mapped[str | None]
    # The forecast whose light waits for an analyst, which no public route may read. The time stays set
    # until that light is released, even if the sequence ends first.
    held: Mapped[Json | None]
    held_since: Mapped[datetime | None]


class ForecastRow(Base):
    """A trigger refuses to update or delete these."""

    __tablename__ = "forecasts"
    sequence_id: Mapped[str] = mapped_column(
        ForeignKey("sequences.id", deferrable=True, initially="DEFERRED"), primary_key=True
    )
    interval_hours: Mapped[float] = mapped_column(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    # Of the content alone, without the circumstances of issue.
    fingerprint: Mapped[str]
    document: Mapped[Json]
    # The few values that the track record reads, apart from the bulky document.
    scoring: Mapped[Json]


class RatesRow(Base):
    """A trigger refuses to update or delete these."""

    __tablename__ = "rate_tables"
    sequence_id: Mapped[str] = mapped_column(
        ForeignKey("sequences.id", deferrable=True, initially="DEFERRED"), primary_key=True
    )
    revision: Mapped[int] = mapped_column(primary_key=True)
    fingerprint: Mapped[str]
    document: Mapped[Json]
