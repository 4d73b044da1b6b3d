"""A region's stored models. A version is never changed once it is stored."""

from collections.abc import Mapping

from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from aftlight.live.intervals import Models
from aftlight.nestore.model import NestoreModel
from aftlight.times import BEGINNING
from app.clock import real_time
from app.db.tables import ModelRow, RegionRow
from app.errors import ConflictError, NotFoundError


def add_version(session: Session, region_id: str, model: NestoreModel) -> str:
    row = {"region_id": region_id, "version": model.version, "kind": model.kind, "document": model.as_json()}
    session.execute(insert(ModelRow).values(**row, created_at=real_time()).on_conflict_do_nothing())
    return model.version


def version_row(session: Session, region_id: str, version: str) -> ModelRow:
    row = session.get(ModelRow, (region_id, version))
    if row is None:
        raise NotFoundError(f"region {region_id} has no model version {version!r}")
    return row


def load_models(session: Session, region_id: str, versions: Mapping[str, str]) -> Models:
    """`versions` gives a version for each kind of model."""
    nestore = versions.get("nestore")
    return Models(
        NestoreModel.model_validate(version_row(session, region_id, nestore).document) if nestore else None
    )


def activate(session: Session, region: RegionRow, version: str) -> None:
    row = version_row(session, region.id, version)
    if not NestoreModel.model_validate(row.document).usable:
        raise ConflictError(f"model {version} has no usable feature, so it cannot be put into service")
    region.active_models = {**region.active_models, row.kind: version}
    region.recompute_from = BEGINNING
