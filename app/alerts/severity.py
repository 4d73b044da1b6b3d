"""How severe an alert is, in CAP's terms. An open sequence is never Minor, which means no known threat."""

from typing import Literal

from aftlight.region import CutOffs
from app.forecasting.published import PublishedSequence

Severity = Literal["Unknown", "Moderate", "Severe"]
_SEVERE_M6_CHANCE = 0.1


def stated_chance(sequence: PublishedSequence) -> float | None:
    """The one that its summary gives."""
    latest, brief = sequence.forecasts[-1] if sequence.forecasts else sequence.opening, sequence.outlook_brief
    if latest and sequence.next_forecast_at and latest.p_calibrated is not None:
        return latest.p_calibrated
    if brief is None:
        return None
    return (
        brief.week_strong
        if sequence.decided_by or sequence.green_withheld == "outlook"
        else brief.window_strong
    )


def severity(sequence: PublishedSequence, cut_offs: CutOffs, earlier: Severity | None = None) -> Severity:
    """`earlier` is that of the last alert for this sequence, or before its first light, for its parent.

    A strong aftershock ends the light, and must not lower the severity with it.
    """
    if sequence.state in ("expired", "retracted"):
        return "Unknown"
    if sequence.state == "active" and sequence.light:
        return "Severe" if sequence.light == "red" else "Moderate"
    brief, chance = sequence.outlook_brief, stated_chance(sequence)
    is_high = (chance or 0) > cut_offs.red_above or (brief is not None and brief.week_m6 >= _SEVERE_M6_CHANCE)
    was_high = sequence.light == "red" or (earlier == "Severe" and sequence.state != "active")
    return "Severe" if is_high or was_high else "Moderate"
