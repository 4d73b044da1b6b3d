"""The admins' pages for drills: choosing one, checking it before it goes, and its result."""

from fastapi import APIRouter, Response
from starlette.datastructures import FormData

from aftlight.basics.words import say
from app.alerts.drill_results import drill_result
from app.alerts.drills import DEFAULT_MAGNITUDE, DrillRequest, plan_drill, start_drill
from app.forecasting.regions.stored import all_regions
from app.web.api.admin.drills import list_drills
from app.web.api.common import Cursor, Serial
from app.web.desk.pages import Admin, AdminDesk, Fields, Form, go_to

router = APIRouter(prefix="/drills")
_DRILLS_ON_A_PAGE = 20
_MOST_SEQUENCES = 5
_LEFT_OUT = {
    "disabled": say("It is disabled."),
    "region": say("It is for other regions."),
    "magnitude": say("Its least mainshock is larger."),
    "types": say("Its types include neither a new sequence nor a light."),
}
_STEPS = {"opened": say("New earthquake"), "light": say("Light"), "ended": say("End of the drill")}
# What needs attention comes first.
_OUTCOMES = {
    "failed": say("Did not get everything"),
    "pending": say("Still being sent"),
    "deleted": say("Since deleted"),
    "delivered": say("Got everything"),
}


@router.get("")
def drills_page(desk: AdminDesk, actor: Admin, cursor: Cursor = None) -> Response:
    return desk.show(
        "drills.html",
        page=list_drills(actor, _DRILLS_ON_A_PAGE, cursor),
        region_ids=[each.id for each in all_regions(actor.session) if each.row.status == "active"],
        default_magnitude=DEFAULT_MAGNITUDE,
    )


@router.get("/new")
def plan_page(desk: AdminDesk, actor: Admin) -> Response:
    """It sends nothing."""
    asked = dict(desk.request.query_params)
    plan = plan_drill(actor.session, desk.service.clock(), Fields(FormData(asked)).to(DrillRequest))
    latest = [each.parsed() for each in plan.open_sequences[:_MOST_SEQUENCES]]
    return desk.show("drill_plan.html", plan=plan, latest=latest, reasons=_LEFT_OUT, query=asked)


@router.post("")
def send_drill(desk: AdminDesk, actor: Admin, form: Form) -> Response:
    drill = start_drill(actor, desk.service.clock(), form.to(DrillRequest))
    return go_to(f"/desk/drills/{drill.id}")


@router.get("/{number}")
def result_page(desk: AdminDesk, actor: Admin, number: Serial) -> Response:
    drill = drill_result(actor.session, number)
    return desk.show("drill_result.html", drill=drill, reasons=_LEFT_OUT, steps=_STEPS, outcomes=_OUTCOMES)
