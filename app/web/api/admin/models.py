"""Routes for model versions."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Body
from pydantic import BaseModel, Field
from sqlalchemy import select

from aftlight.basics.model_differences import Difference, differences
from aftlight.basics.model_file import Provenance
from aftlight.live.intervals import AnyModel
from aftlight.live.shipped import parse_model
from app.forecasting.regions import model_versions
from app.forecasting.regions.stored import get_region, lock_region
from app.foundation.db.tables import ModelRow, RegionRow
from app.web.api.access import Admin
from app.web.api.common import Page

router = APIRouter(prefix="/regions/{region_id}/models", tags=["Admin: models"])


class ModelVersion(BaseModel):
    version: str
    kind: str
    name: str
    created_at: datetime
    active: bool
    usable: bool
    provenance: Provenance
    scores: dict[str, Any]


class Comparison(BaseModel):
    first: ModelVersion
    second: ModelVersion
    same_data: bool = Field(description="If not, their scores are not of the same clusters.")
    differences: list[Difference]


class ActiveModels(BaseModel):
    active_models: dict[str, str]


def _describe(row: ModelRow, region: RegionRow) -> ModelVersion:
    model = model_versions.parse_row(row)
    return ModelVersion(
        version=row.version,
        kind=row.kind,
        name=model.name,
        created_at=row.created_at,
        active=region.active_models.get(row.kind) == row.version,
        usable=model.usable,
        provenance=model.provenance,
        scores=model.scores,
    )


@router.get("")
def list_models(actor: Admin, region_id: str) -> Page[ModelVersion]:
    """Newest first."""
    region = get_region(actor.session, region_id).row
    query = select(ModelRow).where(ModelRow.region_id == region_id).order_by(ModelRow.created_at.desc())
    return Page(items=[_describe(row, region) for row in actor.session.scalars(query)])


@router.post("", status_code=201)
def upload_model(actor: Admin, region_id: str, document: Annotated[dict[str, Any], Body()]) -> ModelVersion:
    """Store a model file as a version, without activating it."""
    region = get_region(actor.session, region_id).row
    version = model_versions.add_version(actor.session, region_id, parse_model(document, "body"))
    actor.record("model.upload", region_id, version=version)
    return _describe(model_versions.version_row(actor.session, region_id, version), region)


@router.post("/rollback")
def roll_back_model(actor: Admin, region_id: str) -> ActiveModels:
    """Undo the latest activation."""
    region = lock_region(actor.session, region_id).row
    model_versions.roll_back(region)
    actor.record("model.rollback", region_id, **region.active_models)
    return ActiveModels(active_models=region.active_models)


@router.get("/{version}")
def read_model(actor: Admin, region_id: str, version: str) -> AnyModel:
    """The model file."""
    return model_versions.parse_row(model_versions.version_row(actor.session, region_id, version))


@router.get("/{version}/compare/{other}")
def compare_models(actor: Admin, region_id: str, version: str, other: str) -> Comparison:
    region = get_region(actor.session, region_id).row
    rows = [model_versions.version_row(actor.session, region_id, each) for each in (version, other)]
    first, second = (_describe(row, region) for row in rows)
    return Comparison(
        first=first,
        second=second,
        same_data=first.provenance.data_sha256 == second.provenance.data_sha256 != "",
        differences=differences(*map(model_versions.parse_row, rows)),
    )


@router.post("/{version}/activate")
def activate_model(actor: Admin, region_id: str, version: str) -> ActiveModels:
    """Sequences whose outcome is still open get new revisions from it at the next poll."""
    region = lock_region(actor.session, region_id).row
    model_versions.activate(actor.session, region, version)
    actor.record("model.activate", region_id, version=version)
    return ActiveModels(active_models=region.active_models)
