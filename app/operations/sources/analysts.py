"""What analysts can do. Each action is kept apart from the feed's data, so that no poll undoes it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from aftlight.basics.times import to_us
from aftlight.models.nestore.classify import Light
from aftlight.models.sequences.records import Note, Review, Waivable
from app.forecasting.affected import Focus
from app.forecasting.footprints import Footprint
from app.forecasting.reading import sequence_row
from app.forecasting.regions.stored import lock_region
from app.foundation.access.audit import Actor
from app.foundation.db.admin_tables import ReviewRow
from app.foundation.db.tables import EventRow, SequenceRow
from app.foundation.errors import ConflictError, NotFoundError
from app.ingest.coverage.doubts import waive_doubt
from app.ingest.events.stored_event import stored_with_ids
from app.journey import take_in


@dataclass
class _Draft:
    sequence: SequenceRow
    event: EventRow
    excluded: set[str]
    notes: list[Note]
    waived: set[Waivable]
    released: set[Light]


@dataclass(frozen=True)
class Action:
    actor: Actor
    now: datetime
    sequence_id: str
    reason: str

    @contextmanager
    def _revising(self, name: str, event_id: str | None = None, **details: object) -> Iterator[_Draft]:
        """Yields what may be changed, then issues the revisions and writes the audit log."""
        session = self.actor.session
        region = lock_region(session, sequence_row(session, self.sequence_id).region_id)
        sequence = sequence_row(session, self.sequence_id)
        event = session.get(EventRow, (region.id, event_id or sequence.mainshock_id))
        if event is None:
            raise NotFoundError(f"event_id: region {region.id} has no event {event_id!r}")
        window = Footprint.of(
            region.settings, to_us(sequence.time), sequence.latitude, sequence.longitude, sequence.magnitude
        )
        place = to_us(event.time), event.latitude, event.longitude
        if event.id != sequence.mainshock_id and not window.twins.holds(*place) and not window.holds(*place):
            raise ConflictError(f"event_id: {event.id} is not in this sequence's window")
        row = session.get(ReviewRow, sequence.id) or ReviewRow(sequence_id=sequence.id, document={})
        before = Review.model_validate(row.document)
        draft = _Draft(
            sequence,
            event,
            set(before.excluded),
            list(before.notes),
            set(before.waived),
            set(before.released),
        )
        yield draft
        after = Review(
            actions=before.actions + 1,
            excluded=tuple(sorted(draft.excluded)),
            notes=tuple(draft.notes),
            waived=tuple(sorted(draft.waived)),
            released=tuple(sorted(draft.released)),
        )
        row.document = after.as_json()
        session.add(row)
        session.flush()
        changed = stored_with_ids(session, region.id, [event.id])
        focus = Focus(sequence_id=sequence.id, events=changed, reason=f"analyst: {name}: {self.reason}")
        take_in(session, region.id, lambda: self.now, focus=focus)
        self.actor.record(f"sequence.{name}", sequence.id, reason=self.reason, event=event.id, **details)

    def exclude(self, event_id: str, *, excluded: bool) -> None:
        with self._revising("exclude" if excluded else "include", event_id) as draft:
            if event_id == draft.sequence.mainshock_id:
                raise ConflictError("event_id: that is the mainshock; retract the sequence instead")
            (draft.excluded.add if excluded else draft.excluded.discard)(event_id)

    def correct_magnitude(self, event_id: str | None, magnitude: float | None) -> None:
        with self._revising("correct_magnitude", event_id, magnitude=magnitude) as draft:
            draft.event.corrected_magnitude = magnitude

    def retract(self) -> None:
        """Its mainshock is set aside altogether, so that it hides no real earthquake in its window."""
        with self._revising("retract") as draft:
            draft.event.ruling = "withheld"

    def restore(self) -> None:
        with self._revising("restore") as draft:
            # A mainshock that the feed has just lost may be kept before its sequence is retracted.
            is_about_to_go = draft.event.deleted and draft.event.ruling is None
            if draft.sequence.state != "retracted" and not is_about_to_go:
                raise ConflictError("the sequence is not retracted")
            draft.event.ruling = "kept" if draft.event.deleted else None
        if draft.sequence.state == "retracted":
            raise ConflictError(
                "its mainshock opens no sequence: it is too small, or a larger one's aftershock"
            )

    def add_note(self, text: str) -> None:
        with self._revising("note", text=text) as draft:
            draft.notes.append(Note(time=self.now, text=text))

    def release(self, light: Light) -> None:
        """The analyst names the light, in case it has changed since they looked."""
        with self._revising("release", light=light) as draft:
            if (held := (draft.sequence.held or {}).get("light")) != light:
                raise ConflictError(
                    f"light: the one that waits is now {held}" if held else "no light waits for approval"
                )
            draft.released.add(light)

    def waive(self, code: Waivable, *, waived: bool) -> None:
        with self._revising("waive" if waived else "reinstate", code=code) as draft:
            (draft.waived.add if waived else draft.waived.discard)(code)


def waive_region_doubt(actor: Actor, now: datetime, region_id: str, doubt_id: int, reason: str) -> None:
    doubt = waive_doubt(actor.session, lock_region(actor.session, region_id).row, doubt_id)
    actor.record("doubt.waive", region_id, reason=reason, code=doubt.code, doubt=doubt.detail)
    take_in(actor.session, region_id, lambda: now, focus=Focus(reason=f"analyst: waive: {reason}"))
