"""Stored regions: their settings, and how much of their catalogue has been read."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from aftlight.coverage import EVER, Coverage
from aftlight.region import Region
from aftlight.shipped import MODEL_KEYS, region_models, shipped_names
from aftlight.times import BEGINNING, from_us, to_us
from app import model_versions
from app.db.connect import lock_until_commit
from app.db.tables import EventRow, RegionRow, SettingsRow
from app.errors import NotFoundError
from app.feeds.scope import Scope

# A version is a hash of its content, so an entry can never be out of date.
_parsed_settings: dict[str, Region] = {}


@dataclass(frozen=True)
class StoredRegion:
    row: RegionRow
    settings: Region

    @property
    def id(self) -> str:
        return self.row.id

    @property
    def coverage(self) -> Coverage:
        """What feeds and pushes have vouched for."""
        return Coverage.of(self.row.coverage)

    def set_coverage(self, coverage: Coverage) -> None:
        self.row.coverage = [list(span) for span in coverage.spans]
        end_us = coverage.end_us
        self.row.read_through = None if end_us is None else from_us(end_us)
        self.row.fresh_until = None if end_us is None else from_us(end_us + self.settings.stale_after_us)

    def is_stale(self, now: datetime) -> bool:
        return self.row.fresh_until is None or now > self.row.fresh_until

    def recompute_from(self, time: datetime) -> None:
        self.row.ask_recompute(time)


def settings_version(session: Session, version: str) -> Region:
    if version not in _parsed_settings:
        row = session.get(SettingsRow, version)
        if row is None:
            raise NotFoundError(f"there is no settings version {version!r}")
        _parsed_settings[version] = Region.model_validate(row.document)
    return _parsed_settings[version]


def all_regions(session: Session) -> list[StoredRegion]:
    rows = session.scalars(select(RegionRow).order_by(RegionRow.id)).all()
    return [StoredRegion(row, settings_version(session, row.settings_version)) for row in rows]


def get_region(session: Session, region_id: str) -> StoredRegion:
    row = session.get(RegionRow, region_id)
    if row is None:
        raise NotFoundError(f"there is no region {region_id!r}")
    return StoredRegion(row, settings_version(session, row.settings_version))


def lock_region_id(session: Session, region_id: str) -> None:
    """The region need not exist yet."""
    lock_until_commit(session, f"region {region_id}")


def lock_region(session: Session, region_id: str) -> StoredRegion:
    """Whatever changes a region's events or sequences starts here, so that writers take turns."""
    lock_region_id(session, region_id)
    session.flush()
    session.expire_all()
    return get_region(session, region_id)


def known_coverage(session: Session, region: StoredRegion) -> Coverage:
    """The coverage that forecasts may rely on."""
    first = session.scalar(select(func.min(EventRow.time)).where(EventRow.region_id == region.id))
    if first is None:
        return Coverage()
    live = region.coverage.spans
    # A file vouches only for the time before the feed took over, never for an outage.
    uploaded = Coverage.of(region.row.uploaded).within(EVER[0], live[0][0] if live else EVER[1])
    # A feed's silence before its first event proves nothing.
    return Coverage.of([*live, *uploaded.spans]).within(to_us(first), EVER[1])


def _save_settings(session: Session, settings: Region) -> None:
    # A path means nothing to other machines, and should not be published.
    paths = {key: None for key in MODEL_KEYS if getattr(settings, key) not in shipped_names(".json")}
    settings = settings.model_copy(update=paths)
    version = settings.fingerprint()
    session.execute(
        insert(SettingsRow).values(version=version, document=settings.as_json()).on_conflict_do_nothing()
    )
    if session.get(RegionRow, settings.id) is None:
        session.add(RegionRow(id=settings.id, settings_version=version))
        session.flush()
    before = get_region(session, settings.id)
    if before.row.settings_version != version:
        if (
            before.settings.feeds
            and settings.feeds
            and not Scope.of(before.settings).holds(Scope.of(settings))
        ):
            # What was read is not all that is now needed.
            before.set_coverage(Coverage())
        before.row.settings_version = version
        before.recompute_from(BEGINNING)
        # How long data stay fresh may have changed.
        StoredRegion(before.row, settings).set_coverage(before.coverage)


def _store(session: Session, settings: Region, given_before: Mapping[str, str]) -> dict[str, str]:
    """Apply the settings and activate their models, each only if it differs from what was given before."""
    models = region_models(settings).present
    if given_before.get("settings") != settings.fingerprint():
        _save_settings(session, settings)
    row = get_region(session, settings.id).row
    for model in models:
        if given_before.get(model.kind) != model.version:
            model_versions.activate(session, row, model_versions.add_version(session, row.id, model))
    return {"settings": settings.fingerprint(), **{model.kind: model.version for model in models}}


def install_region(session: Session, settings: Region) -> None:
    """Store a region file. An unchanged file leaves alone what has since been done through the API."""
    lock_region_id(session, settings.id)
    existing = session.get(RegionRow, settings.id)
    given = _store(session, settings, existing.file_versions if existing else {})
    get_region(session, settings.id).row.file_versions = given


def edit_region(session: Session, settings: Region) -> None:
    """Create or change a region. The model in service stays unless the settings name another."""
    lock_region_id(session, settings.id)
    existing = session.get(RegionRow, settings.id)
    named = region_models(settings_version(session, existing.settings_version)).present if existing else []
    _store(session, settings, {model.kind: model.version for model in named})
