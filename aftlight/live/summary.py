"""Forecasts in plain words. Green is never worded as safe, and no chance as zero."""

import math

from aftlight.scoring.skill import LightRecord
from aftlight.sequences.outlooks import OutlookBrief
from aftlight.sequences.records import Forecast, Quake, State, Target
from aftlight.times import in_words, to_us

_MEANING = {
    "red": "Red: the signs point to another strong earthquake.",
    "yellow": "Yellow: the signs are mixed, and another strong earthquake may follow.",
    "green": "Green: there are few signs of another strong earthquake, but one can still happen.",
}
_NO_LIGHT = "There is no light, which is no all-clear."
_IN_DOUBT = "There is no light, because earthquakes may be missing from the data. That is no all-clear."


def chance_in_words(probability: float) -> str:
    if probability < 0.001:
        return "less than 1 in 1,000"
    if probability < 0.095:
        return f"about 1 in {float(f'{1 / probability:.2g}'):,.0f}"
    return "over 99%" if probability > 0.99 else f"about {probability:.0%}"


def percent(probability: float | None) -> str:
    """Never a bare 0% or 100%."""
    if probability is None:
        return "–"
    return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else f"{probability:.0%}"


def _target_in_words(target: Target) -> str:
    until = f"{target.until.day} {target.until:%B %Y}"
    return (
        f"an earthquake of M{target.min_magnitude} or more within {math.ceil(target.radius_km)} km by {until}"
    )


def forecast_summary(forecast: Forecast, record: LightRecord | None) -> str:
    sentences = [_MEANING[forecast.light] if forecast.light else _NO_LIGHT]
    if forecast.interval_hours == 0:
        sentences = ["It is too early for a light."]
    if forecast.p_calibrated is None:
        sentences.append(f"The forecast is of {_target_in_words(forecast.target)}.")
    else:
        sentences.append(
            f"The chance of {_target_in_words(forecast.target)} is {chance_in_words(forecast.p_calibrated)}."
        )
    if record and record.count:
        sentences.append(
            f"In tests on past sequences around the world, {record.followed} of {record.count} "
            f"{record.light} lights at this stage were followed by such an earthquake."
        )
    return " ".join(sentences)


def withheld_summary(forecast: Forecast) -> str:
    if forecast.p_calibrated is None:
        return _IN_DOUBT
    return (
        f"{_IN_DOUBT} On the data so far, the chance of {_target_in_words(forecast.target)} is "
        f"{chance_in_words(forecast.p_calibrated)}, and the real chance may be higher."
    )


WITHHELD = "The data are not up to date, so there is no light. That is no all-clear."
TOO_ACTIVE = "There is no light. The last one was green, but the sequence is now too active for that."
RETRACTED = "This sequence has been retracted, and its forecasts no longer apply."


def outlook_summary(target: Target, brief: OutlookBrief, *, for_week: bool) -> str:
    what = (
        f"an earthquake of M{target.min_magnitude} or more within "
        f"{math.ceil(target.radius_km)} km in the next seven days"
    )
    what, chance = (what, brief.week_strong) if for_week else (_target_in_words(target), brief.window_strong)
    floor = " Earthquakes may be missing from the data, so the real chance may be higher." * brief.is_floor
    return f"As of {in_words(to_us(brief.as_of))}, the chance of {what} is {chance_in_words(chance)}.{floor}"


def _last_light_summary(latest: Forecast) -> str:
    """The last interval's chance is not repeated, since it would stand for years."""
    if latest.light:
        return f"{_MEANING[latest.light]} This light dates from {in_words(to_us(latest.interval_end))}."
    return _IN_DOUBT if latest.green_withheld else _NO_LIGHT


def sequence_summary(
    state: State,
    target: Target,
    decided_by: Quake | None,
    latest: Forecast | None,
    *,
    is_last: bool = False,
    latest_strong: Quake | None = None,
) -> str:
    """`is_last` says that no forecast will follow the latest."""
    if decided_by:
        followed = f"An M{decided_by.magnitude} followed on {in_words(to_us(decided_by.time))}"
        ending = (
            "and takes this one's place as the mainshock"
            if state == "superseded"
            else "so the light has ended"
        )
        since = ""
        if state == "confirmed" and latest_strong and latest_strong != decided_by:
            since = (
                f" The latest strong one was an M{latest_strong.magnitude} on "
                f"{in_words(to_us(latest_strong.time))}."
            )
        return f"{followed}, {ending}.{since} More strong earthquakes are possible."
    if state == "expired":
        return (
            f"The forecast period has ended without {_target_in_words(target)}. Earthquakes remain possible."
        )
    if latest is None:
        return f"There is no forecast yet of {_target_in_words(target)}."
    return _last_light_summary(latest) if is_last else latest.summary
