"""A sequence's outlook, and what it changes in the sequence's light and summary."""

from datetime import datetime
from typing import TYPE_CHECKING

from aftlight.catalog import Catalog
from aftlight.live.cautions import NO_LIGHT, AnyStanding
from aftlight.live.objections import believed_spans, gaps_in_data
from aftlight.live.summary import TOO_ACTIVE, outlook_summary
from aftlight.outlooks import schedule
from aftlight.region import Region
from aftlight.sequences.evidence import Evidence
from aftlight.sequences.observed import Observed, observe_sequences
from aftlight.sequences.outlooks import OutlookBrief
from aftlight.times import YEAR

if TYPE_CHECKING:
    from aftlight.outlooks.table import Issue

WITHHELD_BY_OUTLOOK = "outlook"


def outlook_issue(observed: Observed) -> "Issue | None":
    """Give a sequence's outlook at the time it is observed, from 10 minutes to its window's end."""
    # The simulation's compiler is slow to load, and lights have no need of it.
    from aftlight.outlooks.table import Issue

    if not schedule.is_open(observed) or observed.now_us < observed.start_us + schedule.FIRST_AFTER_US:
        return None
    believed = believed_spans(observed)
    known_us = believed.end_us or observed.start_us
    gaps = tuple(believed.gaps(observed.start_us, known_us))
    return Issue(observed, known_us, gaps_in_data(observed)[0], gaps=gaps)


def open_outlooks(catalog: Catalog, region: Region, at: datetime) -> dict[str, "Issue"]:
    """Give the outlook of each sequence that is open at a time, by its id, the most active one first."""
    found = [
        (mainshock.sequence_id, issue)
        for mainshock, observed in observe_sequences(catalog, region, at, evidence=Evidence.of(catalog))
        if (issue := outlook_issue(observed))
    ]
    # A sequence that a larger earthquake has overtaken shares its activity with that one's.
    return dict(sorted(found, key=lambda each: (each[1].observed.is_overtaken, -each[1].outlook.week_m6)))


def outlook_basis(observed: Observed) -> str | None:
    if not schedule.is_open(observed):
        return None
    years_known = [(observed.start_us - start_us) // YEAR for start_us, _ in observed.coverage.spans[:1]]
    return schedule.basis(observed, gaps_in_data(observed)[0], years_known, observed.review.actions)


def with_outlook(
    sequence: AnyStanding, brief: OutlookBrief, region: Region, *, calibrated: bool, outdated: bool = False
) -> AnyStanding:
    """Add an outlook's main figures. After the last interval, they may withhold a green.

    While `calibrated` forecasts are still due, the summary keeps the latest one's chance. An outlook that is
    `outdated`, by a strong earthquake or a new magnitude, gives no figure, but still withholds.
    """
    update: dict[str, object] = {"outlook_brief": None if outdated else brief}
    summary, limit = sequence.summary, region.calibrated_light.green_below
    withholds = sequence.light == "green" and sequence.next_forecast_at is None and brief.week_strong > limit
    if withholds:
        warning = (
            f"{WITHHELD_BY_OUTLOOK}: The week's chance of the target is above {limit:.0%}. Green is withheld."
        )
        update |= {**NO_LIGHT, "green_withheld": WITHHELD_BY_OUTLOOK}
        update["warnings"], summary = (warning, *sequence.warnings), TOO_ACTIVE
    if not outdated and not (calibrated and sequence.next_forecast_at):
        summary += " " + outlook_summary(
            sequence.target, brief, for_week=withholds or sequence.decided_by is not None
        )
    return sequence.model_copy(update={**update, "summary": summary})
