"""An alert as a few words for a person. The news or the light comes first, since a preview cuts the rest."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

from aftlight.basics.times import date_parts, local_time
from aftlight.basics.words import arranged, grouped, joined, say, say_counted
from aftlight.live import shaking_words
from aftlight.live.summary import MAY_BE_WRONG, light_summary, percent, usual_in_words
from aftlight.models.nestore.classify import Light
from app.alerts.developments import CORRECTIONS, Development
from app.alerts.drill_steps import DrillStep
from app.forecasting.published import PublishedSequence
from app.forecasting.shaking.briefings import NamedTown
from app.foundation.languages.places import place_in_words
from app.foundation.languages.translator import Translator

LONGEST_PLACE = 60
# Whatever else a feed's text holds could be markup, a mention or a link in some chat.
_NOT_PLAIN = r"[^\w\u0300-\u036f ,'\u2018’°-]|_"
# The point in "55.3°S" is harmless. Several points between digits could be a host's address.
_DECIMAL = r"(?<![\d.])\d+\.\d+(?!\.?\d)"
_KEPT_OR_DROPPED = re.compile(f"(?P<kept>{_DECIMAL})|{_NOT_PLAIN}")
_MOST_AFTERSHOCKS = 3
_MOST_SITES = 20
_FEED_NEWS = {
    "feed.stale": (
        say("Earthquake data are stale"),
        say("Earthquakes may be missing, and no light is green."),
    ),
    "feed.recovered": (say("Earthquake data are up to date again"), say("Forecasts go on.")),
}
_LEADS = {
    **dict.fromkeys(CORRECTIONS, say("Correction")),
    "retracted": say("Withdrawn"),
    "ended": say("Forecast ended"),
    "new": say("New earthquake"),
    "risen": say("The chance has risen"),
    "note": say("Analyst's note"),
}
_COLOURS = {"red": say("RED"), "yellow": say("YELLOW"), "green": say("GREEN")}


class Message(NamedTuple):
    title: str
    body: str


def _plain(text: str) -> str:
    cleaned = _KEPT_OR_DROPPED.sub(lambda found: found["kept"] or " ", text)
    return " ".join(cleaned.split())[:LONGEST_PLACE]


def leads(sequence: PublishedSequence, news: Sequence[Development]) -> str:
    """The first words of a title: the main news, any correction, and the light if there is one."""
    first = news[0] if news else Development(code="update")
    words = [_LEADS.get(first.code)]
    if first.code == "followed":
        words = [say("An M{m} has followed", m=first.magnitude)]
        words += [say("Correction")] * any(each.code in CORRECTIONS for each in news)
    if first.code == "withdrawn" and first.light:
        words = [say("{light} light withdrawn", light=_COLOURS[first.light])]
    if sequence.state == "active" and sequence.light:
        words.append(say("{light} light", light=_COLOURS[sequence.light]))
    return joined(words, ", ") or say("No light")


def title(*parts: str, exercise: bool) -> str:
    return joined([say("EXERCISE") if exercise else None, *parts], ": ")


@dataclass(frozen=True)
class Writer:
    """Writes one reader's messages, at one time."""

    translate: Translator
    now: datetime
    time_zone: str | None = None
    exercise: bool = False
    link: str = ""

    def ping(self) -> Message:
        sentences = [say("This is a test."), say("Alerts will reach you here.")]
        return self._message(say("Aftlight test"), "", sentences)

    def about_drill(self, drill: DrillStep) -> Message:
        """It never says that nothing has happened, since a real earthquake may strike during a drill."""
        lead = _LEADS["new"]
        news = say("A drill has begun, to test that alerts reach you.")
        if drill.light:
            lead = say("{light} light", light=_COLOURS[drill.light])
            news = say("This light is only part of the drill.")
        if drill.step == "ended":
            lead = say("End of the drill")
            news = say("The drill is over.")
        sentences = [say("This earthquake is made up."), news, say("Real alerts still apply.")]
        subject = joined([f"M{drill.magnitude}", place_in_words(_plain(drill.place)) or drill.region])
        return self._message(lead, subject, sentences)

    def about_feed(self, kind: str, region_id: str) -> Message:
        lead, words = _FEED_NEWS[kind]
        return self._message(lead, region_id, [words])

    def about_held_light(self, sequence: PublishedSequence, light: Light) -> Message:
        lead = say("A {light} light waits for your approval", light=_COLOURS[light])
        return self._about(sequence, lead, [])

    def about_sequence(
        self, sequence: PublishedSequence, news: Sequence[Development], towns: Sequence[NamedTown] = ()
    ) -> Message:
        return self._about(
            sequence, leads(sequence, news), self._news(sequence, news), _towns_sentence(towns)
        )

    def about_sites(self, kind: str, data: Mapping[str, Any]) -> Message:
        """`data` is that of a `places.raised` or `places.eased` alert."""
        sites = data["places"]
        what = shaking_words.LEVEL_WORDS[data["equation"]][data["intensity"]].scale
        limit = {"what": what, "chance": shaking_words.shaking_chance(data["chance"])}
        lead = say("The chance of shaking has risen")
        news = say("The week's chance of {what} is now above your limit of {chance}.", **limit)
        if kind == "places.eased":
            lead = say("The chance of shaking has eased")
            news = say("The week's chance of {what} is again well below your limit of {chance}.", **limit)
        named = [
            arranged(
                "{name}: {chance}",
                name=_plain(each["name"]),
                chance=shaking_words.shaking_chance(each["chance"]),
            )
            for each in sites[:_MOST_SITES]
        ]
        more = say("and {n} more", n=grouped(len(sites) - _MOST_SITES)) if len(sites) > _MOST_SITES else None
        sentences = [
            news,
            arranged("{sites}.", sites=joined([*named, more], "; ")),
            say("Places now raised: {n}.", n=grouped(data["raised_count"])),
            shaking_words.STALE if data["stale"] else None,
            shaking_words.NEVER_SAFE if kind == "places.eased" else None,
            shaking_words.LIMITS,
            say("Not an official warning."),
        ]
        return self._message(lead, say_counted("{n} place", "{n} places", len(sites)), sentences)

    def _about(
        self, sequence: PublishedSequence, lead: str, news: Iterable[str], towns: str | None = None
    ) -> Message:
        place = place_in_words(_plain(sequence.place)) or sequence.region
        sentences = [
            *news,
            *self._chance(sequence),
            towns,
            say("The mainshock was on {date}.", date=self._when(sequence.mainshock.time)),
            say("Not an official warning."),
        ]
        return self._message(lead, joined([f"M{sequence.mainshock.magnitude}", place]), sentences)

    def _message(self, lead: str, subject: str, sentences: Sequence[str | None]) -> Message:
        heading = self.translate(title(lead, subject, exercise=self.exercise))
        body = joined([*sentences, say("Issued {date}.", date=self._when(self.now)), self.translate.notice])
        # Some services show the body without its title.
        text = self.translate(title(body, exercise=self.exercise))
        return Message(" ".join(heading.split()), f"{text}\n{self.link}".strip())

    def _news(self, sequence: PublishedSequence, news: Sequence[Development]) -> Iterator[str]:
        followed = [each for each in news if each.code == "followed"]
        for each in followed[:_MOST_AFTERSHOCKS]:
            yield say("An M{m} struck on {date}.", m=each.magnitude, date=self._when(each.time or self.now))
        yield from correction_sentences(sequence, news)
        codes = {each.code for each in news}
        is_unlit = sequence.state == "active" and not sequence.light
        if codes & {"retracted", "ended"} or (is_unlit and (sequence.green_withheld or "withdrawn" in codes)):
            yield light_summary(sequence)
        if sequence.light == "green" and sequence.state == "active":
            yield say("A strong earthquake can still happen.")
            if sequence.cautions_of("quiet_unproven"):
                yield say("Quiet cannot be told from a local outage here.")
        if sequence.outside and "new" in codes:
            yield say("It lies outside the region.")

    def _chance(self, sequence: PublishedSequence) -> Iterator[str | None]:
        headline = sequence.headline
        if headline is None:
            if sequence.state not in ("retracted", "expired"):
                yield say("More earthquakes of M{m} or more are possible.", m=sequence.target.min_magnitude)
            return
        if headline.sequence != sequence.id:
            yield say("The forecast for this area is now that of the M{m}.", m=headline.mainshock.magnitude)
        yield say(
            "Chance of M{m} or more in the next week: {chance}, as of {date}.",
            m=headline.min_magnitude,
            chance=percent(headline.chance),
            date=_in_utc(headline.as_of),
        )
        yield usual_in_words(headline.usual_chance)
        yield MAY_BE_WRONG.get(headline.may_be_wrong or "")

    def _when(self, time: datetime) -> str:
        local = local_time(time, self.time_zone)
        return arranged("{utc} ({local})", utc=_in_utc(time), local=local) if local else _in_utc(time)


def _towns_sentence(towns: Sequence[NamedTown]) -> str | None:
    if not towns:
        return None
    names = shaking_words.towns_in_words([(_plain(each.name), each.population) for each in towns])
    if towns[0].p_vi is None:
        return say("The largest towns nearby: {name}.", name=names)
    return say("Towns most at risk: {name}.", name=names)


def _in_utc(time: datetime) -> str:
    return say("{day} {month} {clock} {name}", **date_parts(time), name="UTC")


def correction_sentences(sequence: PublishedSequence, news: Sequence[Development]) -> Iterator[str]:
    magnitude = sequence.mainshock.magnitude
    for each in news:
        if each.code == "restored":
            yield say("This earthquake was retracted, and now stands again.")
        if each.code == "revised":
            yield say("The mainshock was given as M{a}, and is now M{m}.", a=each.magnitude, m=magnitude)
        if each.code == "moved":
            yield say("It is the same earthquake, now located {km} km from where it was given.", km=each.km)
        if each.code == "uncounted" and each.time:
            yield say(
                "The M{m} of {date} no longer counts as a large aftershock.",
                m=each.magnitude,
                date=_in_utc(each.time),
            )
