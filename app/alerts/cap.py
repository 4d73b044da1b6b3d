"""Changes as CAP 1.2 messages, with an Atom index."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element, SubElement, tostring

from aftlight.basics.times import as_utc, iso
from aftlight.basics.words import Prose, as_stored, joined, say, to_say
from aftlight.catalogs.formats.values import CONTROL
from aftlight.live.summary import public_summary
from aftlight.regions.region import Region
from app.alerts.announce import lists_news
from app.alerts.developments import Development, developments, named_aftershocks
from app.alerts.messages import correction_sentences, leads, title
from app.alerts.severity import severity, week_chance
from app.forecasting.published import PublishedSequence
from app.foundation.db.alert_tables import ChangeRow
from app.foundation.languages.places import place_in_words
from app.foundation.languages.translator import ENGLISH, Translator

_INSTRUCTION = joined(
    [
        say("Expect more earthquakes."),
        say("Stay out of damaged buildings."),
        say("If the ground shakes, drop, cover and hold on."),
        say("Follow the advice of your local authorities."),
    ]
)
# An update may come a little after its hour, and the message must not lapse before it.
_GRACE = timedelta(hours=1)
_OUTLOOK_HOLDS = timedelta(days=7)
_CANCELLING = ("sequence.retracted", "feed.recovered")
_FEED_NEWS = {
    "feed.stale": to_say("Earthquake data for {name} are stale; forecasts wait"),
    "feed.recovered": to_say("Earthquake data for {name} are up to date again"),
}


def _add(parent: Element, translate: Translator = ENGLISH, /, **children: object) -> Element:
    for tag, text in children.items():
        if text is not None:
            SubElement(parent, tag).text = CONTROL.sub("", str(translate(text)))
    return parent


def _time(moment: datetime) -> str:
    """CAP allows no fraction, and writes UTC as -00:00."""
    return iso(as_utc(moment), "seconds").replace("Z", "-00:00")


def _sequence(change: ChangeRow) -> PublishedSequence | None:
    return PublishedSequence.model_validate(change.data["sequence"]) if "sequence" in change.data else None


def _news(change: ChangeRow, sequence: PublishedSequence) -> list[Development]:
    if lists_news(change):
        return [Development(**each) for each in change.data["news"]]
    aftershocks = named_aftershocks(sequence).values()
    return developments(None, sequence, aftershocks, is_first_alert=change.number == 1)


def _headline(change: ChangeRow) -> str:
    """The news or the light comes first, as in a person's message."""
    sequence, exercise = _sequence(change), change.data["exercise"]
    if sequence is None:
        return title(say(_FEED_NEWS[change.type], name=change.region_id), exercise=exercise)
    region = f"({sequence.region})" if sequence.place else sequence.region
    subject = joined([f"M{sequence.mainshock.magnitude}", place_in_words(sequence.place), region])
    return title(leads(sequence, _news(change, sequence)), subject, exercise=exercise)


def _expires(change: ChangeRow, sequence: PublishedSequence) -> datetime:
    """At the next light. Where none will come, at the end of the week that its outlook speaks of."""
    if sequence.state in ("expired", "retracted"):
        return change.timestamp + _GRACE
    if sequence.next_forecast_at and (sequence.opening or sequence.light or sequence.state == "pending"):
        return max(sequence.next_forecast_at, change.timestamp) + _GRACE
    return max(min(change.timestamp + _OUTLOOK_HOLDS, sequence.target.until), change.timestamp + _GRACE)


