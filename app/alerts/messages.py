"""An alert as a few words for a person. The news or the light comes first, since a preview cuts the rest."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from aftlight.basics.times import local_time
from aftlight.live.summary import MAY_BE_WRONG, chance_in_words, light_summary, percent
from aftlight.models.nestore.classify import Light
from app.alerts.developments import CORRECTIONS, Development
from app.forecasting.published import PublishedSequence
from app.foundation.languages.translator import Translator

_LONGEST_PLACE = 60
# Whatever else a feed's text holds could be markup, a mention or a link in some chat.
_NOT_PLAIN = re.compile(r"[^\w ,'’-]|_")
_MOST_AFTERSHOCKS = 3
_FEED_NEWS = {
    "feed.stale": ("Earthquake data are stale", "Earthquakes may be missing, and no light is green."),
    "feed.recovered": ("Earthquake data are up to date again", "Forecasts go on."),
}
_LEADS = {
    **dict.fromkeys(CORRECTIONS, "Correction"),
    "retracted": "Withdrawn",
    "ended": "Forecast ended",
    "new": "New earthquake",
    "risen": "The chance has risen",
    "note": "Analyst's note",
}


class Message(NamedTuple):
    title: str
    body: str


def _plain(text: str) -> str:
    return " ".join(_NOT_PLAIN.sub(" ", text).split())[:_LONGEST_PLACE]


def leads(sequence: PublishedSequence, news: Sequence[Development]) -> list[str]:
    """The first words of a title: the main news, any correction, and the light if there is one."""
    first = news[0] if news else Development(code="update")
    words = [_LEADS.get(first.code, "")]
    if first.code == "followed":
        words = [f"An M{first.magnitude} has followed"]
        words += ["Correction"] * any(each.code in CORRECTIONS for each in news)
    if first.code == "withdrawn" and first.light:
        words = [f"{first.light.upper()} light withdrawn"]
    if sequence.state == "active" and sequence.light:
        words.append(f"{sequence.light.upper()} light")
    return [each for each in words if each] or ["No light"]


@dataclass(frozen=True)
class Writer:
    """Writes one reader's messages, at one time."""

    translate: Translator
    now: datetime
    time_zone: str | None = None
    exercise: bool = False
    link: str = ""

    def ping(self) -> Message:
        return self._message(["Aftlight test"], "", ["This is a test. Alerts will reach you here."])

    def about_feed(self, kind: str, region_id: str) -> Message:
        lead, words = _FEED_NEWS[kind]
        return self._message([lead], region_id, [words])

    def about_held_light(self, sequence: PublishedSequence, light: Light) -> Message:
        return self._about(sequence, [f"A {light.upper()} light waits for your approval"], [])

    def about_sequence(self, sequence: PublishedSequence, news: Sequence[Development]) -> Message:
        return self._about(sequence, leads(sequence, news), [*self._news(sequence, news)])

    def _about(self, sequence: PublishedSequence, first_words: list[str], news: list[str]) -> Message:
        place = self.translate(_plain(sequence.place)) or sequence.region
        sentences = [
            *news,
            *self._chance(sequence),
            f"The mainshock was on {self._when(sequence.mainshock.time)}.",
            "Not an official warning.",
        ]
        return self._message(first_words, f"M{sequence.mainshock.magnitude} {place}", sentences)

    def _message(self, first_words: list[str], subject: str, sentences: list[str]) -> Message:
        parts = [
            self.translate("EXERCISE") * self.exercise,
            ", ".join(map(self.translate, first_words)),
            subject,
        ]
        issued = f"Issued {self._when(self.now)}."
        words = [*map(self.translate, [*sentences, issued]), self.translate.notice]
        title = ": ".join(filter(None, parts))
        return Message(" ".join(title.split()), f"{' '.join(words).strip()}\n{self.link}".strip())

    def _news(self, sequence: PublishedSequence, news: Sequence[Development]) -> Iterator[str]:
        followed = [each for each in news if each.code == "followed"]
        for each in followed[:_MOST_AFTERSHOCKS]:
            yield f"An M{each.magnitude} struck on {self._when(each.time or self.now)}."
        yield from correction_sentences(sequence, news)
        codes = {each.code for each in news}
        is_unlit = sequence.state == "active" and not sequence.light
        if codes & {"retracted", "ended"} or (is_unlit and (sequence.green_withheld or "withdrawn" in codes)):
            yield light_summary(sequence)
        if sequence.light == "green" and sequence.state == "active":
            yield "A strong earthquake can still happen."
            if any(each.startswith("quiet_unproven:") for each in sequence.warnings):
                yield "Quiet cannot be told from a local outage here."
        if sequence.outside and "new" in codes:
            yield "It lies outside the region."

    def _chance(self, sequence: PublishedSequence) -> Iterator[str]:
        headline = sequence.headline
        if headline is None:
            if sequence.state not in ("retracted", "expired"):
                yield f"More earthquakes of M{sequence.target.min_magnitude} or more are possible."
            return
        if headline.sequence != sequence.id:
            yield f"The forecast for this area is now that of the M{headline.mainshock.magnitude}."
        yield (
            f"Chance of M{headline.min_magnitude} or more in the next week: {percent(headline.chance)}, "
            f"as of {_in_utc(headline.as_of)}."
        )
        if headline.usual_chance is not None:
            yield f"In a usual week it is {chance_in_words(headline.usual_chance)}."
        if headline.may_be_wrong:
            yield MAY_BE_WRONG[headline.may_be_wrong]
        if sequence.beyond_method:
            yield "There is no light, which is no all-clear."

    def _when(self, time: datetime) -> str:
        local = local_time(time, self.time_zone)
        return _in_utc(time) + f" ({local})" * bool(local)


def _in_utc(time: datetime) -> str:
    return f"{time.day} {time:%b %H:%M} UTC"


def correction_sentences(sequence: PublishedSequence, news: Sequence[Development]) -> Iterator[str]:
    for each in news:
        if each.code == "restored":
            yield "This earthquake was retracted, and now stands again."
        if each.code == "revised":
            yield f"The mainshock was given as M{each.magnitude}, and is now M{sequence.mainshock.magnitude}."
        if each.code == "moved":
            yield f"It is the same earthquake, now located {each.km} km from where it was given."
        if each.code == "uncounted" and each.time:
            yield f"The M{each.magnitude} of {_in_utc(each.time)} no longer counts as a large aftershock."
