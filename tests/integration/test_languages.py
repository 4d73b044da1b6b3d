import html
import re
import subprocess
from collections import Counter
from typing import get_args
from xml.etree import ElementTree

import pytest
from babel.messages.pofile import read_po

from aftlight.basics.words import Prose, say, say_counted
from aftlight.errors import InputError
from aftlight.live.summary import chance_in_words
from aftlight.models.sequences.cautions import Caution
from aftlight.models.sequences.records import Standing
from app.alerts.developments import Code, Development
from app.alerts.messages import Writer
from app.cli.demo.fdsn_server import Reply
from app.forecasting.published import PublishedSequence
from app.foundation.languages.translator import translator
from tests.support.quakes import (
    FAINT,
    LIVELY,
    LONG_ERA,
    MAINSHOCK,
    after,
    make_region,
    murmur,
    quake,
    sequences_at,
)
from tests.support.receiver import Hook
from tests.support.releases import ROOT

OTHERS = ("it", "el", "ja", "es")
ENGLISH = re.compile(
    r"\b(the|of|and|is|are|or|to|in|at|by|no|ago|days?|week|chance|light|earthquakes?|aftershocks?|from)\b",
    re.IGNORECASE,
)


def numbers(text):
    """Whatever mark the language puts between thousands."""
    return Counter(re.findall(r"\d+(?:[.,:]\d+)*", re.sub(r"(?<=[1-9])[.,](?=\d{3}(?!\d))", "", text)))


def words_of(page):
    """Its text, less scripts and what is marked as someone's own."""
    return html.unescape(
        re.sub('<script.*?</script>|<[^>]*translate="no"[^>]*>[^<]*|<[^>]*>', "\n", page, flags=re.DOTALL)
    )


def forms(text):
    return [text] if isinstance(text, str) else list(text)


def entries(path):
    with path.open("rb") as file:
        return {each.id: each.string for each in read_po(file) if each.id}


@pytest.fixture(scope="module")
def in_the_source(tmp_path_factory):
    template = tmp_path_factory.mktemp("messages") / "messages.pot"
    subprocess.run(["make", "--silent", "extract", f"TEMPLATE={template}"], cwd=ROOT, check=True)
    return entries(template).keys()


@pytest.mark.parametrize("language", OTHERS)
def test_every_language_has_every_message_with_its_placeholders_and_numbers(language, in_the_source):
    translations = entries(ROOT / f"app/foundation/languages/{language}.po")
    assert translations.keys() == in_the_source and len(in_the_source) > 500
    for english, translated in translations.items():
        for each in forms(translated):
            assert each, english
            assert sorted(re.findall(r"\{\w+\}|\d+", each)) == sorted(
                re.findall(r"\{\w+\}|\d+", forms(english)[-1])
            ), english


def test_plurals_and_thousands_follow_the_language():
    one, two = (say_counted("{n} current sequence", "{n} current sequences", n) for n in (1, 2))
    assert [one, two] == ["1 current sequence", "2 current sequences"]
    assert [translator("it")(each) for each in (one, two)] == ["1 sequenza in corso", "2 sequenze in corso"]
    assert "1.000" in translator("it")(chance_in_words(0.0001))


def test_a_file_that_was_copied_from_the_release_and_edited_still_applies(tmp_path):
    text = subprocess.check_output(["git", "show", "62b248d:app/languages/it.po"], cwd=ROOT, text=True)
    header, *messages = text.split("\n\n")
    own = 'msgid "Boil water."\nmsgstr "Bollire."'
    edited = [each.replace('msgstr "', 'msgstr "!') for each in messages]
    (tmp_path / "it.po").write_text("\n\n".join([header, *edited, own]))
    translate = translator("it", tmp_path)
    short = Caution.of("short_history", years=4.5, wanted_years=10).detail
    assert translate(short) == "!" + translator("it")(short)
    assert (
        translate(say_counted("{n} current sequence", "{n} current sequences", 2)) == "!2 sequenze in corso"
    )
    assert translate(Prose("Boil water. Stay calm.")) == "Bollire. Stay calm."


