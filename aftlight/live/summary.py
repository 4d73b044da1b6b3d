"""Forecasts in plain words. Green is never worded as safe, and no chance as zero."""

import math
from datetime import datetime

from aftlight.basics.times import date_parts, in_words, to_us
from aftlight.basics.words import Prose, grouped, joined, say
from aftlight.models.scoring.skill import LightRecord
from aftlight.models.sequences.cautions import NO_ALL_CLEAR, NO_MODEL_FOR_IT
from aftlight.models.sequences.outlooks import OutlookBrief
from aftlight.models.sequences.records import UNDECIDED, Forecast, Headline, Quake, Standing, State, Target

WITHHELD = joined([say("The data are not up to date, so there is no light."), say(NO_ALL_CLEAR)])
TOO_ACTIVE = say("There is no light, because the week's chance is too high for a green.")
RETRACTED = say("This sequence has been retracted, and its forecasts no longer apply.")
MAY_BE_WRONG = {
    "missing_data": say("This chance may be wrong, because earthquakes may be missing from the data."),
    "fault": say("This chance may be wrong, because an error has kept it from being renewed."),
}
COLOURS = {"red": say("red"), "yellow": say("yellow"), "green": say("green")}
# By the summary's code, for a sequence that is not decided.
LIGHT_MEANINGS = {
    "red": say("Red: the signs point to another strong earthquake."),
    "yellow": say("Yellow: the signs are mixed, and another strong earthquake may follow."),
    "green": say("Green: there are few signs of another strong earthquake, but one can still happen."),
    "too_early": say("It is too early for a light."),
    "no_light": say("There is no light, which is no all-clear."),
    "being_checked": joined([say("The newest forecast is being checked by an analyst."), say(NO_ALL_CLEAR)]),
    "in_doubt": joined(
        [say("There is no light, because earthquakes may be missing from the data."), say(NO_ALL_CLEAR)]
    ),
    "stale": WITHHELD,
    "outlook": TOO_ACTIVE,
    "doubtful_green": say(
        "There is no light, because the chance of another strong earthquake is too high for a green."
    ),
    "larger_nearby": say("There is no light, because another strong earthquake has struck nearby."),
    "fault": joined([say("There is no light, because of an error in the service."), say(NO_ALL_CLEAR)]),
}


def roughly(number: float) -> int:
    """Round as a person would: 7, 15, 20, 70, 150, 20,000."""
    if number < 12.5:
        return round(number)
    unit: float = 10 ** math.floor(math.log10(number))
    step = unit / 2 if number < 3 * unit else unit
    return round(round(number / step) * step)


def chance_in_words(probability: float) -> str:
    if probability < 0.001:
        return say("less than 1 in {n}", n=grouped(1000))
    if probability < 0.095:
        return say("about 1 in {n}", n=grouped(roughly(1 / probability)))
    return say("over {p}", p="99%") if probability > 0.99 else say("about {p}", p=f"{probability:.0%}")


def percent(probability: float | None) -> str:
    """Never a bare 0% or 100%."""
    if probability is None:
        return "–"
    return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else f"{probability:.0%}"


def time_in_words(time: datetime) -> str:
    return in_words(to_us(time))


def _size_and_reach(target: Target | Headline) -> dict[str, float]:
    return {"m": target.min_magnitude, "km": math.ceil(target.radius_km)}


def _target_in_words(target: Target) -> str:
    until = say("{day} {month} {year}", **date_parts(target.until, "%B"))
    return say(
        "an earthquake of M{m} or more within {km} km by {date}", **_size_and_reach(target), date=until
    )


def _chance_as_of(time: datetime, what: str, chance: str) -> str:
    return say(
        "As of {date}, the chance of {what} is {chance}.", date=time_in_words(time), what=what, chance=chance
    )


def _dates_from(time: datetime) -> str:
    return say("This light dates from {date}.", date=time_in_words(time))


def forecast_summary(forecast: Forecast, record: LightRecord | None) -> str:
    """Without a record of past lights, the forecast's own is used."""
    sentences = [LIGHT_MEANINGS[(forecast.light or "no_light") if forecast.interval_hours else "too_early"]]
    what = _target_in_words(forecast.target)
    if forecast.p_calibrated is None:
        sentences.append(say("The forecast is of {what}.", what=what))
    else:
        sentences.append(
            say("The chance of {what} is {chance}.", what=what, chance=chance_in_words(forecast.p_calibrated))
        )
    followed, count = (record.followed, record.count) if record else forecast.past_lights or (0, 0)
    if count:
        sentences.append(
            say(
                "In tests on past sequences around the world, {a} of {b} {light} lights at this stage "
                "were followed by such an earthquake.",
                a=followed,
                b=count,
                light=COLOURS[record.light if record else str(forecast.light)],
            )
        )
    return joined(sentences)


def withheld_summary(forecast: Forecast) -> str:
    if forecast.p_calibrated is None:
        return LIGHT_MEANINGS["in_doubt"]
    what = _target_in_words(forecast.target)
    chance = chance_in_words(forecast.p_calibrated)
    so_far = say("On the data so far, the chance of {what} is {chance}.", what=what, chance=chance)
    return joined([LIGHT_MEANINGS["in_doubt"], so_far])


