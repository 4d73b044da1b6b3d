"""The analysts' pages."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Response
from sqlalchemy import or_

from aftlight.basics.schema import Document
from aftlight.basics.times import to_us
from aftlight.basics.words import say
from aftlight.live.light import with_public_light
from app.forecasting.footprints import Footprint
from app.forecasting.published import PublishedSequence
from app.forecasting.reading import HeldLight, SequenceFilter, get_sequence, held_lights, list_sequences
from app.forecasting.regions.status import region_status
from app.forecasting.regions.stored import StoredRegion, get_region, watched_regions
from app.foundation.access.audit import Actor
from app.foundation.db.admin_tables import ReviewRow
from app.foundation.errors import NotFoundError
from app.ingest.events.load import load_catalog, may_reach
from app.web.api import push, review
from app.web.api.common import Serial, Time
from app.web.dashboard.concern import by_concern
from app.web.desk.pages import Analyst, AnalystDesk, Form, go_to

router = APIRouter()
_MOST_EVENTS = 200
_ACTIONS: dict[str, tuple[Callable[[review.Case, Any], object], type[review.Reasoned]]] = {
    "release": (review.release_light, review.Release),
    "exclude": (review.exclude_event, review.AboutEvent),
    "include": (review.include_event, review.AboutEvent),
    "magnitude": (review.correct_magnitude, review.Correction),
    "retract": (review.retract_sequence, review.Reasoned),
    "restore": (review.restore_sequence, review.Reasoned),
    "notes": (review.add_note, review.NewNote),
    "waive": (review.waive_warning, review.Waiver),
}


def _still_withheld(actor: Actor, held: HeldLight) -> PublishedSequence | None:
    """The sequence as the public would see it, if its green would not show even after a release."""
    if held.forecast.light != "green":
        return None
    reason = held.forecast.green_withheld or held.sequence.green_withheld
    update = {"light": "green", "awaits_approval": False, "green_withheld": reason}
    green_below = get_region(actor.session, held.sequence.region).settings.calibrated_light.green_below
    released = with_public_light(held.sequence.model_copy(update=update), green_below)
    return None if released.light else released


@router.get("")
def home(desk: AnalystDesk, actor: Analyst) -> Response:
    session, now = actor.session, desk.service.clock()
    still_open = [row.parsed() for row in list_sequences(session, now, SequenceFilter(open_only=True), None)]
    still_open.sort(key=lambda each: by_concern(each, now))
    retracted = list_sequences(session, now, SequenceFilter(states=["retracted"]), 10)
    return desk.show(
        "home.html",
        held=[(each, _still_withheld(actor, each)) for each in held_lights(session, now)],
        regions={each.id: region_status(session, each, now) for each in watched_regions(session)},
        sequences=still_open + [row.parsed() for row in retracted],
    )


def _events_that_count(actor: Actor, region: StoredRegion, sequence: PublishedSequence) -> list[Any]:
    """The largest from Mm − 2, with any that may be the mainshock's twin, in time order."""
    main = sequence.mainshock
    window = Footprint.of(region.settings, to_us(main.time), main.latitude, main.longitude, main.magnitude)
    near = or_(window.condition, window.twins.condition)
    found = load_catalog(actor.session, region.id, near, may_reach(region.settings, main.magnitude - 2))
    inside = (each for each in found if window.holds(*each[:3]) or window.twins.holds(*each[:3]))
    largest = sorted(inside, key=lambda each: -each.magnitude)[:_MOST_EVENTS]
    return sorted(largest, key=lambda each: each.time_us)


@router.get("/sequences/{sequence_id}")
def sequence_page(desk: AnalystDesk, actor: Analyst, sequence_id: str) -> Response:
    session, now = actor.session, desk.service.clock()
    sequence = get_sequence(session, now, sequence_id).parsed()
    region = get_region(session, sequence.region)
    reviewed = session.get(ReviewRow, sequence_id)
    held = next((each for each in held_lights(session, now) if each.sequence.id == sequence_id), None)
    return desk.show(
        "review.html",
        sequence=sequence,
        regions={region.id: region_status(session, region, now)},
        held=held,
        withheld=_still_withheld(actor, held) if held else None,
        events=_events_that_count(actor, region, sequence),
        waived=reviewed.document.get("waived", ()) if reviewed else (),
    )


@router.post("/sequences/{sequence_id}/{action}")
def act(desk: AnalystDesk, actor: Analyst, form: Form, sequence_id: str, action: str) -> Response:
    if action not in _ACTIONS:
        raise NotFoundError(f"there is no action {action!r}")
    route, shape = _ACTIONS[action]
    # An empty magnitude undoes a correction.
    given = {"magnitude": form.text("magnitude") or None} if shape is review.Correction else {}
    route(review.Case(actor, desk.service, sequence_id), form.to(shape, **given))
    return go_to(f"/desk/sequences/{sequence_id}")


@router.post("/regions/{region_id}/doubts/{doubt_id}")
def waive_doubt(desk: AnalystDesk, actor: Analyst, form: Form, region_id: str, doubt_id: Serial) -> Response:
    review.waive_doubt(actor, desk.service, region_id, doubt_id, form.to(review.Reasoned))
    return go_to("/desk")


class _Pushed(Document):
    complete_through: Time | None = None
    complete_from: Time | None = None


@router.post("/regions/{region_id}/events")
def push_file(desk: AnalystDesk, actor: Analyst, form: Form, region_id: str) -> Response:
    receipt = push.push(form.file("file"), actor, desk.service, region_id, **dict(form.to(_Pushed)))
    text = receipt.model_dump_json(indent=1)
    return desk.show("result.html", title=say("The earthquakes were taken in"), text=text, back="/desk")
