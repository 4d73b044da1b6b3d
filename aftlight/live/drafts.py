"""Working out one sequence, a part at a time, so that an error in one part spares the others."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from aftlight.basics.geo import km_outside
from aftlight.basics.times import HOUR, from_us
from aftlight.live.cautions import light_cautions, standing_cautions
from aftlight.live.greens import Verdict, judge_greens
from aftlight.live.intervals import Forecaster, Models
from aftlight.live.light import AnyStanding
from aftlight.live.objections import doubts_about, unproven_quiet
from aftlight.live.outlooks import estimated_headline, outlook_basis, outlook_issue
from aftlight.models.calibrated.scope import outside_fitted_windows
from aftlight.models.rates.table import rate_table, schedule_around
from aftlight.models.sequences.cautions import NO_MODEL_FOR_IT, Caution, Effect
from aftlight.models.sequences.mainshocks import Mainshock
from aftlight.models.sequences.observed import Observed
from aftlight.models.sequences.records import UNDECIDED, Quake, Sequence, State

log = logging.getLogger(__name__)

# New values for some of a sequence's fields. Its cautions are added to those that it has.
Part = dict[str, Any]
Step = Callable[[Observed, Sequence], Part]


def draft_sequence(
    mainshock: Mainshock, observed: Observed, models: Models, *, method_only: bool, outlooks: bool
) -> Sequence:
    """Give a sequence before its public light and its words. Its `light` is that of its latest forecast."""
    draft = Sequence(
        id=mainshock.sequence_id,
        region=observed.region.id,
        state="pending",
        parent=mainshock.parent_id,
        led_by=mainshock.lead_id,
        beyond_method=mainshock.beyond_method,
        mainshock=observed.mainshock,
        target=observed.target,
        light=None,
        light_basis=None,
        simulated=observed.region.simulated,
        warnings=(),
        aftershock_count=0,
        decided_by=None,
        next_forecast_at=None,
        excluded_events=observed.review.excluded,
        notes=observed.review.notes,
        forecasts=(),
        has_lights=False,
        recheck_at=from_us(mainshock.lead_until_us) if mainshock.lead_until_us else None,
    )
    steps: list[Step] = [
        partial(_facts, mainshock),
        partial(_lights, models),
        partial(_alarm, models),
        _rates,
    ]
    if not method_only:
        steps += [_outlook_basis, _headline]
    if outlooks:
        steps.append(_outlook)
    for step in steps:
        try:
            part = step(observed, draft)
            cautions = (*draft.cautions, *part.get("cautions", ()))
            draft = draft.model_copy(update={**part, "cautions": cautions})
        except Exception as error:
            if method_only:
                raise
            log.exception("the sequence %s could not be worked out in full", draft.id)
            draft = with_fault(draft, type(error).__name__)
    return draft


def with_fault(sequence: AnyStanding, fault: str) -> AnyStanding:
    """`fault` is the kind of error. Its message is for the log, since it may hold anything."""
    if sequence.fault:
        return sequence
    caution = Caution(code="fault", effect="green_withheld")
    return sequence.model_copy(update={"fault": fault, "cautions": (caution, *sequence.cautions)})


def _ending(observed: Observed) -> State | None:
    if observed.successor:
        return "superseded"
    if observed.first_strong:
        return "confirmed"
    return "expired" if observed.is_over else None


def _facts(mainshock: Mainshock, observed: Observed, draft: Sequence) -> Part:
    """What has happened, which takes no model."""
    strong = observed.strong_aftershocks
    # The strong ones are announced with an outlook, which a superseded sequence no longer has.
    with_outlook = [] if observed.successor else strong
    told_otherwise = {*(each.id for each in with_outlook), *observed.review.excluded}
    large = (Quake.at(observed.earthquakes, row) for row in mainshock.large_rows)
    state = _ending(observed) or draft.state
    outside_km = km_outside(observed.region.polygon, draft.mainshock.latitude, draft.mainshock.longitude)
    return {
        "state": state,
        "outside": outside_km > 0,
        "stale": observed.is_stale,
        "aftershock_count": len(observed.aftershocks),
        "decided_by": observed.decided_by,
        "latest_strong": strong[-1] if observed.first_strong else None,
        "large_aftershocks": tuple(each for each in large if each.id not in told_otherwise),
        "cautions": standing_cautions(observed, state, draft.beyond_method),
    }


def _data_cautions(observed: Observed, verdict: Verdict) -> list[Caution]:
    effect: Effect = "green_withheld" if verdict.withholds else "forecast_waits"
    by_code = {each.code: each.caution for each in doubts_about(observed)}
    by_code |= {each.code: each.caution.with_effect(effect) for each in verdict.objections}
    return list(by_code.values())


def _recheck(draft: Sequence, verdict: Verdict) -> Part:
    times = [draft.recheck_at, from_us(verdict.recheck_us) if verdict.recheck_us else None]
    return {"recheck_at": min(filter(None, times), default=None), "has_lights": True}


def _lights(models: Models, observed: Observed, draft: Sequence) -> Part:
    forecaster = Forecaster(observed, models, draft.beyond_method)
    opening = forecaster.at(0) if forecaster.models.calibrated else None
    due = [h for h in observed.intervals_hours if observed.interval_end_us(h) <= observed.read_through_us]
    computed = [forecaster.at(hours) for hours in due]
    verdict = judge_greens(observed, computed)
    issued = len(verdict.forecasts)
    state = "active" if issued and draft.state == "pending" else draft.state
    waiting = [] if observed.first_strong else observed.intervals_hours[issued:]
    cautions = _data_cautions(observed, verdict)
    is_nested = draft.parent is not None and not draft.beyond_method
    latest = verdict.shown or opening
    if forecaster.kind and not forecaster.models.calibrated:
        latest = None
        cautions.append(NO_MODEL_FOR_IT)
    cautions += light_cautions(observed, state, is_nested, latest, forecaster.terms)
    is_green = verdict.shown is not None and verdict.shown.light == "green" and state == "active"
    if is_green and (unproven := unproven_quiet(observed)):
        cautions.append(unproven)
    if opening and models.calibrated and state in UNDECIDED:
        unfitted = outside_fitted_windows(models.calibrated, observed.region, draft.mainshock.magnitude)
        if unfitted:
            cautions.append(Caution.behind("unfitted_window", unfitted))
    part = {
        **_recheck(draft, verdict),
        "state": state,
        "cautions": cautions,
        "opening": opening,
        "forecasts": tuple(verdict.forecasts),
        "green_withheld": verdict.objections[0].code if verdict.withholds else None,
        "next_forecast_at": from_us(observed.interval_end_us(waiting[0])) if waiting else None,
        "wants_evidence": any(each.code == "no_evidence" for each in verdict.objections),
    }
    if issued and (last := computed[issued - 1]).light:
        part |= {"light": last.light, "light_basis": last.light_basis, "light_as_of": last.interval_end}
    return part


def _alarm(models: Models, observed: Observed, draft: Sequence) -> Part:
    """NESTORE's red or yellow goes out even when an error keeps the calibrated chance from being known."""
    if draft.has_lights:
        return {}
    part = _lights(replace(models, calibrated=None), observed, draft)
    return part if part.get("light") in ("red", "yellow") else {}


def _rates(observed: Observed, draft: Sequence) -> Part:
    """The latest table, and when the next is due. They go on after `confirmed`, to the window's end."""
    if observed.successor or observed.is_over:
        return {}
    read_hours = (min(observed.read_through_us, observed.end_us) - observed.start_us) / HOUR
    hours, next_hours = schedule_around(read_hours)
    part: Part = {"next_rates_at": from_us(min(observed.interval_end_us(next_hours), observed.end_us))}
    if hours is not None:
        so_far = observed.aftershocks.until(observed.interval_end_us(hours)).tenths
        part["rates"] = rate_table(observed.posterior(hours), draft.mainshock.time, hours, so_far)
    return part


def _outlook_basis(observed: Observed, draft: Sequence) -> Part:
    return {"outlook_basis": outlook_basis(observed)}


def _headline(observed: Observed, draft: Sequence) -> Part:
    return {"headline": estimated_headline(observed, draft.id)}


def _outlook(observed: Observed, draft: Sequence) -> Part:
    issue = outlook_issue(observed)
    return {"outlook": issue.outlook if issue else None}
