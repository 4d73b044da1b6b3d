"""The one forecasting path, shared by the worker, `forecast` and `hindcast`."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime

from aftlight.calibrated.scope import outside_fitted_windows
from aftlight.catalog import Catalog
from aftlight.coverage import Coverage
from aftlight.live.cautions import cautions, marked_stale
from aftlight.live.greens import Verdict, judge_greens
from aftlight.live.intervals import Forecaster, Models
from aftlight.live.objections import doubts_about
from aftlight.live.outlooks import outlook_basis, outlook_issue, with_outlook
from aftlight.live.summary import sequence_summary
from aftlight.rates.table import Rates, rate_table, schedule_around
from aftlight.region import Region
from aftlight.sequences.evidence import Evidence
from aftlight.sequences.mainshocks import Mainshock
from aftlight.sequences.observed import Observed, observe_sequences
from aftlight.sequences.records import UNDECIDED, Review, Sequence, State
from aftlight.times import HOUR, from_us


def forecast_sequences(
    catalog: Catalog,
    region: Region,
    models: Models,
    at: datetime,
    *,
    coverage: Coverage | None = None,
    only: Mapping[str, Models] | None = None,
    reviews: Mapping[str, Review] | None = None,
    evidence: Evidence | None = None,
    announced: Collection[str] = (),
    outlooks: bool = False,
) -> Iterator[Sequence]:
    """Give a region's sequences as they stood at the time `at`, oldest first.

    Each has its state, its light and a forecast for every interval that has ended. A forecast gives the
    chance of an earthquake of at least Mm − 1 in the sequence's window, where Mm is the mainshock's
    magnitude. The chance comes from NESTORE (Gentili, Brondi and Di Giovambattista 2023), from the
    calibrated model and from Reasenberg-Jones rates. No earthquake after `at` is counted.

    `coverage` says when the catalogue has been read in full. By default that is from its first event to
    `at`. Unless the catalogue is final, also pass `evidence`, such as `Evidence.of(catalog)`. A green is
    then withheld wherever the network is not shown to have been recording, and the mainshocks whose event
    ids are in `announced` are followed through small revisions.

    `only` restricts the work to some sequence ids, each with the models to use for it. `reviews` has what
    analysts have done, by sequence id. With `outlooks`, each open sequence also has its outlook at `at`.
    """
    for mainshock, observed in observe_sequences(
        catalog, region, at, coverage, reviews, evidence=evidence, announced=announced
    ):
        chosen = models if only is None else only.get(mainshock.sequence_id)
        if chosen is not None:
            sequence = _describe(mainshock, observed, chosen)
            yield _add_outlook(sequence, observed) if outlooks else sequence


def _add_outlook(sequence: Sequence, observed: Observed) -> Sequence:
    if (issue := outlook_issue(observed)) is None:
        return sequence
    sequence = sequence.model_copy(update={"outlook": issue.outlook})
    return with_outlook(
        sequence, issue.outlook.brief, observed.region, calibrated=sequence.opening is not None
    )


def _state(observed: Observed, has_forecast: bool) -> State:
    if observed.successor:
        return "superseded"
    if observed.first_strong:
        return "confirmed"
    if observed.is_over:
        return "expired"
    return "active" if has_forecast else "pending"


def _rates(observed: Observed) -> tuple[Rates | None, datetime | None]:
    """The latest table, and when the next is due. They go on after `confirmed`, to the window's end."""
    if observed.successor or observed.is_over:
        return None, None
    hours, next_hours = schedule_around(
        (min(observed.read_through_us, observed.end_us) - observed.start_us) / HOUR
    )
    due = from_us(min(observed.interval_end_us(next_hours), observed.end_us))
    if hours is None:
        return None, due
    so_far = observed.aftershocks.until(observed.interval_end_us(hours)).tenths
    return rate_table(observed.posterior(hours), observed.mainshock.time, hours, so_far), due


def _objection_warnings(observed: Observed, verdict: Verdict) -> list[str]:
    effect = "Green is withheld." if verdict.withholds else "The next forecast waits."
    sentences = {each.code: each.detail for each in doubts_about(observed)}
    sentences |= {each.code: f"{each.detail} {effect}" for each in verdict.objections}
    return [f"{code}: {sentence}" for code, sentence in sentences.items()]


def _describe(mainshock: Mainshock, observed: Observed, models: Models) -> Sequence:
    region, forecaster = observed.region, Forecaster(observed, models)
    opening = forecaster.at(0) if models.calibrated and observed.is_complete_enough else None
    due = [h for h in observed.intervals_hours if observed.interval_end_us(h) <= observed.read_through_us]
    verdict = judge_greens(observed, [forecaster.at(hours) for hours in due])
    forecasts, latest = verdict.forecasts, verdict.shown or opening
    state = _state(observed, bool(forecasts))
    # A green that events have overtaken would read as an all-clear.
    shown = None if latest is None or (latest.light == "green" and observed.first_strong) else latest
    waiting = [] if observed.first_strong else observed.intervals_hours[len(forecasts) :]
    rates, next_rates_at = _rates(observed)
    unfitted = (
        opening
        and models.calibrated
        and outside_fitted_windows(models.calibrated, region, observed.mainshock.magnitude)
    )
    latest_strong = observed.strong_aftershocks[-1] if observed.first_strong else None
    sequence = Sequence(
        id=mainshock.sequence_id,
        region=region.id,
        state=state,
        parent=mainshock.parent_id,
        mainshock=observed.mainshock,
        target=observed.target,
        light=shown.light if shown else None,
        light_basis=shown.light_basis if shown else None,
        light_as_of=shown.interval_end if shown and shown.light else None,
        green_withheld=verdict.objections[0].code if verdict.withholds else None,
        summary=sequence_summary(
            state,
            observed.target,
            observed.decided_by,
            latest,
            is_last=not waiting,
            latest_strong=latest_strong,
        ),
        simulated=region.simulated,
        warnings=(
            *_objection_warnings(observed, verdict),
            *cautions(observed, state, mainshock.parent_id is not None, latest, forecaster.terms),
            *([f"unfitted_window: {unfitted}"] if unfitted and state in UNDECIDED else []),
        ),
        aftershock_count=len(observed.aftershocks),
        decided_by=observed.decided_by,
        latest_strong=latest_strong,
        next_forecast_at=from_us(observed.interval_end_us(waiting[0])) if waiting else None,
        next_rates_at=next_rates_at,
        excluded_events=observed.review.excluded,
        notes=observed.review.notes,
        opening=opening,
        forecasts=tuple(forecasts),
        rates=rates,
        recheck_at=from_us(verdict.recheck_us) if verdict.recheck_us else None,
        wants_evidence=any(each.code == "no_evidence" for each in verdict.objections),
        outlook_basis=outlook_basis(observed),
    )
    return marked_stale(sequence) if observed.is_stale else sequence