def test_warnings_come_as_codes_with_values_beside_their_sentences(world):
    world.install(eras=[{"start": "1981-01-01", "min_mainshock": 4.0, "completeness": 4.5}])
    world.publish(MAINSHOCK)
    world.poll(1)
    sequence = world.get("/sequences/test.main")
    needed = MAINSHOCK.magnitude - 2
    assert [each["code"] for each in sequence["cautions"]] == ["incomplete", "short_history"]
    assert sequence["cautions"][:1] == [
        {"code": "incomplete", "reason": None, "values": {"complete": 4.5, "needed": needed}, "effect": None}
    ]
    assert sequence["warnings"][:1] == [
        "incomplete: NESTORE is not used: data are complete from M4.5, "
        f"and the method counts aftershocks down to M{needed}."
    ]
    assert sequence["summary_code"] == "too_early"


def test_errors_and_the_atom_feed_are_in_the_readers_language(world):
    world.install(language="es")
    world.publish(MAINSHOCK)
    world.poll(1)
    for path in (
        "/v1/sequences/none",
        "/v1/regions/none",
        "/v1/sequences?limit=0",
        "/v1/changes?cursor=x",
        "/v1/x",
    ):
        english, japanese = (world.api.get(path, headers={"Accept-Language": each}) for each in ("en", "ja"))
        assert english.json() == world.api.get(path).json()
        assert (
            re.search("[ぁ-ん]", japanese.json()["detail"]) and "Accept-Language" in japanese.headers["vary"]
        )
    titles = [
        ElementTree.fromstring(world.api.get(f"/v1/cap{query}").content).findtext("{*}entry/{*}title")
        for query in ("", "?region=test", "?lang=ja")
    ]
    assert [each.partition(":")[0] for each in titles] == [
        translator(each)(say("New earthquake")) for each in ("en", "es", "ja")
    ]
    assert len(set(titles)) == 3


def test_no_page_or_cap_message_loses_a_number_or_stays_in_english(world):
    world.install(time_zone="Europe/Rome")
    world.publish(
        MAINSHOCK, *LIVELY, quake("larger", 13, 6.4), quake("again", 20, 5.6), *murmur(-30, 24 * 9, 1)
    )
    world.publish(
        quake("quiet", 1, 5.5, north=1), FAINT._replace(time_us=quake("", 2, 0).time_us, latitude=36.5)
    )
    paths = [
        "/",
        "/regions/test",
        "/sequences/none",
        *(f"/sequences/test.{name}" for name in ("main", "larger", "quiet")),
    ]
    left = set()
    for hours in (1.5, 8, 14, 21, 24 * 9, 24 * 10):
        world.respond = world.replay if hours < 24 * 10 else lambda *_: Reply(503)
        world.look_out(hours)
        for path in paths:
            pages = {
                each: words_of(world.api.get(path, params={"lang": each}).text) for each in (*OTHERS, "en")
            }
            assert [each for each in OTHERS if numbers(pages["en"]) - numbers(pages[each])] == [], path
            left |= {line.strip() for line in pages["ja"].splitlines() if ENGLISH.search(line)}
    for change in world.get("/changes")["items"]:
        japanese, english = ElementTree.fromstring(
            world.api.get(f"/v1/cap/{change['id']}?lang=ja").content
        ).findall("{*}info")
        assert not numbers(" ".join(english.itertext())) - numbers(" ".join(japanese.itertext()))
        left |= set(
            filter(
                ENGLISH.search,
                (
                    japanese.findtext(f".//{{*}}{name}", "")
                    for name in ("headline", "description", "instruction", "areaDesc")
                ),
            )
        )
    assert left == set()


