"""Routes for analysts. Each answers with the sequence as it now stands."""

from typing import Annotated

from fastapi import APIRouter
from pydantic import Field

from aftlight.schema import Document
from app.api.access import Analyst
from app.api.common import TheService
from app.forecasting.published import PublishedSequence
from app.forecasting.reading import get_sequence
from app.sources.analysts import Action

router = APIRouter(prefix="/sequences/{sequence_id}", tags=["Analysts"])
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


class NewNote(Reasoned):
    text: Words


def _result(action: Action) -> PublishedSequence:
    return get_sequence(action.actor.session, action.now, action.sequence_id).parsed()


@router.post("/exclude")
def exclude_event(
    actor: Analyst, service: TheService, sequence_id: str, body: AboutEvent
) -> PublishedSequence:
    """Leave an event out of this sequence alone."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.exclude(body.event_id, excluded=True)
    return _result(action)


@router.post("/include")
def include_event(
    actor: Analyst, service: TheService, sequence_id: str, body: AboutEvent
) -> PublishedSequence:
    """Undo an exclusion."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.exclude(body.event_id, excluded=False)
    return _result(action)


@router.post("/magnitude")
def correct_magnitude(
    actor: Analyst, service: TheService, sequence_id: str, body: Correction
) -> PublishedSequence:
    """The correction holds for every sequence of the region."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.correct_magnitude(body.event_id, body.magnitude)
    return _result(action)


@router.post("/retract")
def retract_sequence(
    actor: Analyst, service: TheService, sequence_id: str, body: Reasoned
) -> PublishedSequence:
    """Treat the mainshock as if it had not happened."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.retract()
    return _result(action)


@router.post("/restore")
def restore_sequence(
    actor: Analyst, service: TheService, sequence_id: str, body: Reasoned
) -> PublishedSequence:
    """Undo a retraction, also one that followed from the feed deleting the mainshock."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.restore()
    return _result(action)


@router.post("/notes")
def add_note(actor: Analyst, service: TheService, sequence_id: str, body: NewNote) -> PublishedSequence:
    """Attach a public note."""
    action = Action(actor, service.clock(), sequence_id, body.reason)
    action.add_note(body.text)
    return _result(action)
