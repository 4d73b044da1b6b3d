"""English text that remembers how it was made, so that a service can say it in another language."""

from collections.abc import Iterable, Mapping
from typing import Any


class Words(str):
    """A gettext message with its values filled in. Values that are `Words` are translated in their turn."""

    message: str
    # For a message that counts something: its plural. The count is the value `n`.
    plural: str | None
    values: Mapping[str, Any]


class Prose(str):
    """Text that was written elsewhere, by an operator or an earlier release. It may have no translation."""


class Grouped(str):
    """A whole number with commas between its thousands. Other languages have other marks."""


def _words(text: str, message: str, plural: str | None, values: Mapping[str, Any]) -> Words:
    words = Words(text.format_map(values))
    words.message = message
    words.plural = plural
    words.values = values
    return words


def say(message: str, /, **values: Any) -> Words:
    return _words(message, message, None, values)


def say_counted(singular: str, plural: str, /, n: int, **values: Any) -> Words:
    return _words(singular if n == 1 else plural, singular, plural, {"n": n, **values})


def to_say(message: str) -> str:
    """Mark a message for translators where it is written, to be said later."""
    return message


def arranged(layout: str, /, **values: Any) -> Words:
    """Put values into a layout that has no words of its own, such as "{time} ({age})"."""
    return _words(layout, layout, None, values)


def joined(parts: Iterable[str | None], between: str = " ") -> Words:
    """Empty parts are left out."""
    values = {f"part{index}": part for index, part in enumerate(parts) if part}
    return arranged(between.join(f"{{{name}}}" for name in values), **values)


def grouped(number: float) -> Grouped:
    return Grouped(f"{number:,.0f}")


def as_stored(words: str, stored: str) -> str:
    """Give words that were made again, unless a record says something else. A record is never reworded."""
    return words if words == stored else Prose(stored)
