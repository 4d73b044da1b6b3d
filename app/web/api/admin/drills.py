"""Routes for drills."""

from functools import partial

from fastapi import APIRouter
from sqlalchemy import select

from app.alerts import drills
from app.alerts.drill_results import Drill, DrillResult, drill_in_brief, drill_result
from app.foundation.db.alert_tables import DrillRow
from app.web.api.access import Admin
from app.web.api.common import Cursor, Limit, Page, Serial, TheService, newest_first

router = APIRouter(prefix="/drills", tags=["Admin: drills"])


@router.post("", status_code=202)
def start_drill(actor: Admin, service: TheService, request: drills.DrillRequest) -> DrillResult:
    """Send an exercise to the real subscribers. The same request within 30 s gives the same drill."""
    return drill_result(actor.session, drills.start_drill(actor, service.clock(), request).id)


@router.get("")
def list_drills(actor: Admin, limit: Limit = 20, cursor: Cursor = None) -> Page[Drill]:
    describe = partial(drill_in_brief, actor.session)
    return newest_first(actor.session, select(DrillRow.id), DrillRow.id, describe, limit, cursor)


@router.get("/{drill_id}")
def read_drill(actor: Admin, drill_id: Serial) -> DrillResult:
    """Who got it and how soon, and who was left out and why."""
    return drill_result(actor.session, drill_id)
