"""How severe an alert is, in CAP's terms. An open sequence is never Minor, which means no known threat."""

from typing import Literal

from aftlight.regions.region import CutOffs
from app.forecasting.published import PublishedSequence

Severity = Literal["Unknown", "Moderate", "Severe"]
_SEVERE_M6_CHANCE = 0.1


def week_chance(sequence: PublishedSequence) -> float | None:
    """Its headline. An alert that an earlier release recorded has only its outlook's figure."""
    if sequence.headline:
        return sequence.headline.chance
    return sequence.outlook_brief.week_strong if sequence.outlook_brief else None


def severity(sequence: PublishedSequence, cut_offs: CutOffs, earlier: Severity | None = None) -> Severity:
    """`earlier` is that of the last alert for this sequence, or before its first light, for its parent.

    A strong aftershock ends the light, and must not lower the severity with it.
    """
    if sequence.state in ("expired", "retracted"):
        return "Unknown"
    if sequence.state == "active" and sequence.light:
        return "Severe" if sequence.light == "red" else "Moderate"
    brief, chance = sequence.outlook_brief, week_chance(sequence)
    is_high = (chance or 0) > cut_offs.red_above or (brief is not None and brief.week_m6 >= _SEVERE_M6_CHANCE)
    was_high = sequence.light == "red" or (earlier == "Severe" and sequence.state != "active")
    return "Severe" if is_high or was_high else "Moderate"
