"""Stored regions: finding, locking, creating and editing them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from sqlalchemy import bindparam, select
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from aftlight.basics.times import BEGINNING
from aftlight.basics.words import say
from aftlight.live.shipped import MODEL_KEYS, region_models, shipped_names
from aftlight.regions.region import Region
from app.forecasting.regions import model_versions
from app.foundation.db.locks import lock_until_commit
from app.foundation.db.tables import RegionRow, SettingsRow
from app.foundation.errors import NotFoundError
from app.ingest.coverage.judging import follow_settings

RegionState = Literal["active", "paused", "archived"]
# A version is a hash of its content, so an entry can never be out of date.
parsed_settings: dict[str, Region] = {}
_WITH_ID = select(RegionRow).filter_by(id=bindparam("region"))


@dataclass(frozen=True)
class StoredRegion:
    row: RegionRow
    settings: Region

    @property
    def id(self) -> str:
        return self.row.id


def settings_version(session: Session, version: str) -> Region:
    if version not in parsed_settings:
        row = session.get(SettingsRow, version)
        if row is None:
            raise NotFoundError(f"there is no settings version {version!r}")
        parsed_settings[version] = Region.model_validate(row.document)
    return parsed_settings[version]


def all_regions(session: Session) -> list[StoredRegion]:
    rows = session.scalars(select(RegionRow).order_by(RegionRow.id)).all()
    return [StoredRegion(row, settings_version(session, row.settings_version)) for row in rows]


def watched_regions(session: Session) -> list[StoredRegion]:
    return [each for each in all_regions(session) if each.row.status != "archived"]


def get_region(session: Session, region_id: str) -> StoredRegion:
    row = session.scalar(_WITH_ID, {"region": region_id})
    if row is None:
        raise NotFoundError(say("there is no region {id}", id=repr(region_id)))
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


def _save_settings(session: Session, row: RegionRow | None, settings: Region) -> RegionRow:
    # A path means nothing to other machines, and should not be published.
    shipped = shipped_names(".json")
    paths = {key: None for key in MODEL_KEYS if getattr(settings, key) not in shipped}
    settings = settings.model_copy(update=paths)
    version = settings.fingerprint()
    session.execute(
        insert(SettingsRow).values(version=version, document=settings.as_json()).on_conflict_do_nothing()
    )
    # Settings that cannot be read back must not be committed.
    settings_version(session, version)
    if row is None:
        row = RegionRow(id=settings.id, settings_version=version)
        session.add(row)
        session.flush()
    elif row.settings_version != version:
        before = settings_version(session, row.settings_version)
        row.settings_version = version
        row.ask_recompute(BEGINNING)
        follow_settings(row, before, settings)
    return row


def _store(
    session: Session, row: RegionRow | None, settings: Region, given_before: Mapping[str, str]
) -> tuple[RegionRow, dict[str, str]]:
    """Apply the settings and activate their models, each only if it differs from what was given before."""
    models = region_models(settings).present
    given: dict[str, str] = {model.kind: model.version for model in models}
    given["settings"] = settings.fingerprint()
    if row is None or given_before.get("settings") != given["settings"]:
        row = _save_settings(session, row, settings)
    for model in models:
        if given_before.get(model.kind) != model.version:
            model_versions.activate(session, row, model_versions.add_version(session, row.id, model))
    return row, given


def install_region(session: Session, settings: Region) -> None:
    """Store a region file. An unchanged file leaves alone what has since been done through the API."""
    lock_region_id(session, settings.id)
    existing = session.get(RegionRow, settings.id)
    row, given = _store(session, existing, settings, existing.file_versions if existing else {})
    row.file_versions = given


def edit_region(session: Session, settings: Region) -> None:
    """Create or change a region. The model in service stays unless the settings name another."""
    lock_region_id(session, settings.id)
    existing = session.get(RegionRow, settings.id)
    named = region_models(settings_version(session, existing.settings_version)).present if existing else []
    _store(session, existing, settings, {model.kind: model.version for model in named})
