"""The one chance that people are given: the next week's. Every surface shows this figure."""

from datetime import timedelta

from aftlight.live.light import AnyStanding, with_public_light
from aftlight.models.sequences.outlooks import OutlookBrief
from aftlight.models.sequences.records import Headline, Standing
from aftlight.regions.region import Region

# After this, too much of an outlook's week has passed for it to be called the next week's.
OLD_AFTER = timedelta(days=1)


def outlook_headline(sequence: Standing, brief: OutlookBrief) -> Headline:
    return Headline(
        sequence=sequence.id,
        mainshock=sequence.mainshock,
        min_magnitude=sequence.target.min_magnitude,
        radius_km=sequence.target.radius_km,
        chance=brief.week_strong,
        usual_chance=brief.usual_week_strong,
        as_of=brief.as_of,
        basis="outlook",
        may_be_wrong="missing_data" if brief.is_floor else None,
    )


def _own_headline(draft: Standing, brief: OutlookBrief | None, *, is_awaited: bool) -> Headline | None:
    """While a new outlook is awaited, the higher figure stands, so that no green shows for a moment."""
    estimate = draft.headline
    if brief is None:
        return estimate
    if estimate and is_awaited and estimate.chance > brief.week_strong:
        return estimate
    return outlook_headline(draft, brief)


def as_public(
    draft: AnyStanding,
    region: Region,
    brief: OutlookBrief | None = None,
    *,
    is_awaited: bool = False,
    is_outdated: bool = False,
    lead: Headline | None = None,
) -> AnyStanding:
    """Give a draft as the public sees it: with its headline chance, its light and its summary.

    `brief` is its latest outlook, and `is_awaited` says that a newer one is due. One that `is_outdated`, by a
    strong earthquake or a new magnitude, gives no figure. `lead` is the headline of the sequence that speaks
    for its ground.
    """
    if brief and draft.headline and is_awaited:
        is_outdated |= draft.headline.as_of - brief.as_of > OLD_AFTER
    outdated_chance = brief.week_strong if brief and is_outdated else 0
    brief = None if is_outdated else brief
    headline = lead or _own_headline(draft, brief, is_awaited=is_awaited)
    if headline and draft.stale:
        headline = headline.model_copy(update={"may_be_wrong": "missing_data"})
        brief = brief and brief.model_copy(update={"is_floor": True})
    if headline and draft.fault and not lead:
        headline = headline.model_copy(update={"may_be_wrong": "fault"})
    sequence = draft.model_copy(update={"headline": headline, "outlook_brief": brief})
    return with_public_light(sequence, region.calibrated_light.green_below, outdated_chance)
