"""Writing the difference between a computed sequence and the stored one."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from sqlalchemy import any_, bindparam, select
from sqlalchemy.dialects.postgresql import distinct_on
from sqlalchemy.orm import Session

from aftlight.basics.times import HOUR, to_us
from aftlight.basics.words import say
from aftlight.live.drafts import with_fault
from aftlight.live.light import NO_LIGHT
from aftlight.live.objections import ORDINARY_WAITS
from aftlight.models.nestore.classify import Light
from aftlight.models.outlooks.schedule import FIRST_AFTER_US
from aftlight.models.rates.table import Rates
from aftlight.models.sequences.records import UNDECIDED, Forecast, Sequence, Standing
from aftlight.regions.towns import place_name
from app.forecasting.approval import hold_back
from app.forecasting.faults import TRY_AGAIN_AFTER, kept_apart, mark_fault
from app.forecasting.published import ForecastBrief, IssuedForecast, IssuedRates, PublishedSequence
from app.forecasting.regions.stored import StoredRegion
from app.forecasting.saving import outdates, save_sequence, stored_draft, stored_sequence
from app.foundation.db.tables import EventRow, ForecastRow, RatesRow, SequenceRow
from app.ingest.coverage.evidence import longest_wait_us
from app.ingest.events.load import ids_parameter

log = logging.getLogger(__name__)

# A smaller change in a probability would alter nobody's decision.
CHANCE_THAT_MATTERS = 0.05
_FROM_SMALL_EVENTS = ("reasenberg_jones", "b_positive", "outlook")
_WITHDRAWN = "withdrawn"
_WITHOUT_FIGURES = {**NO_LIGHT, "has_lights": False, "rates": None, "headline": None}
_SCORED = ("p_nestore", "p_calibrated", "p_rates", "light", "late", "withdrawn", "green_withheld")
_INTERVAL = ForecastRow.sequence_id, ForecastRow.interval_hours
_LATEST_REVISIONS = (
    select(ForecastRow)
    .where(ForecastRow.sequence_id == any_(ids_parameter()))
    .ext(distinct_on(*_INTERVAL))
    .order_by(*_INTERVAL, ForecastRow.revision.desc())
)
_LATEST_RATES = (
    select(RatesRow.revision, RatesRow.fingerprint)
    .filter_by(sequence_id=bindparam("sequence"))
    .order_by(RatesRow.revision.desc())
    .limit(1)
)
_PLACES = select(EventRow.id, EventRow.place).where(
    EventRow.region_id == bindparam("region"), EventRow.id == any_(ids_parameter())
)


class Computed(NamedTuple):
    """A sequence as it now stands, with its stored row if it has one, and its models' versions."""

    sequence: Sequence
    row: SequenceRow | None
    models: Mapping[str, str]
    released: Collection[Light] = ()


@dataclass(frozen=True)
class Change:
    """What one journey did to one sequence."""

    before: PublishedSequence | None
    after: PublishedSequence
    issued: tuple[IssuedForecast, ...]
    # A light that has begun to wait for approval.
    newly_held: Light | None = None


def latest_revisions(session: Session, sequence_ids: Collection[str]) -> dict[str, dict[float, ForecastRow]]:
    latest: dict[str, dict[float, ForecastRow]] = defaultdict(dict)
    for row in session.scalars(_LATEST_REVISIONS, {"ids": sequence_ids}):
        latest[row.sequence_id][row.interval_hours] = row
    return latest


def _inputs(forecast: Forecast) -> tuple[object, ...]:
    """All of a forecast but what comes from the aftershocks below Mm − 2."""
    moved = {"revision", "p_rates", "p_calibrated", "calibration", "summary", "past_lights"}
    calibration = forecast.calibration
    contributions = calibration.contributions if calibration else ()
    terms = [each for each in contributions if each.term not in _FROM_SMALL_EVENTS]
    fields = [getattr(forecast, name) for name in Forecast.model_fields if name not in moved]
    return fields, calibration and calibration.model_version, terms


def _in_words_of(record: Forecast, forecast: Forecast | None) -> str:
    """The fingerprint with a record's summary, since other words for the same figures are no revision."""
    return forecast.model_copy(update={"summary": record.summary}).fingerprint() if forecast else _WITHDRAWN


def withheld_reason(forecast: Forecast) -> str:
    return say("green is withheld: {name}", name=forecast.green_withheld)