def test_the_reader_chooses_then_the_browser_then_the_region(world):
    world.install(language="el")

    def language(path="/", **headers):
        return re.search(
            '<html lang="(..)"',
            world.api.get(
                path, headers={name.replace("_", "-"): value for name, value in headers.items()}
            ).text,
        )[1]

    assert [
        language(),
        language(accept_language="fr, es-MX;q=0.8, en;q=0.5"),
        language(accept_language="de"),
    ] == ["el", "es", "el"]
    assert [language("/?lang=ja", accept_language="es"), language(accept_language="es")] == ["ja", "ja"]
    assert "機械翻訳" in world.api.get("/").text


def test_an_agency_edits_and_approves_a_translation_and_it_stays_text(make_world, tmp_path, mailbox):
    header = (
        'msgid ""\nmsgstr ""\n"Last-Translator: Sala sismica\\n"\n"Content-Type: '
        'text/plain; charset=UTF-8\\n"\n\n'
    )
    (tmp_path / "it.po").write_text(
        header
        + (
            'msgid "Overview"\nmsgstr "<b>Quadro"\n\nmsgid "Aftlight test"\nmsgstr '
            '"Prova\\nBcc: x@example.org"\n'
        )
    )
    world = make_world(translations_dir=tmp_path)
    page = world.api.get("/?lang=it").text
    assert "&lt;b&gt;Quadro" in page and "<b>Quadro" not in page and "Previsioni delle repliche" in page
    assert "Traduzione automatica" not in page
    Hook(world, mailbox.url, language="it").ping()
    assert [(to, mail["Subject"]) for to, mail in mailbox] == [
        (["duty@example.org"], "Prova Bcc: x@example.org")
    ]
    (tmp_path / "es.po").write_text(header + 'msgid "{n} days"\nmsgstr "unos días"\n')
    with pytest.raises(InputError, match="must have the same placeholders"):
        translator("es", tmp_path)


def test_the_desk_is_translated_and_leaves_what_is_typed_alone(world):
    world.install(approval={"hold": "all"})
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(6.1)
    hook = Hook(world, "http://127.0.0.1:9/")
    signed = world.api.post("/desk/sign-in", data={"key": world.headers()["Authorization"].split()[1]})
    headers = {"Cookie": signed.headers["set-cookie"].partition(";")[0]}
    pages = {
        path: [
            world.api.get(f"/desk{path}", params={"lang": each}, headers=headers).text
            for each in ("ja", "en")
        ]
        for path in (
            "",
            "/sign-in",
            "/sequences/test.main",
            "/subscriptions",
            f"/subscriptions/{hook.id}",
            "/keys",
            "/regions",
            "/regions/test",
        )
    }
    assert {
        line.strip()
        for japanese, _ in pages.values()
        for line in words_of(japanese).splitlines()
        if ENGLISH.search(line)
    } == set()
    japanese, english = (
        re.search("<textarea.*</textarea>", each, re.DOTALL)[0] for each in pages["/regions/test"]
    )
    assert japanese == english


@pytest.mark.parametrize("code", get_args(Code))
def test_no_message_loses_a_number_or_stays_in_english(code):
    sequence = sequences_at(7, [quake("old", -24 * 900, 4.5), MAINSHOCK, FAINT], make_region(eras=LONG_ERA))[
        "main"
    ]
    fields = {name: getattr(sequence, name) for name in Standing.model_fields}
    unusual = {"outside": True, "cautions": (Caution.behind("quiet_unproven", ""),), "id": "led"}
    published = PublishedSequence(**(fields | unusual), forecasts=(), place="21 km SE of Ridgecrest")
    news = [Development(code=code, magnitude=5.1, time=after(1), km=165, light="green")]
    texts = {
        each: " ".join(
            Writer(translator(each), after(7), "Europe/Rome", True).about_sequence(published, news)
        )
        for each in (*OTHERS, "en")
    }
    assert [each for each in OTHERS if numbers(texts["en"]) - numbers(texts[each])] == []
    assert not re.search("[a-z]{3}", texts["ja"].replace("Ridgecrest", ""))
