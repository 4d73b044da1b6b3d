"""A region as the public sees it: its settings, its models and the health of its data."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import cast
from urllib.parse import urlsplit

from pydantic import Field
from sqlalchemy.orm import Session

from aftlight.basics.coverage import EVER
from aftlight.basics.model_file import Provenance
from aftlight.basics.schema import Document, plain_number
from aftlight.basics.times import DAY, SECOND, to_us
from aftlight.live.cautions import DATA_SIMULATED, DATA_STALE
from aftlight.models.calibrated.scope import region_outside_fitted_windows
from aftlight.models.sequences.cautions import Caution
from aftlight.regions.region import Feed, Region
from app.forecasting.regions.model_versions import load_models, load_nestore
from app.forecasting.regions.stored import RegionState, StoredRegion
from app.foundation.db.faults import CANNOT_STORE, writing_fault
from app.foundation.db.tables import FeedRow
from app.ingest.agencies.providers import PROVIDERS
from app.ingest.agencies.scope import source_name
from app.ingest.coverage.evidence import open_doubts, unread_spans
from app.ingest.coverage.feed_record import delay_us, measured_delay_seconds


class FeedHealth(Document):
    source: str
    fallback: bool
    last_success: datetime | None
    lag_seconds: float | None = Field(description="Since the last success.")
    failures: int = Field(description="In a row.")
    last_error: str | None
    last_error_at: datetime | None
    skipped_rows: int = Field(description="In the last answer.")
    delay_seconds: float = Field(0, description="How long a green waits for the agency to publish.")
    measured_delay_seconds: float | None = Field(
        None, description="The median time from an earthquake to its appearance, over the latest 100."
    )
    newest_earthquake: datetime | None = Field(None, description="Of any size, inside the region.")


class OpenDoubt(Document):
    """A reason to distrust part of the catalogue, until the data or an analyst settle it."""

    id: int
    code: str
    detail: str
    caution: Caution
    source: str
    start: datetime
    end: datetime
    event_id: str
    text: str = Field(description="The row as it was given, where it could not be read.")


class RegionStatus(Document):
    id: str
    name: str
    status: RegionState = "active"
    stale: bool
    read_through: datetime | None = Field(description="Earthquakes are known up to this time.")
    recording_through: datetime | None = Field(
        None, description="When its network was last shown to be at work."
    )
    stalls_at: datetime | None = Field(None, description="With no earthquake by then, the data are stale.")
    doubts: list[OpenDoubt] = Field(
        [], description="Each withholds green from the sequences that it bears on."
    )
    warnings: list[str]
    cautions: list[Caution] = Field(description="The warnings, as codes with values.")
    simulated: bool
    active_models: dict[str, str]
    feeds: list[FeedHealth]
    settings_version: str
    settings: Region


def without_passwords(settings: Region) -> Region:
    def public(feed: Feed) -> Feed:
        parts = urlsplit(feed.url or "")
        url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        return feed.model_copy(update={"url": url or None})

    return settings.model_copy(update={"feeds": tuple(map(public, settings.feeds))})


def _health(session: Session, region: StoredRegion, now: datetime) -> Iterator[FeedHealth]:
    for position, feed in enumerate(region.settings.feeds):
        name = source_name(feed)
        never_polled = FeedRow(failures=0, skipped_rows=0, delays_seconds=[])
        row = session.get(FeedRow, (region.id, name)) or never_polled
        failures, error, error_at = row.failures, row.last_error, row.last_error_at
        # A database that can store nothing cannot store that error either.
        is_unexplained = not (position or row.failures) and region.row.is_stale(now)
        if is_unexplained and (fault := writing_fault(session)):
            failures, error, error_at = 1, f"{CANNOT_STORE}: {fault}", now
        yield FeedHealth(
            source=name,
            fallback=position > 0 and not feed.is_quick_news,
            last_success=row.last_success,
            lag_seconds=round((now - row.last_success).total_seconds(), 1) if row.last_success else None,
            failures=failures,
            last_error=error,
            last_error_at=error_at,
            skipped_rows=row.skipped_rows,
            delay_seconds=delay_us(feed, row) / SECOND,
            measured_delay_seconds=measured_delay_seconds(row),
            newest_earthquake=row.heard_through,
        )


def _cautions(session: Session, region: StoredRegion, now: datetime) -> Iterator[Caution]:
    if region.row.status != "active":
        yield Caution.of(region.row.status)
    if region.row.is_stale(now):
        yield DATA_STALE
    feeds = region.settings.feeds
    earliest_us = PROVIDERS[feeds[0].provider].earliest_us(to_us(now)) if feeds else EVER[1]
    if gaps := unread_spans(region.row.read_spans, region.settings, to_us(now), earliest_us):
        days = sum(end - start for start, end in gaps) / DAY
        yield Caution.of("history_incomplete", days=math.ceil(days))
    for feed in feeds:
        if caution := PROVIDERS[feed.provider].caution:
            yield Caution.behind("unverified_feed", caution)
    if region.settings.simulated:
        yield DATA_SIMULATED
    calibrated = {kind: version for kind, version in region.row.active_models.items() if kind == "calibrated"}
    model = load_models(session, region.id, calibrated).calibrated
    if sentence := region_outside_fitted_windows(model, region.settings):
        yield Caution.behind("unfitted_window", sentence)
    version = region.row.active_models.get("nestore")
    if version is None:
        yield Caution.of("no_model", "no_nestore")
    elif feeds:
        yield from _mismatches(region.settings, load_nestore(session, region.id, version).provenance)


def _mismatches(settings: Region, trained: Provenance) -> Iterator[Caution]:
    feed = settings.feeds[0]
    if feed.magnitude_scale and trained.magnitude_scale not in ("", feed.magnitude_scale):
        yield Caution.of("magnitude_scale", given=feed.magnitude_scale, trained=trained.magnitude_scale)
    live = max(feed.least_complete or -3, settings.eras[-1].completeness)
    if trained.completeness is not None and live > trained.completeness:
        sizes = {"complete": live, "trained": trained.completeness, "least": round(live + 2, 2)}
        yield Caution.of("completeness", **{name: plain_number(size) for name, size in sizes.items()})


def region_status(session: Session, region: StoredRegion, now: datetime) -> RegionStatus:
    cautions = list(_cautions(session, region, now))
    doubts = open_doubts(session, region.id)
    return RegionStatus(
        id=region.id,
        name=region.settings.title,
        status=cast(RegionState, region.row.status),
        stale=region.row.is_stale(now),
        read_through=region.row.read_through,
        recording_through=region.row.heard_through,
        stalls_at=region.row.stalls_at,
        doubts=[OpenDoubt.model_validate(each, from_attributes=True) for each in doubts],
        warnings=list(map(str, cautions)),
        cautions=cautions,
        simulated=region.settings.simulated,
        active_models=region.row.active_models,
        feeds=list(_health(session, region, now)),
        settings_version=region.row.settings_version,
        settings=without_passwords(region.settings),
    )
