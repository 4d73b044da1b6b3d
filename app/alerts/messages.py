"""An alert as a few words for a person, short enough for a phone's lock screen."""

import json
import re
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from aftlight.live.summary import percent
from aftlight.times import local_time
from app.alerts.severity import stated_chance
from app.forecasting.published import PublishedSequence
from app.languages.translator import translator

_LONGEST_PLACE = 60
# Whatever else a feed's text holds could be markup, a mention or a link in some chat.
_NOT_PLAIN = re.compile(r"[^\w ,'’-]|_")
_FEED_NEWS = {
    "feed.stale": ("Earthquake data are stale", "Earthquakes may be missing, and no light is green."),
    "feed.recovered": ("Earthquake data are up to date again", "Forecasts go on."),
}
_ENDINGS = {
    "retracted": "retracted",
    "expired": "forecast ended",
}


class Message(NamedTuple):
    title: str
    body: str


def _plain(text: str) -> str:
    return " ".join(_NOT_PLAIN.sub(" ", text).split())[:_LONGEST_PLACE]


def _status(kind: str, sequence: PublishedSequence, data: dict[str, Any]) -> str:
    if earthquakes := data.get("earthquakes"):
        return f"an M{max(each['magnitude'] for each in earthquakes)} has followed"
    if kind == "light.held":
        return f"a {data['held_light'].upper()} light waits for your approval"
    if kind == "outlook.raised":
        return "the chance has risen"
    if sequence.decided_by:
        return f"an M{sequence.decided_by.magnitude} has followed"
    if sequence.state in _ENDINGS:
        return _ENDINGS[sequence.state]
    return (
        f"{sequence.light.upper()} light"
        if sequence.light
        else "new sequence"
        if kind == "sequence.opened"
        else "no light"
    )


def _chance(sequence: PublishedSequence) -> str:
    target = f"M{sequence.target.min_magnitude} or more"
    if brief := sequence.outlook_brief:
        return (
            f"Chance of {target} in the next week: "
            f"{'at least ' * brief.is_floor}{percent(brief.week_strong)}."
        )
    if (chance := stated_chance(sequence)) is not None:
        # The outlook follows a new mainshock by a moment.
        until = sequence.target.until
        return f"Chance of {target} by {until.day} {until:%b %Y}: {percent(chance)}."
    if sequence.state in ("retracted", "expired"):
        return "Earthquakes remain possible."
    return f"More earthquakes of {target} are possible."


def compose(payload: str, language: str | None, translations: Path | None) -> Message:
    """From the body that a webhook would get: what, where, the light, the week's chance and a link."""
    kind, data = (json.loads(payload)[name] for name in ("type", "data"))
    translate, (title, words) = (
        translator(language or data.get("language", "en"), translations),
        _in_english(kind, data),
    )
    body = f"{translate(words)} {translate.notice}".strip()
    return Message(" ".join(translate(title).split()), f"{body}\n{data.get('link', '')}".strip())


def _in_english(kind: str, data: dict[str, Any]) -> Message:
    if kind == "ping":
        return Message("Aftlight test", "This is a test. Alerts will reach you here.")
    prefix = "EXERCISE: " * data["exercise"]
    if kind in _FEED_NEWS:
        title, words = _FEED_NEWS[kind]
        return Message(f"{prefix}{title}: {data['region']}", words)
    sequence = PublishedSequence.model_validate(data["sequence"])
    main, was = sequence.mainshock, data.get("previous_magnitude")
    lines = [
        _chance(sequence),
        f"The mainshock{f' (was M{was})' * (was not in (None, main.magnitude))} "
        f"was on {_when(main.time, data)}.",
        "Data may be missing." * (sequence.stale or sequence.green_withheld not in (None, "outlook")),
        "Not an official warning.",
    ]
    title = (
        f"{prefix}M{main.magnitude} {_plain(sequence.place) or sequence.region}: "
        f"{_status(kind, sequence, data)}"
    )
    return Message(title, " ".join(filter(None, lines)))


def _when(time: datetime, data: dict[str, Any]) -> str:
    local = local_time(time, data.get("time_zone"))
    return f"{time.day} {time:%b %H:%M} UTC" + (f" ({local})" if local else "")
