"""Warnings as codes with values, and the sentences that they stand for."""

from typing import Literal

from pydantic import Field

from aftlight.basics.schema import Document
from aftlight.basics.times import in_words, parse_iso, to_us
from aftlight.basics.words import Prose, Words, joined, say, to_say

Effect = Literal["green_withheld", "forecast_waits"]
NO_ALL_CLEAR = to_say("That is no all-clear.")
# The values of these names are times in ISO 8601.
_TIMES = ("time", "since", "until")
# This value is the whole text, where it was written elsewhere.
_QUOTED = "text"
_SILENT_SINCE = to_say("No earthquake is listed near the mainshock since {since}.")

_EFFECTS = {
    "green_withheld": to_say("Green is withheld."),
    "forecast_waits": to_say("The next forecast waits."),
}
# A warning says its reason, then its code's sentences, then its effect.
_REASONS = {
    "too_small": [to_say("The mainshock is now M{magnitude}, below the region's threshold of M{least}.")],
    "too_deep": [to_say("The mainshock is now {depth_km} km deep, below the limit of {limit_km} km.")],
    "too_far": [to_say("The mainshock now lies about {km} km outside the region.")],
    "set_aside": [to_say("An analyst has set its mainshock aside.")],
    "deleted": [to_say("Its source has deleted the mainshock.")],
    "other_type": [to_say('The mainshock is now listed as "{event_type}".')],
    "absorbed": [
        to_say("The mainshock now belongs to the sequence of another earthquake, which is at least as large.")
    ],
    "still_silent": [_SILENT_SINCE, to_say("Some were expected, so the nearest stations may be down.")],
    "was_silent": [
        to_say("No earthquake is listed near the mainshock from {since} to {until}."),
        to_say("Some were expected, so the nearest stations may have been down."),
    ],
    "named_row": [to_say("The row of event {event_id} from {source} could not be used ({fault}).")],
    "unnamed_row": [to_say("A row from {source} could not be used ({fault}).")],
    "no_feature": [to_say("No light: the region's model has no usable feature so far.")],
    "no_calibrated": [to_say("No light: the region has no calibrated model for such a sequence.")],
    "no_nestore": [to_say("No NESTORE model is in service, so lights come from the calibrated probability.")],
}
_SENTENCES = {
    # About a sequence.
    "stale": [to_say("The data are not up to date, so earthquakes may be missing.")],
    "simulated": [to_say("These earthquakes are simulated."), to_say("They did not happen.")],
    "fault": [to_say("An error has kept this sequence from being worked out in full.")],
    "retracted": [to_say("Its forecasts are withdrawn.")],
    "confirmed": [to_say("A strong earthquake has followed, so NESTORE has stopped."), NO_ALL_CLEAR],
    "superseded": [to_say("A larger earthquake followed within {hours} hours."), NO_ALL_CLEAR],
    "outside_rule": [to_say("Its sequence is kept, because it has been announced.")],
    # About its lights.
    "in_window": [
        to_say("NESTORE is not used: it counts this earthquake as an aftershock of an earlier one.")
    ],
    "outside": [to_say("NESTORE is not used: the mainshock lies about {km} km outside the region.")],
    "nested": [to_say("It began inside an earlier sequence, a case that the method was never tested on.")],
    "incomplete": [
        to_say(
            "NESTORE is not used: data are complete from M{complete}, "
            "and the method counts aftershocks down to M{needed}."
        )
    ],
    "measured_completeness": [
        to_say(
            "These aftershocks look complete only from M{complete}, "
            "and the method counts aftershocks down to M{needed}."
        ),
        to_say("The forecast may be too low."),
    ],
    "doubtful_green": [to_say("NESTORE says green, but the calibrated probability would not.")],
    "never_green": [
        to_say("The chance is low, but tests have not shown that a green can be trusted for such a sequence.")
    ],
    "short_history": [
        to_say(
            "Only {years} of the {wanted_years} years of earlier earthquakes "
            "that the calibrated probability uses are known."
        )
    ],
    "unfitted_window": [
        to_say(
            "At M{magnitude}, the window's {side} is outside the range that the calibrated chance was "
            "fitted on, so that chance may be too {way}."
        )
    ],
    "larger_nearby": [to_say("A later earthquake's circle holds this place.")],
    "outlook": [to_say("The week's chance of the target is above {limit}.")],
    # About the data.
    "possible_twin": [
        to_say("The mainshock may be listed twice: {event_ids} lies within {seconds} s of it."),
        to_say("They count as one earthquake, with the larger magnitude."),
    ],
    "recording_gap": [
        to_say("The network shows no earthquake from {since} to {until}, which is too long for it.")
    ],
    "quiet_unproven": [
        _SILENT_SINCE,
        to_say("This may be real quiet, but it would look the same if the nearest stations were down."),
    ],
    "no_evidence": [
        to_say("The network has shown no earthquake here since {since}."),
        to_say("It may be down."),
    ],
    "agency_delay": [to_say("The agency may not yet have published everything up to {until}.")],
    "unchecked": [to_say("The feed's recent days could not be checked again for late earthquakes.")],
    "unknown_type": [
        to_say('An M{magnitude} is listed as "{event_type}", so it may or may not be an earthquake.')
    ],
    "unreadable_row": [to_say("It may be a strong aftershock.")],
    "lost_event": [to_say("The M{magnitude} of {time} went missing from the feed a short time ago.")],
    "unlisted_event": [
        to_say("The M{magnitude} of {time} came from {origin}, but {source} lacks it."),
        to_say("An analyst should check it."),
    ],
    "feed_clock": [
        to_say(
            "The feed {source} is in doubt: its newest rows are dated up to {hours} h in the future, "
            "so its times may be local, not UTC."
        )
    ],
    "long_gap": [
        to_say("The pushes had a long gap from {since} to {until}."),
        to_say("A later heartbeat says that nothing is missing."),
    ],
    "unconfirmed_gap": [
        to_say("The sender has not said that everything from {since} to {until} was pushed.")
    ],
    # About a region.
    "paused": [to_say("An admin has paused this region, so its feeds are not read.")],
    "archived": [to_say("An admin has archived this region, so its feeds are not read.")],
    "history_incomplete": [to_say("{days} days of history are still to be read.")],
    "magnitude_scale": [to_say("The feed gives {given} magnitudes, and the model was made on {trained}.")],
    "completeness": [
        to_say("Live data are complete from M{complete}, and the model's were from M{trained}."),
        to_say("NESTORE is not used for mainshocks below M{least}."),
    ],
}
# The values of these names are one of a few words.
_CHOICES = {"side": (to_say("radius"), to_say("duration")), "way": (to_say("low"), to_say("high"))}