def outlook_summary(target: Target, brief: OutlookBrief, *, for_week: bool) -> str:
    week = say(
        "an earthquake of M{m} or more within {km} km in the next seven days", **_size_and_reach(target)
    )
    what = week if for_week else _target_in_words(target)
    chance = chance_in_words(brief.week_strong if for_week else brief.window_strong)
    doubt = MAY_BE_WRONG["missing_data"] if brief.is_floor else None
    return joined([_chance_as_of(brief.as_of, what, chance), doubt])


def _decided_summary(state: State, decided_by: Quake, latest_strong: Quake | None) -> str:
    which = {"m": decided_by.magnitude, "date": time_in_words(decided_by.time)}
    sentences = [say("An M{m} followed on {date}.", **which)]
    if state == "superseded":
        sentences = [say("An M{m} followed on {date}, and takes this one's place as the mainshock.", **which)]
    if state == "confirmed" and latest_strong and latest_strong != decided_by:
        which = {"m": latest_strong.magnitude, "date": time_in_words(latest_strong.time)}
        sentences.append(say("The latest strong one was an M{m} on {date}.", **which))
    return joined([*sentences, say("More strong earthquakes are possible.")])


def sequence_summary(
    state: State,
    target: Target,
    decided_by: Quake | None,
    latest: Forecast | None,
    *,
    is_last: bool = False,
    latest_strong: Quake | None = None,
) -> str:
    """`is_last` says that no forecast will follow the latest. Its chance would then stand for years."""
    if decided_by:
        return _decided_summary(state, decided_by, latest_strong)
    if state == "expired":
        ended = say("The forecast period has ended without {what}.", what=_target_in_words(target))
        return joined([ended, say("Earthquakes remain possible.")])
    if latest is None:
        return say("There is no forecast yet of {what}.", what=_target_in_words(target))
    if is_last and latest.light:
        return joined([LIGHT_MEANINGS[latest.light], _dates_from(latest.interval_end)])
    return LIGHT_MEANINGS["in_doubt" if latest.green_withheld else "no_light"] if is_last else latest.summary


def lead_in_words(lead: Quake) -> str:
    date = time_in_words(lead.time)
    return say("The forecast for this area is now that of the M{m} of {date}.", m=lead.magnitude, date=date)


def usual_in_words(chance: float | None) -> str | None:
    return None if chance is None else say("In a usual week it is {chance}.", chance=chance_in_words(chance))


def headline_summary(headline: Headline, sequence_id: str) -> str:
    """The week's chance with its time and the usual chance, in the same figures as on the page."""
    what = say("an earthquake of M{m} or more within {km} km in the next week", **_size_and_reach(headline))
    return joined(
        [
            lead_in_words(headline.mainshock) if headline.sequence != sequence_id else None,
            _chance_as_of(headline.as_of, what, percent(headline.chance)),
            usual_in_words(headline.usual_chance),
            MAY_BE_WRONG.get(headline.may_be_wrong or ""),
        ]
    )


def summary_code(sequence: Standing) -> str:
    """How it ended, or its light, or why it has none."""
    if sequence.state not in UNDECIDED:
        return sequence.state
    if sequence.light:
        return sequence.light
    if sequence.awaits_approval:
        return "being_checked"
    if sequence.green_withheld:
        return sequence.green_withheld if sequence.green_withheld in LIGHT_MEANINGS else "in_doubt"
    if sequence.fault or sequence.stale:
        return "fault" if sequence.fault else "stale"
    return (
        "too_early"
        if sequence.state == "pending" and NO_MODEL_FOR_IT not in sequence.cautions
        else "no_light"
    )


def light_summary(sequence: Standing) -> str:
    """What its light means, or why it has none. It gives no chance."""
    if sequence.state == "retracted":
        causes = [each.cause for each in sequence.cautions_of("retracted") if each.reason]
        return joined([RETRACTED, *causes]) if causes else Prose(sequence.summary)
    if sequence.state not in UNDECIDED:
        return sequence_summary(
            sequence.state, sequence.target, sequence.decided_by, None, latest_strong=sequence.latest_strong
        )
    sentences: list[str] = [LIGHT_MEANINGS[summary_code(sequence)]]
    if sequence.light and sequence.light_as_of and not sequence.next_forecast_at:
        sentences.append(_dates_from(sequence.light_as_of))
    if sequence.light and sequence.awaits_approval:
        sentences.append(LIGHT_MEANINGS["being_checked"])
    return joined(sentences)


def public_summary(sequence: Standing) -> str:
    """Its light, and then its one chance."""
    chance = headline_summary(sequence.headline, sequence.id) if sequence.headline else None
    return joined([light_summary(sequence), chance])


def in_english(sequence: Standing) -> dict[str, object]:
    """The fields that put a sequence's state into words. They are made last, and no code reads them."""
    return {
        "summary": str(public_summary(sequence)),
        "summary_code": summary_code(sequence),
        "warnings": tuple(map(str, sequence.cautions)),
    }
