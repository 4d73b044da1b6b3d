"""Saying `Words` in a reader's language, with the shipped gettext files and an operator's own."""

import gettext
import re
from calendar import month_abbr, month_name
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

from babel.dates import get_month_names
from babel.messages.catalog import Catalog
from babel.messages.mofile import write_mo
from babel.messages.pofile import PoFileError, read_po
from babel.numbers import get_group_symbol

from aftlight.basics.words import Grouped, Prose, Words, say
from aftlight.errors import InputError
from aftlight.regions.region import Language

LANGUAGES: dict[Language, str] = {
    "en": "English",
    "it": "Italiano",
    "el": "Ελληνικά",
    "ja": "日本語",
    "es": "Español",
}
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_BETWEEN_SENTENCES = re.compile(r"((?<=[.!?]) |\n)")


class Translator:
    def __init__(self, language: Language, messages: gettext.NullTranslations, *, is_reviewed: bool) -> None:
        self.language = language
        self._messages = messages
        self._thousands = get_group_symbol(language)
        self._months = {
            english[number]: name
            for english, width in ((month_abbr, "abbreviated"), (month_name, "wide"))
            for number, name in get_month_names(width, locale=language).items()  # type: ignore[arg-type]
        }
        # What a reader must be told of this translation.
        self.notice = "" if is_reviewed else self(say("Machine translation, not reviewed."))

    def __call__(self, text: Any) -> Any:
        """Anything that is not marked for translation, such as a user's text, stays as it is."""
        if self.language == "en":
            return text
        match text:
            case Words():
                return self._said(text)
            case Grouped():
                return text.replace(",", self._thousands)
            case Prose():
                # An operator's file has one entry for each sentence.
                sentences = _BETWEEN_SENTENCES.split(text)
                return "".join(self._messages.gettext(each) for each in sentences if each)
        return text

    def _said(self, words: Words) -> str:
        def value(placeholder: re.Match[str]) -> str:
            found = words.values[placeholder[1]]
            return self._months[found] if placeholder[1] == "month" else str(self(found))

        if words.plural:
            form = self._messages.ngettext(words.message, words.plural, words.values["n"])
            return _PLACEHOLDER.sub(value, form)
        return _PLACEHOLDER.sub(value, self._messages.gettext(words.message)) if words else ""


ENGLISH = Translator("en", gettext.NullTranslations(), is_reviewed=True)


def _forms(text: Any) -> list[str]:
    return [text] if isinstance(text, str) else list(text)


def _read(path: Path, language: Language) -> Catalog:
    try:
        with path.open("rb") as file:
            catalog = read_po(file, locale=language, abort_invalid=True)
    except (OSError, PoFileError, ValueError) as error:
        raise InputError(f"{path} is not a readable gettext file: {error}") from error
    for each in catalog:
        names = set(_PLACEHOLDER.findall(_forms(each.id)[-1]))
        if each.id and any(set(_PLACEHOLDER.findall(form)) != names for form in _forms(each.string) if form):
            raise InputError(f"{path}: the translation of {each.id!r} must have the same placeholders")
    return catalog


def _add_own(shipped: Catalog, own: Catalog) -> None:
    """A file from an earlier release may name a placeholder otherwise, or give a plural its own entry."""
    by_wording = {
        _PLACEHOLDER.sub("{}", form): (each, form) for each in shipped if each.id for form in _forms(each.id)
    }
    for each in own:
        if not (each.id and all(_forms(each.string)) and not each.fuzzy):
            continue
        known = shipped.get(each.id)
        found = None if each.pluralizable else by_wording.get(_PLACEHOLDER.sub("{}", str(each.id)))
        if found is None or (known and not known.pluralizable):
            shipped.delete(each.id)
            shipped.add(each.id, each.string)
            continue
        message, form = found
        names = dict(zip(_PLACEHOLDER.findall(str(each.id)), _PLACEHOLDER.findall(form), strict=True))
        text = _PLACEHOLDER.sub(lambda old, names=names: f"{{{names[old[1]]}}}", str(each.string))  # type: ignore[misc]
        strings = _forms(message.string)
        strings[0 if form == _forms(message.id)[0] else -1] = text
        message.string = tuple(strings) if message.pluralizable else text


@cache
def translator(language: Language, folder: Path | None = None) -> Translator:
    """A file in the operator's folder replaces the shipped entries that it has."""
    if language == "en":
        return ENGLISH
    catalog = signed = _read(Path(__file__).with_name(f"{language}.po"), language)
    if folder and (path := folder / f"{language}.po").exists():
        signed = _read(path, language)
        _add_own(catalog, signed)
    write_mo(compiled := BytesIO(), catalog)
    messages = gettext.GNUTranslations(BytesIO(compiled.getvalue()))
    return Translator(language, messages, is_reviewed="unreviewed" not in signed.last_translator)


def check_translations(folder: Path | None) -> None:
    """A faulty file must stop the start, and not the first alert."""
    for language in LANGUAGES if folder else ():
        translator(language, folder)
