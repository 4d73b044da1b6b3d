"""Routes for analysts. Each answers with the sequence or the region as it now stands."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from aftlight.basics.schema import Document
from aftlight.models.nestore.classify import Light
from aftlight.models.sequences.records import Waivable
from app.forecasting.published import PublishedSequence
from app.forecasting.reading import HeldLight, get_sequence, held_lights
from app.forecasting.regions.status import RegionStatus, region_status
from app.forecasting.regions.stored import get_region
from app.operations.sources.analysts import Action, waive_region_doubt
from app.web.api.access import Analyst
from app.web.api.common import Page, Serial, TheService

router = APIRouter(tags=["Analysts"])
Words = Annotated[str, Field(max_length=4000, pattern=r"^[^\x00]*[^\s\x00][^\x00]*$")]


class Reasoned(Document):
    reason: Words = Field(description="Public: it appears on the revisions that the action issues.")


class AboutEvent(Reasoned):
    event_id: Words


class Correction(Reasoned):
    event_id: Words | None = Field(None, description="Default: the mainshock.")
    magnitude: float | None = Field(
        ge=-3, le=10, description="On the region's scale; null undoes a correction."
    )


class Waiver(Reasoned):
    code: Waivable
    waived: bool = Field(True, description="False undoes a waiver.")


class Release(Reasoned):
    light: Light = Field(description="The one that you have checked.")


class NewNote(Reasoned):
    text: Words


def _result(action: Action) -> PublishedSequence:
    return get_sequence(action.actor.session, action.now, action.sequence_id).parsed()


@router.post("/sequences/{sequence_id}/exclude")
def exclude_event(
    actor: Analyst, service: TheService, sequence_id: str, body: AboutEvent
) -> PublishedSequence:
    """Leave an event out of this sequence alone."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.exclude(body.event_id, excluded=True)
    return _result(action)


@router.post("/sequences/{sequence_id}/include")
def include_event(
    actor: Analyst, service: TheService, sequence_id: str, body: AboutEvent
) -> PublishedSequence:
    """Undo an exclusion."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.exclude(body.event_id, excluded=False)
    return _result(action)


@router.post("/sequences/{sequence_id}/magnitude")
def correct_magnitude(
    actor: Analyst, service: TheService, sequence_id: str, body: Correction
) -> PublishedSequence:
    """The correction holds for every sequence of the region."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.correct_magnitude(body.event_id, body.magnitude)
    return _result(action)


@router.post("/sequences/{sequence_id}/retract")
def retract_sequence(
    actor: Analyst, service: TheService, sequence_id: str, body: Reasoned
) -> PublishedSequence:
    """Treat the mainshock as if it had not happened."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.retract()
    return _result(action)


@router.post("/sequences/{sequence_id}/restore")
def restore_sequence(
    actor: Analyst, service: TheService, sequence_id: str, body: Reasoned
) -> PublishedSequence:
    """Undo a retraction, also one that followed from the feed deleting the mainshock."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.restore()
    return _result(action)


@router.post("/sequences/{sequence_id}/notes")
def add_note(actor: Analyst, service: TheService, sequence_id: str, body: NewNote) -> PublishedSequence:
    """Attach a public note."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.add_note(body.text)
    return _result(action)


@router.post("/sequences/{sequence_id}/waive")
def waive_warning(actor: Analyst, service: TheService, sequence_id: str, body: Waiver) -> PublishedSequence:
    """Stop a warning from withholding green. A waived twin counts as a second earthquake."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.waive(body.code, waived=body.waived)
    return _result(action)


@router.get("/held-lights")
def list_held_lights(actor: Analyst, service: TheService) -> Page[HeldLight]:
    """The lights that wait for approval, the longest waiting first."""
    return Page(items=held_lights(actor.session, service.clock()))


@router.post("/sequences/{sequence_id}/release")
def release_light(actor: Analyst, service: TheService, sequence_id: str, body: Release) -> PublishedSequence:
    """Let the public see this colour of light, now and at the sequence's later intervals."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.release(body.light)
    return _result(action)


@router.post("/regions/{region_id}/doubts/{doubt_id}/waive")
def waive_doubt(
    actor: Analyst, service: TheService, region_id: str, doubt_id: Serial, body: Reasoned
) -> RegionStatus:
    """Close one of the doubts that a region lists, once you have checked that nothing is missing."""
    now = service.clock()
    waive_region_doubt(actor, now, region_id, doubt_id, body.reason)
    return region_status(actor.session, get_region(actor.session, region_id), now)
