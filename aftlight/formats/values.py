"""Single values as catalogues spell them. A ValueError skips the row, with its message as the reason."""

import math
import re
import sys
import unicodedata
from functools import lru_cache

_MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"})
_EVENT_TYPES = {
    "null": "",
    "eq": "earthquake",
    "ke": "earthquake",
    "se": "earthquake",
    "fe": "earthquake",
    "de": "earthquake",
    "uk": "unknown",
    "qb": "quarry blast",
    "quarry": "quarry blast",
    "sn": "sonic boom",
    "nt": "nuclear explosion",
    "ex": "explosion",
    "deleted": "not existing",
}
CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TEXT = 500
FORMULA_STARTS = ("=", "+", "-", "@")


def number(cell: object, name: str) -> float:
    """NaN for a missing value. A comma is a decimal mark."""
    if cell is None:
        return math.nan
    if type(cell) is float:
        return cell
    text = unicodedata.normalize("NFKC", str(cell)).strip()
    if text.lower() in _MISSING:
        return math.nan
    try:
        if "_" not in text:
            return float(text.replace(",", ".").replace("−", "-").removeprefix("'"))
    except ValueError:
        pass
    raise ValueError(f"{name} {text[:40]!r} is not a number")


def coordinate(cell: str, name: str) -> float:
    """Degrees, with an optional degree sign and hemisphere letter."""
    marked = re.fullmatch(r"\s*([\d.,]+)\s*°?\s*([NSEW])\s*", cell, re.IGNORECASE)
    if marked and marked[2].upper() in ("NS" if name == "latitude" else "EW"):
        return number(marked[1], name) * (-1 if marked[2].upper() in "SW" else 1)
    return number(cell.replace("°", ""), name)


def text(cell: object) -> str:
    """Trimmed, free of control characters, and without the quote that guards a formula in our exports."""
    if cell is None:
        return ""
    value = str(cell).strip()[:_LONGEST_TEXT]
    if not value.isprintable():
        value = CONTROL.sub("", value).strip()
    return value[1:] if value[:1] == "'" and value.lstrip("'").startswith(FORMULA_STARTS) else value


@lru_cache(maxsize=1024)
def magnitude_type(cell: str) -> str:
    return sys.intern(unicodedata.normalize("NFKC", text(cell)))


@lru_cache(maxsize=1024)
def event_type(cell: str) -> str:
    """In QuakeML's words."""
    name = unicodedata.normalize("NFKC", text(cell)).lower().replace("_", " ").rstrip(".")
    return _EVENT_TYPES.get(name, name)
