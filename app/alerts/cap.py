"""Changes as CAP 1.2 messages, with an Atom index."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element, SubElement, tostring

from aftlight.basics.times import as_utc, iso
from aftlight.catalogs.formats.values import CONTROL
from aftlight.regions.region import Region
from app.alerts.announce import lists_news
from app.alerts.developments import Development, developments, named_aftershocks
from app.alerts.messages import correction_sentences, leads
from app.alerts.severity import severity, week_chance
from app.forecasting.published import PublishedSequence
from app.foundation.db.alert_tables import ChangeRow
from app.foundation.languages.translator import Translator

_INSTRUCTION = (
    "Expect more earthquakes. Stay out of damaged buildings. If the ground shakes, drop, cover and hold on. "
    "Follow the advice of your local authorities."
)
# An update may come a little after its hour, and the message must not lapse before it.
_GRACE = timedelta(hours=1)
_OUTLOOK_HOLDS = timedelta(days=7)
_DISCLAIMER = "This is a statistical forecast, not an official warning."
_FEED_NEWS = {
    "feed.stale": "Earthquake data for {} are stale; forecasts wait",
    "feed.recovered": "Earthquake data for {} are up to date again",
}


def _add(parent: Element, **children: object) -> Element:
    for tag, text in children.items():
        if text is not None:
            SubElement(parent, tag).text = CONTROL.sub("", str(text))
    return parent


def _time(moment: datetime) -> str:
    """CAP allows no fraction, and writes UTC as -00:00."""
    return iso(as_utc(moment), "seconds").replace("Z", "-00:00")


def _sequence(change: ChangeRow) -> PublishedSequence | None:
    return PublishedSequence.model_validate(change.data["sequence"]) if "sequence" in change.data else None


def _news(change: ChangeRow, sequence: PublishedSequence) -> list[Development]:
    if lists_news(change):
        return [Development(**each) for each in change.data["news"]]
    return developments(
        None, sequence, named_aftershocks(sequence).values(), is_first_alert=change.number == 1
    )


def headline(change: ChangeRow, translate: Callable[[str], str] = str) -> str:
    """The news or the light comes first, as in a person's message."""
    sequence = _sequence(change)
    if sequence is None:
        words = translate(_FEED_NEWS[change.type].format(change.region_id))
    else:
        first_words = ", ".join(map(translate, leads(sequence, _news(change, sequence))))
        place = f"{translate(sequence.place)} ({sequence.region})" if sequence.place else sequence.region
        words = f"{first_words}: M{sequence.mainshock.magnitude} {place}"
    return f"{translate('EXERCISE')}: {words}" if change.data["exercise"] else words


def _expires(change: ChangeRow, sequence: PublishedSequence) -> datetime:
    """At the next light. Where none will come, at the end of the week that its outlook speaks of."""
    if sequence.state in ("expired", "retracted"):
        return change.timestamp + _GRACE
    if sequence.next_forecast_at and (sequence.opening or sequence.light or sequence.state == "pending"):
        return max(sequence.next_forecast_at, change.timestamp) + _GRACE
    return max(min(change.timestamp + _OUTLOOK_HOLDS, sequence.target.until), change.timestamp + _GRACE)


def _describe_sequence(
    info: Element, change: ChangeRow, sequence: PublishedSequence, base_url: str, region: Region
) -> None:
    chance, over = week_chance(sequence), sequence.state in ("expired", "retracted")
    _add(
        info,
        event="Aftershock forecast",
        urgency="Past" if over else "Future",
        severity=change.data.get("severity") or severity(sequence, region.calibrated_light),
        certainty="Unknown" if over else "Likely" if chance and chance > 0.5 else "Possible",
        effective=_time(change.timestamp),
        expires=_time(_expires(change, sequence)),
        headline=headline(change),
        description=" ".join(
            [
                *correction_sentences(sequence, _news(change, sequence)),
                sequence.summary,
                *(each.partition(": ")[2] for each in sequence.warnings),
                _DISCLAIMER,
            ]
        ),
        instruction=None if over else region.instruction or _INSTRUCTION,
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
    radius_km = target.radius_km
    circle = f"{main.latitude:.4f},{main.longitude:.4f} {radius_km}"
    _add(
        SubElement(info, "area"),
        areaDesc=f"Within {radius_km:.0f} km of the mainshock" + f", {sequence.place}" * bool(sequence.place),
        circle=circle,
    )


def _translated(info: Element, change: ChangeRow, translate: Translator) -> Element:
    """CAP has an info for each language. One that names none is in English."""
    copy = deepcopy(info)
    for element in copy.iter():
        if element.tag == "headline":
            element.text = CONTROL.sub("", headline(change, translate))
        if element.text and element.tag in ("event", "description", "instruction", "areaDesc"):
            notice = translate.notice if element.tag in ("description", "instruction") else ""
            element.text = CONTROL.sub("", f"{translate(element.text)} {notice}".strip())
    copy.insert(0, language := Element("language"))
    language.text = translate.language
    return copy


def cap_message(
    change: ChangeRow,
    previous: ChangeRow | None,
    sender: Callable[[ChangeRow], str],
    base_url: str,
    region: Region,
    translate: Translator,
) -> str:
    cancels = change.type in ("sequence.retracted", "feed.recovered")
    if previous and previous.type in ("sequence.retracted", "feed.recovered"):
        previous = None
    alert = _add(
        Element("alert", xmlns="urn:oasis:names:tc:emergency:cap:1.2"),
        identifier=change.message_id,
        sender=sender(change),
        sent=_time(change.timestamp),
        status="Exercise" if change.data["exercise"] else "Actual" if "sequence" in change.data else "System",
        msgType="Cancel" if cancels else "Update" if previous else "Alert",
        scope="Public",
        references=f"{sender(previous)},{previous.message_id},{_time(previous.timestamp)}"
        if previous
        else None,
    )
    info = _add(SubElement(alert, "info"), category="Geo")
    if sequence := _sequence(change):
        _describe_sequence(info, change, sequence, base_url, region)
    else:
        unknown = dict.fromkeys(("urgency", "severity", "certainty"), "Unknown")
        _add(info, event="Earthquake data status", **unknown, headline=headline(change))
    if translate.language != "en":
        alert.insert(list(alert).index(info), _translated(info, change, translate))
    return tostring(alert, encoding="unicode", xml_declaration=True)


def atom_index(
    changes: Sequence[ChangeRow], now: datetime, sender: str, base_url: str, region_id: str | None
) -> str:
    """`changes` are newest first."""
    address, updated = f"{base_url}/v1/cap", iso(changes[0].timestamp if changes else now)
    own, title = (
        (f"{address}?region={region_id}", f"Aftlight: {region_id}") if region_id else (address, "Aftlight")
    )
    feed = _add(Element("feed", xmlns="http://www.w3.org/2005/Atom"), id=own, title=title, updated=updated)
    _add(SubElement(feed, "author"), name=sender)
    SubElement(feed, "link", rel="self", href=own)
    for change in changes:
        entry = SubElement(feed, "entry")
        _add(
            entry,
            id=f"urn:aftlight:{change.message_id}",
            title=headline(change),
            updated=iso(change.timestamp),
        )
        SubElement(entry, "link", rel="alternate", type="application/cap+xml", href=f"{address}/{change.id}")
    return tostring(feed, encoding="unicode", xml_declaration=True)
