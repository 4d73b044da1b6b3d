"""Forecasts in plain words. Green is never worded as safe, and no chance as zero."""

import math

from aftlight.basics.times import in_words, to_us
from aftlight.models.scoring.skill import LightRecord
from aftlight.models.sequences.outlooks import OutlookBrief
from aftlight.models.sequences.records import UNDECIDED, Forecast, Headline, Quake, Standing, State, Target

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
        sentences = [_TOO_EARLY]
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
        f"{chance_in_words(forecast.p_calibrated)}."
    )


WITHHELD = "The data are not up to date, so there is no light. That is no all-clear."
TOO_ACTIVE = "There is no light, because the week's chance is too high for a green."
RETRACTED = "This sequence has been retracted, and its forecasts no longer apply."
MAY_BE_WRONG = {
    "missing_data": "This chance may be wrong, because earthquakes may be missing from the data.",
    "fault": "This chance may be wrong, because an error has kept it from being renewed.",
}
# Any other code is a doubt about the data.
_WHY_WITHHELD = {
    "stale": WITHHELD,
    "outlook": TOO_ACTIVE,
    "larger_nearby": "There is no light, because another strong earthquake has struck nearby.",
    "fault": "There is no light, because of an error in the service. That is no all-clear.",
}
_AWAITS_APPROVAL = "The newest forecast is being checked by an analyst. That is no all-clear."
_TOO_EARLY = "It is too early for a light."


def outlook_summary(target: Target, brief: OutlookBrief, *, for_week: bool) -> str:
    what = (
        f"an earthquake of M{target.min_magnitude} or more within "
        f"{math.ceil(target.radius_km)} km in the next seven days"
    )
    what, chance = (what, brief.week_strong) if for_week else (_target_in_words(target), brief.window_strong)
    doubt = f" {MAY_BE_WRONG['missing_data']}" * brief.is_floor
    return f"As of {in_words(to_us(brief.as_of))}, the chance of {what} is {chance_in_words(chance)}.{doubt}"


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
        ending = ", and takes this one's place as the mainshock" * (state == "superseded")
        since = ""
        if state == "confirmed" and latest_strong and latest_strong != decided_by:
            since = (
                f" The latest strong one was an M{latest_strong.magnitude} on "
                f"{in_words(to_us(latest_strong.time))}."
            )
        return f"{followed}{ending}.{since} More strong earthquakes are possible."
    if state == "expired":
        return (
            f"The forecast period has ended without {_target_in_words(target)}. Earthquakes remain possible."
        )
    if latest is None:
        return f"There is no forecast yet of {_target_in_words(target)}."
    return _last_light_summary(latest) if is_last else latest.summary


def headline_summary(headline: Headline, sequence_id: str) -> str:
    """The week's chance with its time and the usual chance, in the same figures as on the page."""
    sentences = [
        f"As of {in_words(to_us(headline.as_of))}, the chance of an earthquake of M{headline.min_magnitude} "
        f"or more within {math.ceil(headline.radius_km)} km in the next week is {percent(headline.chance)}."
    ]
    if headline.sequence != sequence_id:
        lead = headline.mainshock
        which = f"the M{lead.magnitude} of {in_words(to_us(lead.time))}"
        sentences.insert(0, f"The forecast for this area is now that of {which}.")
    if headline.usual_chance is not None:
        sentences.append(f"In a usual week it is {chance_in_words(headline.usual_chance)}.")
    if headline.may_be_wrong:
        sentences.append(MAY_BE_WRONG[headline.may_be_wrong])
    return " ".join(sentences)


def light_summary(sequence: Standing) -> str:
    """What its light means, or why it has none. It gives no chance."""
    if sequence.state == "retracted":
        return sequence.summary
    if sequence.state not in UNDECIDED:
        return sequence_summary(
            sequence.state, sequence.target, sequence.decided_by, None, latest_strong=sequence.latest_strong
        )
    if sequence.light:
        sentences = [_MEANING[sequence.light]]
        if sequence.light_as_of and not sequence.next_forecast_at:
            sentences.append(f"This light dates from {in_words(to_us(sequence.light_as_of))}.")
        return " ".join(sentences + [_AWAITS_APPROVAL] * sequence.awaits_approval)
    if sequence.awaits_approval:
        return _AWAITS_APPROVAL
    if sequence.green_withheld:
        return _WHY_WITHHELD.get(sequence.green_withheld, _IN_DOUBT)
    if sequence.fault or sequence.stale:
        return _WHY_WITHHELD["fault" if sequence.fault else "stale"]
    is_incomplete = any(each.startswith("incomplete:") for each in sequence.warnings)
    return _TOO_EARLY if sequence.state == "pending" and not is_incomplete else _NO_LIGHT


def public_summary(sequence: Standing) -> str:
    """Its light, and then its one chance."""
    if sequence.headline is None:
        return light_summary(sequence)
    return f"{light_summary(sequence)} {headline_summary(sequence.headline, sequence.id)}"