def _describe_sequence(
    info: Element,
    change: ChangeRow,
    sequence: PublishedSequence,
    base_url: str,
    region: Region,
    translate: Translator,
) -> None:
    chance, over = week_chance(sequence), sequence.state in ("expired", "retracted")
    description = [
        *correction_sentences(sequence, _news(change, sequence)),
        as_stored(public_summary(sequence), sequence.summary),
        *(each.detail for each in sequence.cautions),
        say("This is a statistical forecast, not an official warning."),
    ]
    instruction = Prose(region.instruction or "") or _INSTRUCTION
    _add(
        info,
        translate,
        event=say("Aftershock forecast"),
        urgency="Past" if over else "Future",
        severity=change.data.get("severity") or severity(sequence, region.calibrated_light),
        certainty="Unknown" if over else "Likely" if chance and chance > 0.5 else "Possible",
        effective=_time(change.timestamp),
        expires=_time(_expires(change, sequence)),
        headline=_headline(change),
        description=joined([*description, translate.notice]),
        instruction=None if over else joined([instruction, translate.notice]),
        web=f"{base_url}/sequences/{sequence.id}",
    )
    # A later sequence may speak for this one's ground, and the chance is then for that one's circle.
    main = sequence.headline.mainshock if sequence.headline else sequence.mainshock
    target = sequence.headline or sequence.target
    parameters = {
        "type": change.type,
        "sequence": sequence.id,
        "number": change.number,
        "state": sequence.state,
        "light": sequence.light,
        "min_magnitude": target.min_magnitude,
        "week_chance": chance,
        "usual_week_chance": sequence.headline and sequence.headline.usual_chance,
        "led_by": sequence.led_by,
    }
    for name, value in parameters.items():
        if value is not None:
            _add(SubElement(info, "parameter"), valueName=name, value=value)
    circle = f"{main.latitude:.4f},{main.longitude:.4f} {target.radius_km}"
    km = round(target.radius_km)
    area = say("Within {km} km of the mainshock", km=km)
    if sequence.place:
        area = say("Within {km} km of the mainshock, {place}", km=km, place=place_in_words(sequence.place))
    _add(SubElement(info, "area"), translate, areaDesc=area, circle=circle)


def cap_message(
    change: ChangeRow,
    previous: ChangeRow | None,
    sender: Callable[[ChangeRow], str],
    base_url: str,
    region: Region,
    translate: Translator,
) -> str:
    if previous and previous.type in _CANCELLING:
        previous = None
    alert = _add(
        Element("alert", xmlns="urn:oasis:names:tc:emergency:cap:1.2"),
        identifier=change.message_id,
        sender=sender(change),
        sent=_time(change.timestamp),
        status="Exercise" if change.data["exercise"] else "Actual" if "sequence" in change.data else "System",
        msgType="Cancel" if change.type in _CANCELLING else "Update" if previous else "Alert",
        scope="Public",
        references=previous and f"{sender(previous)},{previous.message_id},{_time(previous.timestamp)}",
    )
    # CAP has an info for each language. One that names none is in English.
    for speaker in [ENGLISH] if translate.language == "en" else [translate, ENGLISH]:
        info = SubElement(alert, "info")
        _add(info, language=None if speaker is ENGLISH else speaker.language, category="Geo")
        if sequence := _sequence(change):
            _describe_sequence(info, change, sequence, base_url, region, speaker)
        else:
            unknown = dict.fromkeys(("urgency", "severity", "certainty"), "Unknown")
            _add(info, speaker, event=say("Earthquake data status"), **unknown, headline=_headline(change))
    return tostring(alert, encoding="unicode", xml_declaration=True)


def atom_index(
    changes: Sequence[ChangeRow],
    now: datetime,
    sender: str,
    base_url: str,
    region_id: str | None,
    translate: Translator,
) -> str:
    """`changes` are newest first."""
    address, updated = f"{base_url}/v1/cap", iso(changes[0].timestamp if changes else now)
    own = f"{address}?region={region_id}" if region_id else address
    name = f"Aftlight: {region_id}" if region_id else "Aftlight"
    feed = _add(Element("feed", xmlns="http://www.w3.org/2005/Atom"), id=own, title=name, updated=updated)
    feed.set("xml:lang", translate.language)
    _add(feed, subtitle=translate.notice or None)
    _add(SubElement(feed, "author"), name=sender)
    SubElement(feed, "link", rel="self", href=own)
    for change in changes:
        entry = SubElement(feed, "entry")
        urn = f"urn:aftlight:{change.message_id}"
        _add(entry, translate, id=urn, title=_headline(change), updated=iso(change.timestamp))
        SubElement(entry, "link", rel="alternate", type="application/cap+xml", href=f"{address}/{change.id}")
    return tostring(feed, encoding="unicode", xml_declaration=True)
