"""A sequence's outlook, and the estimate that stands in until it is ready."""

from datetime import datetime
from typing import TYPE_CHECKING

from aftlight.basics.times import YEAR, from_us
from aftlight.catalogs.catalog import Catalog
from aftlight.live.headline import as_public
from aftlight.live.light import WITHHELD_BY_OUTLOOK as WITHHELD_BY_OUTLOOK
from aftlight.live.light import AnyStanding
from aftlight.live.objections import believed_spans, gap_codes
from aftlight.models.outlooks import schedule
from aftlight.models.sequences.evidence import Evidence
from aftlight.models.sequences.observed import Observed, observe_sequences
from aftlight.models.sequences.outlooks import OutlookBrief
from aftlight.models.sequences.records import Headline
from aftlight.regions.region import Region

if TYPE_CHECKING:
    from aftlight.models.outlooks.table import Issue


def _issue(observed: Observed) -> "Issue":
    # The model's compiler is slow to load, and many commands have no need of it.
    from aftlight.models.outlooks.table import Issue

    believed = believed_spans(observed)
    known_us = believed.end_us or observed.start_us
    gaps = tuple(believed.gaps(observed.start_us, known_us))
    return Issue(observed, known_us, gap_codes(observed), gaps=gaps)


def outlook_issue(observed: Observed) -> "Issue | None":
    """Give a sequence's outlook at the time it is observed, from 10 minutes to its window's end."""
    if not schedule.is_open(observed) or observed.now_us < observed.start_us + schedule.FIRST_AFTER_US:
        return None
    return _issue(observed)


def estimated_headline(observed: Observed, sequence_id: str) -> Headline | None:
    """Give an open sequence's headline from the outlook's model, with no simulation."""
    if not schedule.is_open(observed):
        return None
    issue = _issue(observed)
    return Headline(
        sequence=sequence_id,
        mainshock=observed.mainshock,
        min_magnitude=observed.target.min_magnitude,
        radius_km=observed.target.radius_km,
        chance=issue.estimated_week_chance,
        usual_chance=issue.usual_week_chance,
        as_of=from_us(observed.now_us),
        basis="estimate",
        may_be_wrong="missing_data" if issue.floor_reasons else None,
    )


def open_outlooks(catalog: Catalog, region: Region, at: datetime) -> dict[str, "Issue"]:
    """Give the outlook of each sequence that is open at a time, by its id, the most active one first."""
    followed = observe_sequences(catalog, region, at, evidence=Evidence.of(catalog), every_large=True)
    found = [
        (mainshock.sequence_id, issue)
        for mainshock, observed in followed
        if (issue := outlook_issue(observed))
    ]
    # A sequence that a larger earthquake has overtaken shares its activity with that one's.
    return dict(sorted(found, key=lambda each: (each[1].observed.is_overtaken, -each[1].outlook.week_m6)))


def outlook_basis(observed: Observed) -> str | None:
    if not schedule.is_open(observed):
        return None
    years_known = [(observed.start_us - start_us) // YEAR for start_us, _ in observed.coverage.spans[:1]]
    return schedule.basis(observed, gap_codes(observed), years_known, observed.review.actions)


def with_outlook(
    sequence: AnyStanding, brief: OutlookBrief, region: Region, *, calibrated: bool, outdated: bool = False
) -> AnyStanding:
    """Give a sequence as the public sees it, with an outlook's main figures unless they are `outdated`.

    `calibrated` has no effect, since the summary always gives the week's chance.
    """
    return as_public(sequence, region, brief, is_outdated=outdated)
