"""Translating finished English text by the patterns of a gettext file.

Summaries and warnings are stored as English sentences, also by earlier releases. So a msgid is matched
against the text, and what stood in its placeholders is carried over. Text that no msgid matches stays in
English.
"""

import re
from calendar import month_abbr, month_name
from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path

from babel.dates import get_month_names
from babel.messages.pofile import PoFileError, read_po

from aftlight.errors import InputError
from aftlight.regions.region import Language

LANGUAGES: dict[Language, str] = {
    "en": "English",
    "it": "Italiano",
    "el": "Ελληνικά",
    "ja": "日本語",
    "es": "Español",
}
UNREVIEWED = "Machine translation, not reviewed."
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_NUMBERS = ("a", "b", "c", "n", "m", "p", "km", "day", "year", "clock")
# These are carried over as they are. Any other placeholder holds text that is translated in its turn.
_VERBATIM = (*_NUMBERS, "name", "id")
_SHAPES = {
    **dict.fromkeys(_NUMBERS, r"[<>-]?\d[\d.,:]*%?"),
    "day": r"\d\d?",
    "year": r"\d{4}",
    "clock": r"\d\d:\d\d",
    "month": "|".join(filter(None, (*month_name, *month_abbr))),
    "span": r"\d[\d.]* [a-z]+",
    "light": "(?i:red|yellow|green)",
    "point": "[NESW]{1,3}",
}
_BETWEEN_SENTENCES = re.compile(r"((?<=[.!?]) (?=[A-Z0-9])|\n)")
_BETWEEN_PARTS = re.compile(r"( ?· ?| / |; | \(|\)|(?<= [hd]), )")
_LONGEST_SENTENCE = 600


def _pattern(msgid: str) -> re.Pattern[str]:
    parts = _PLACEHOLDER.split(msgid)
    return re.compile(
        "".join(
            f"(?P<{each}>{_SHAPES.get(each, '.+?')})" if at % 2 else re.escape(each)
            for at, each in enumerate(parts)
        )
    )


class Translator:
    def __init__(self, language: Language, entries: Mapping[str, str], *, is_reviewed: bool) -> None:
        self.language, self.is_reviewed, self._entries = language, is_reviewed, entries
        # The most words first, so that a loose pattern never takes a closer one's text.
        patterns = sorted(
            filter(_PLACEHOLDER.search, entries), key=lambda each: -len(_PLACEHOLDER.sub("", each))
        )
        self._patterns = [(_pattern(each), entries[each]) for each in patterns]
        self._months = {
            english[number]: name
            for english, width in ((month_abbr, "abbreviated"), (month_name, "wide"))
            for number, name in get_month_names(width, locale=language).items()  # type: ignore[arg-type]
        }
        self._sentence = lru_cache(maxsize=20_000)(self._translate_sentence)

    def __call__(self, text: str) -> str:
        return "".join(map(self._sentence, _BETWEEN_SENTENCES.split(text))) if self._entries else text

    def _match(self, text: str) -> str | None:
        if text in self._entries:
            return self._entries[text]
        for pattern, translation in self._patterns:
            if found := pattern.fullmatch(text):
                values = {
                    name: value
                    if name in _VERBATIM
                    else self._months[value]
                    if name == "month"
                    else self._sentence(value)
                    for name, value in found.groupdict().items()
                }
                return _PLACEHOLDER.sub(lambda each, values=values: values[each[1]], translation)  # type: ignore[misc]
        return None

    def _translate_sentence(self, text: str) -> str:
        if len(text) > _LONGEST_SENTENCE:
            return text
        # A line of several parts, such as a date and a place, is never one pattern.
        whole = None if "·" in text else self._match(text)
        return whole or "".join(self._match(part) or part for part in _BETWEEN_PARTS.split(text))

    @property
    def notice(self) -> str:
        """What a reader must be told of this translation."""
        return "" if self.is_reviewed else self(UNREVIEWED)


def _read(path: Path) -> tuple[dict[str, str], bool]:
    try:
        with path.open("rb") as file:
            catalog = read_po(file, abort_invalid=True)
    except (OSError, PoFileError, ValueError) as error:
        raise InputError(f"{path} is not a readable gettext file: {error}") from error
    entries = {
        str(each.id): str(each.string) for each in catalog if each.id and each.string and not each.fuzzy
    }
    for msgid, translation in entries.items():
        names = _PLACEHOLDER.findall(msgid)
        if len(set(names)) < len(names) or set(names) != set(_PLACEHOLDER.findall(translation)):
            raise InputError(f"{path}: the translation of {msgid!r} must have the same placeholders")
    return entries, "unreviewed" not in catalog.last_translator


@cache
def translator(language: Language, folder: Path | None = None) -> Translator:
    """A file in the agency's folder replaces the shipped entries that it has."""
    if language == "en":
        return Translator("en", {}, is_reviewed=True)
    entries, is_reviewed = _read(Path(__file__).with_name(f"{language}.po"))
    if folder and (path := folder / f"{language}.po").exists():
        own, is_reviewed = _read(path)
        entries |= own
    return Translator(language, entries, is_reviewed=is_reviewed)


def check_translations(folder: Path | None) -> None:
    """A faulty file must stop the start, and not the first alert."""
    for language in LANGUAGES if folder else ():
        translator(language, folder)
