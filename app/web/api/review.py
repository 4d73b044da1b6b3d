"""Routes for analysts. Each answers with the sequence or the region as it now stands."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Depends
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


@dataclass(frozen=True)
class Case:
    """The analyst and the sequence that a request is about."""

    actor: Analyst
    service: TheService
    sequence_id: str

    def take(self, body: Reasoned, step: Callable[[Action], None]) -> PublishedSequence:
        now = self.service.clock()
        step(Action(self.actor, now, self.sequence_id, body.reason))
        return get_sequence(self.actor.session, now, self.sequence_id).parsed()


TheCase = Annotated[Case, Depends(scope="function")]


@router.post("/sequences/{sequence_id}/exclude")
def exclude_event(case: TheCase, body: AboutEvent) -> PublishedSequence:
    """Leave an event out of this sequence alone."""
    return case.take(body, lambda action: action.exclude(body.event_id, excluded=True))


@router.post("/sequences/{sequence_id}/include")
def include_event(case: TheCase, body: AboutEvent) -> PublishedSequence:
    """Undo an exclusion."""
    return case.take(body, lambda action: action.exclude(body.event_id, excluded=False))


@router.post("/sequences/{sequence_id}/magnitude")
def correct_magnitude(case: TheCase, body: Correction) -> PublishedSequence:
    """The correction holds for every sequence of the region."""
    return case.take(body, lambda action: action.correct_magnitude(body.event_id, body.magnitude))


@router.post("/sequences/{sequence_id}/retract")
def retract_sequence(case: TheCase, body: Reasoned) -> PublishedSequence:
    """Treat the mainshock as if it had not happened."""
    return case.take(body, Action.retract)


@router.post("/sequences/{sequence_id}/restore")
def restore_sequence(case: TheCase, body: Reasoned) -> PublishedSequence:
    """Undo a retraction, also one that followed from the feed deleting the mainshock."""
    return case.take(body, Action.restore)


@router.post("/sequences/{sequence_id}/notes")
def add_note(case: TheCase, body: NewNote) -> PublishedSequence:
    """Attach a public note."""
    return case.take(body, lambda action: action.add_note(body.text))


@router.post("/sequences/{sequence_id}/waive")
def waive_warning(case: TheCase, body: Waiver) -> PublishedSequence:
    """Stop a warning from withholding green. A waived twin counts as a second earthquake."""
    return case.take(body, lambda action: action.waive(body.code, waived=body.waived))


@router.get("/held-lights")
def list_held_lights(actor: Analyst, service: TheService) -> Page[HeldLight]:
    """The lights that wait for approval, the longest waiting first."""
    return Page(items=held_lights(actor.session, service.clock()))


@router.post("/sequences/{sequence_id}/release")
def release_light(case: TheCase, body: Release) -> PublishedSequence:
    """Let the public see this colour of light, now and at the sequence's later intervals."""
    return case.take(body, lambda action: action.release(body.light))


@router.post("/regions/{region_id}/doubts/{doubt_id}/waive")
def waive_doubt(
    actor: Analyst, service: TheService, region_id: str, doubt_id: Serial, body: Reasoned
) -> RegionStatus:
    """Close one of the doubts that a region lists, once you have checked that nothing is missing."""
    now = service.clock()
    waive_region_doubt(actor, now, region_id, doubt_id, body.reason)
    return region_status(actor.session, get_region(actor.session, region_id), now)
