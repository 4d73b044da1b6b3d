"""A region's stored models. A version is never changed once it is stored."""

from collections.abc import Mapping

from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from aftlight.basics.times import BEGINNING
from aftlight.basics.words import say
from aftlight.live.intervals import AnyModel, Models
from aftlight.live.shipped import parse_model
from aftlight.models.nestore.model import NestoreModel
from app.foundation.clock import real_time
from app.foundation.db.tables import ModelRow, RegionRow
from app.foundation.errors import ConflictError, NotFoundError

# A version is a hash of its content, so an entry can never be out of date.
_parsed_models: dict[str, AnyModel] = {}


def add_version(session: Session, region_id: str, model: AnyModel) -> str:
    row = {"region_id": region_id, "version": model.version, "kind": model.kind, "document": model.as_json()}
    session.execute(insert(ModelRow).values(**row, created_at=real_time()).on_conflict_do_nothing())
    return model.version


def version_row(session: Session, region_id: str, version: str) -> ModelRow:
    row = session.get(ModelRow, (region_id, version))
    if row is None:
        raise NotFoundError(
            say("region {region} has no model version {version}", region=region_id, version=repr(version))
        )
    return row


def parse_row(row: ModelRow) -> AnyModel:
    if row.version not in _parsed_models:
        _parsed_models[row.version] = parse_model(row.document, f"model {row.version}")
    return _parsed_models[row.version]


def load_nestore(session: Session, region_id: str, version: str) -> NestoreModel:
    model = parse_row(version_row(session, region_id, version))
    if not isinstance(model, NestoreModel):
        raise ConflictError(f"model {version} is of the kind {model.kind}, not a NESTORE model")
    return model


def load_models(session: Session, region_id: str, versions: Mapping[str, str]) -> Models:
    """`versions` gives one of the region's stored versions for each kind of model."""
    return Models.of(
        _parsed_models.get(each) or parse_row(version_row(session, region_id, each))
        for each in versions.values()
    )


def _put_into_service(region: RegionRow, versions: Mapping[str, str]) -> None:
    region.active_models = dict(versions)
    region.ask_recompute(region.read_through or BEGINNING)


def activate(session: Session, region: RegionRow, version: str) -> None:
    row = version_row(session, region.id, version)
    if not parse_row(row).usable:
        raise ConflictError(f"model {version} has no usable feature, so it cannot be put into service")
    if region.active_models.get(row.kind) != version:
        # Rolling back must never leave a region with no model at all.
        if region.active_models:
            region.earlier_models = [*region.earlier_models, region.active_models]
        _put_into_service(region, {**region.active_models, row.kind: version})


def roll_back(region: RegionRow) -> None:
    if not region.earlier_models:
        raise ConflictError(f"region {region.id} has no activation to undo")
    *region.earlier_models, previous = region.earlier_models
    _put_into_service(region, previous)