def _why(before: IssuedForecast | None, after: Forecast) -> str:
    if before is None:
        return say("first issue")
    if before.withdrawn:
        return say("restored")
    if before.mainshock != after.mainshock:
        return say("the mainshock was revised")
    if before.events != after.events:
        return say("aftershocks were added, revised or deleted")
    versions = [
        (each.model_version, each.calibration and each.calibration.model_version) for each in (before, after)
    ]
    if versions[0] != versions[1]:
        return say("another model was put into service")
    if before.green_withheld != after.green_withheld:
        return withheld_reason(after) if after.green_withheld else say("green is no longer withheld")
    return say("other earthquakes or the region's settings changed")


def _stored_lights(row: SequenceRow | None, sequence: Sequence) -> dict[str, Any]:
    """The fields that stand as they were when an error leaves the forecasts unknown."""
    if row is None:
        return {"forecasts": ()}
    stored = stored_draft(row)
    kept = {name: getattr(stored, name) for name in (*NO_LIGHT, "opening", "forecasts", "awaits_approval")}
    if sequence.state in UNDECIDED:
        kept["state"] = "active" if stored.forecasts else "pending"
    return kept


@dataclass(frozen=True)
class Issuer:
    session: Session
    region: StoredRegion
    now: datetime
    reason: str | None
    # Each sequence's latest revisions, and the agency's name for each mainshock's place.
    latest: Mapping[str, Mapping[float, ForecastRow]]
    places: Mapping[str, str]

    def publish(self, given: Computed) -> Change | None:
        """If the whole of it cannot be stored, its bare facts are, so that a new earthquake is still told."""
        sequence, row = given.sequence, given.row
        before = stored_sequence(row) if row else None
        with kept_apart(self.session, self.region, sequence.id) as first:
            return self._publish(given, before)
        fault = first.fault or ""
        facts = with_fault(sequence, fault).model_copy(update=_WITHOUT_FIGURES)
        with kept_apart(self.session, self.region, sequence.id):
            return self._publish(given._replace(sequence=facts), before)
        mark_fault(self.session, self.region, self.now, sequence.id, fault)
        return Change(before, stored_sequence(row), ()) if row else None

    def _publish(self, given: Computed, before: PublishedSequence | None) -> Change | None:
        sequence = given.sequence
        row = given.row or SequenceRow(id=sequence.id, region_id=self.region.id)
        row.recheck_at = self.now + TRY_AGAIN_AFTER if sequence.fault else sequence.recheck_at
        row.wants_evidence = sequence.wants_evidence
        row.models = dict(given.models)
        was_held = (row.held or {}).get("light")
        issued: list[IssuedForecast] = []
        if sequence.has_lights:
            sequence = hold_back(sequence, row, self.region.settings, given.released, self.now)
            lights, issued = self._issue_lights(sequence, before)
        else:
            lights = _stored_lights(given.row, sequence)
        newly_held = row.held["light"] if row.held and row.held["light"] != was_held else None
        fields = {name: getattr(sequence, name) for name in Standing.model_fields}
        mainshock = sequence.mainshock
        place = self.places.get(mainshock.id) or place_name(mainshock.latitude, mainshock.longitude)
        draft = PublishedSequence(**(fields | lights), place=place)
        self._follow_outlook(row, sequence, before)
        if sequence.rates:
            self._issue_rates(sequence.id, sequence.rates)
        after = save_sequence(self.session, row, draft, self.region.settings, self.now)
        return Change(before, after, tuple(issued), newly_held) if after != before or newly_held else None

    def _issue_lights(
        self, sequence: Sequence, before: PublishedSequence | None
    ) -> tuple[dict[str, Any], list[IssuedForecast]]:
        """Store the forecasts that differ. Returns the sequence's fields for them all, and the new ones."""
        computed = {each.interval_hours: each for each in (sequence.opening, *sequence.forecasts) if each}
        has_waited = bool(before and not before.stale and before.cautions_of(*ORDINARY_WAITS))
        latest = self.latest[sequence.id]
        current, issued = [], []
        for hours in sorted({*computed, *latest}):
            forecast, previous = computed.get(hours), latest.get(hours)
            record = IssuedForecast.model_validate(previous.document) if previous else None
            is_current = hours == max(computed, default=None)
            if record is None or (
                previous
                and previous.fingerprint != _in_words_of(record, forecast)
                and (is_current or self._has_new_inputs(record, forecast))
            ):
                record = self._revise(record, forecast, has_waited)
                issued.append(record)
                key = {"sequence_id": sequence.id, "interval_hours": hours, "revision": record.revision}
                fingerprint = forecast.fingerprint() if forecast else _WITHDRAWN
                document = record.as_json()
                scoring = {name: document[name] for name in _SCORED}
                row = ForecastRow(**key, fingerprint=fingerprint, document=document, scoring=scoring)
                self.session.add(row)
            if not record.withdrawn:
                current.append(ForecastBrief.of(record))
        opening = current.pop(0) if sequence.opening else None
        return {"opening": opening, "forecasts": tuple(current)}, issued

    def _follow_outlook(self, row: SequenceRow, sequence: Sequence, before: PublishedSequence | None) -> None:
        """Only ask for an outlook. It is worked out apart, so that it never delays a light or its alert."""
        basis = sequence.outlook_basis or (row.outlook_basis if sequence.fault else None)
        if basis is None:
            row.outlook = row.outlook_due_at = row.outlook_fault = None
        elif basis != row.outlook_basis:
            first_at = sequence.mainshock.time + timedelta(microseconds=FIRST_AFTER_US)
            row.outlook_due_at = max(self.now, first_at)
            row.outlook_outdated = bool(row.outlook_outdated or (before and outdates(sequence, before)))
        row.outlook_basis = basis

    def _has_new_inputs(self, record: IssuedForecast, forecast: Forecast | None) -> bool:
        """Small late events nudge every interval's chances. A past interval is not revised for that alone."""
        return (
            forecast is None
            or record.withdrawn
            or record.settings_version != self.region.row.settings_version
            or _inputs(record) != _inputs(forecast)
            or abs((record.p_calibrated or 0) - (forecast.p_calibrated or 0)) >= CHANCE_THAT_MATTERS
        )

    def _issue_rates(self, sequence_id: str, rates: Rates) -> None:
        fingerprint = rates.fingerprint()
        # On the connection, so that it does not write out the session for each sequence.
        latest = self.session.connection().execute(_LATEST_RATES, {"sequence": sequence_id}).first()
        if latest is None or latest.fingerprint != fingerprint:
            revision = latest.revision + 1 if latest else 1
            issued = IssuedRates(**dict(rates), revision=revision, issued_at=self.now)
            key = {"sequence_id": sequence_id, "revision": revision}
            self.session.add(RatesRow(**key, fingerprint=fingerprint, document=issued.as_json()))

    def _revise(
        self, before: IssuedForecast | None, forecast: Forecast | None, has_waited: bool
    ) -> IssuedForecast:
        if forecast is None:
            assert before is not None
            kept = ("interval_hours", "interval_end", "mainshock", "target")
            content = {**{name: getattr(before, name) for name in kept}, "withdrawn": True}
            reason: str = say("withdrawn: later data leave this interval without a forecast")
        else:
            content, reason = dict(forecast), _why(before, forecast)
        delay_us = to_us(self.now) - to_us(content["interval_end"])
        # The opening cannot come before the agency has published the mainshock.
        settings = self.region.settings
        grace_us = settings.stale_after_us + (settings.feeds[0].latency_us if settings.feeds else 0)
        if has_waited:
            grace_us += longest_wait_us(self.region.row)
        grace_us = max(grace_us, 0 if content["interval_hours"] else HOUR)
        return IssuedForecast(
            **{**content, "revision": before.revision + 1 if before else 1},
            issued_at=self.now,
            late=before.late if before else delay_us > grace_us,
            reason=self.reason or reason,
            settings_version=self.region.row.settings_version,
        )


def _as_saved(session: Session, change: Change) -> Change:
    if change.after.led_by is None:
        return change
    return replace(change, after=stored_sequence(session.get_one(SequenceRow, change.after.id)))


def issue_forecasts(
    session: Session, region: StoredRegion, now: datetime, computed: Collection[Computed], reason: str | None
) -> list[Change]:
    """Store whatever differs as new revisions, and return the sequences that changed."""
    if not computed:
        return []
    latest = latest_revisions(session, [each.sequence.id for each in computed])
    mainshocks = {"region": region.id, "ids": [each.sequence.mainshock.id for each in computed]}
    places = {each.id: each.place for each in session.execute(_PLACES, mainshocks)}
    issuer = Issuer(session, region, now, reason, latest, places)
    # A lead comes after those that it leads, and they take its headline when it is saved.
    found = [issuer.publish(each) for each in computed]
    changes = [_as_saved(session, change) for change in found if change]
    region.row.generation += bool(changes)
    session.flush()
    if issued := sum(len(change.issued) for change in changes):
        log.info("issued %d forecasts in %s", issued, region.id, extra={"region": region.id})
    return changes
