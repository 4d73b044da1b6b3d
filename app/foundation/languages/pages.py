"""Choosing a page's language, and translating its text once it is rendered."""

import html
import re
from collections.abc import Iterator

from aftlight.regions.region import Language
from app.foundation.languages.translator import LANGUAGES, Translator

# Templates escape every < and > in text and in attributes, so this finds exactly the tags.
_TAG = re.compile(r"(<[^>]*>)")
_LABEL = re.compile(r'((?:aria-label|data-unknown)=")([^"]*)')


def _preferred(accept_language: str) -> Iterator[str]:
    """Browsers list the most wanted first."""
    for each in accept_language.lower().split(","):
        if not re.search(r"q=0(\.0*)?$", each.strip()):
            yield re.split("[-;]", each.strip())[0]


def choose_language(asked: str | None, accept_language: str) -> Language | None:
    """The reader's own choice, or else the browser's."""
    wishes = (asked, *_preferred(accept_language))
    return next((known for each in wishes for known in LANGUAGES if known == each), None)


def translate_page(page: str, translate: Translator) -> str:
    """Text that follows a tag with translate="no" is someone's own, and is left alone."""

    def text(escaped: str) -> str:
        return html.escape(translate(" ".join(html.unescape(escaped).split())))

    if translate.language == "en":
        return page
    parts = _TAG.split(page)
    for at in range(1, len(parts), 2):
        tag, words = parts[at], parts[at + 1].strip()
        parts[at] = _LABEL.sub(lambda found: found[1] + text(found[2]), tag)
        if words and not tag.startswith("<script") and 'translate="no"' not in tag:
            parts[at + 1] = parts[at + 1].replace(words, text(words), 1)
    return "".join(parts)
