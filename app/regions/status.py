"""A region as the public sees it: its settings, its models and the health of its data."""

from collections.abc import Iterator
from datetime import datetime
from urllib.parse import urlsplit

from pydantic import Field
from sqlalchemy.orm import Session

from aftlight.live.cautions import SIMULATED, STALE
from aftlight.model_file import Provenance
from aftlight.region import Feed, Region
from aftlight.schema import Document
from app.agencies.providers import PROVIDERS
from app.agencies.scope import source_name
from app.db.tables import FeedRow
from app.regions.model_versions import load_nestore
from app.regions.stored import StoredRegion


class FeedHealth(Document):
    source: str
    fallback: bool
    last_success: datetime | None
    lag_seconds: float | None = Field(description="Since the last success.")
    failures: int = Field(description="In a row.")
    last_error: str | None
    last_error_at: datetime | None
    skipped_rows: int = Field(description="In the last answer.")


class RegionStatus(Document):
    id: str
    name: str
    stale: bool
    read_through: datetime | None = Field(description="Earthquakes are known up to this time.")
    warnings: list[str]
    simulated: bool
    active_models: dict[str, str]
    feeds: list[FeedHealth]
    settings_version: str
    settings: Region


def without_passwords(settings: Region) -> Region:
    def public(feed: Feed) -> Feed:
        parts = urlsplit(feed.url or "")
        return feed.model_copy(
            update={"url": parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl() or None}
        )

    return settings.model_copy(update={"feeds": tuple(map(public, settings.feeds))})


def _health(session: Session, region: StoredRegion, now: datetime) -> Iterator[FeedHealth]:
    for position, name in enumerate(map(source_name, region.settings.feeds)):
        row = session.get(FeedRow, (region.id, name)) or FeedRow(failures=0, skipped_rows=0)
        yield FeedHealth(
            source=name,
            fallback=position > 0,
            last_success=row.last_success,
            lag_seconds=round((now - row.last_success).total_seconds(), 1) if row.last_success else None,
            failures=row.failures,
            last_error=row.last_error,
            last_error_at=row.last_error_at,
            skipped_rows=row.skipped_rows,
        )


def _warnings(session: Session, region: StoredRegion, now: datetime) -> Iterator[str]:
    if region.row.is_stale(now):
        yield STALE
    for feed in region.settings.feeds:
        if caution := PROVIDERS[feed.provider].caution:
            yield f"unverified_feed: {caution}"
    if region.settings.simulated:
        yield SIMULATED
    version = region.row.active_models.get("nestore")
    if version is None:
        yield "no_model: No NESTORE model is in service, so lights come from the calibrated probability."
    elif region.settings.feeds:
        yield from _mismatches(region.settings, load_nestore(session, region.id, version).provenance)


def _mismatches(settings: Region, trained: Provenance) -> Iterator[str]:
    feed = settings.feeds[0]
    if feed.magnitude_scale and trained.magnitude_scale not in ("", feed.magnitude_scale):
        yield (
            f"magnitude_scale: The feed gives {feed.magnitude_scale} magnitudes, "
            f"and the model was made on {trained.magnitude_scale}."
        )
    live = max(feed.completeness or -3, settings.eras[-1].completeness)
    if trained.completeness is not None and live > trained.completeness:
        yield (
            f"completeness: Live data are complete from M{live:g}, and the model's were from "
            f"M{trained.completeness:g}. Mainshocks below M{live + 2:g} get no light."
        )


def region_status(session: Session, region: StoredRegion, now: datetime) -> RegionStatus:
    return RegionStatus(
        id=region.id,
        name=region.settings.title,
        stale=region.row.is_stale(now),
        read_through=region.row.read_through,
        warnings=list(_warnings(session, region, now)),
        simulated=region.settings.simulated,
        active_models=region.row.active_models,
        feeds=list(_health(session, region, now)),
        settings_version=region.row.settings_version,
        settings=without_passwords(region.settings),
    )