class Caution(Document):
    """A warning that programs can read."""

    code: str
    reason: str | None = Field(None, description="Which of the code's causes it is, where it has several.")
    values: dict[str, int | float | str] = Field(
        {}, description="What its sentences name. One that an earlier release stored has only `text`."
    )
    effect: Effect | None = None

    @classmethod
    def of(cls, code: str, reason: str | None = None, /, **values: int | float | str) -> "Caution":
        return cls(code=code, reason=reason, values=values)

    @classmethod
    def behind(cls, code: str, detail: str) -> "Caution":
        """Give the warning that a detail was made from. Any other text is quoted as it is."""
        return detail.caution if isinstance(detail, Detail) else cls(code=code, values={_QUOTED: detail})

    def with_effect(self, effect: Effect) -> "Caution":
        return self.model_copy(update={"effect": effect})

    def _value_in_words(self, name: str) -> object:
        value = self.values[name]
        if name in _TIMES:
            return in_words(to_us(parse_iso(str(value))))
        return say(str(value)) if name in _CHOICES else value

    def _said(self, messages: list[str]) -> Words:
        values = {name: self._value_in_words(name) for name in self.values}
        return joined(say(each, **values) for each in messages)

    @property
    def cause(self) -> Words:
        """Its reason alone."""
        return self._said(_REASONS[self.reason] if self.reason else [])

    @property
    def detail(self) -> "Detail":
        quoted = Prose(self.values.get(_QUOTED, ""))
        sentences = quoted or joined([self.cause, self._said(_SENTENCES.get(self.code, []))])
        words = joined([sentences, say(_EFFECTS[self.effect]) if self.effect else None])
        detail = Detail(words)
        vars(detail).update(vars(words), caution=self)
        return detail

    def __str__(self) -> str:
        return f"{self.code}: {self.detail}"

    def __hash__(self) -> int:
        return hash(self.code)


class Detail(Words):
    """A warning's sentences. They keep the warning, so that nobody has to read it back out of them."""

    caution: Caution


NO_MODEL_FOR_IT = Caution.of("no_model", "no_calibrated")
