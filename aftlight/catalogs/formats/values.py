"""Single values as catalogues spell them. A ValueError skips the row, with its message as the reason."""

import math
import re
import sys
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from aftlight.basics.arrays import Floats

_MISSING = frozenset(
    {
        "",
        "nan",
        "na",
        "n/a",
        "#n/a",
        "null",
        "none",
        "-",
        "--",
        "---",
        "-.-",
        "?",
        "<na>",
        "不明",
        "no calculable",
    }
)
_EVENT_TYPES = {
    "null": "",
    **dict.fromkeys(("eq", "ke", "se", "fe", "de"), "earthquake"),
    "uk": "unknown",
    "qb": "quarry blast",
    "quarry": "quarry blast",
    "sn": "sonic boom",
    "nt": "nuclear explosion",
    "ex": "explosion",
    "deleted": "not existing",
    # The ISC's and EMSC's codes, for known and for suspected events.
    **dict.fromkeys(("kh", "sh"), "chemical explosion"),
    **dict.fromkeys(("km", "sm"), "mining explosion"),
    **dict.fromkeys(("kr", "sr"), "rock burst"),
    **dict.fromkeys(("kx", "sx"), "experimental explosion"),
    **dict.fromkeys(("ki", "si"), "induced or triggered event"),
    "kn": "nuclear explosion",
    "ls": "landslide",
    **dict.fromkeys(
        ("explosión", "esplosione", "patlatma", "ledakan", "έκρηξη", "爆破", "発破"), "explosion"
    ),
    "塌陷": "collapse",
}
_SCALE = r"[Mm](?!ine|eteor|ain|anual)[A-Za-z_()]{0,7}\d{0,2}"
_DEGREES = re.compile(
    r"(?P<before>[NSEW]|北[緯纬]|南[緯纬]|[東东][経经經]|西[経经經])?"
    r" ?(?P<minus>[-−])?(?P<degrees>[\d.,]+) ?[°度]?"
    r"(?:(?<=[°度 ]) ?(?P<minutes>[\d.,]+) ?['′分]?"
    r"(?:(?<=['′分 ]) ?(?P<seconds>[\d.,]+) ?(?:\"|''|′′|秒)?)?)?"
    r" ?(?P<after>[NSEWO]|L[US]|B[TB])?"
)
# Location programs write 40-12.34, 40:12:20 or 40N12.34. A bare 40-41 may be a range.
_SIGN_BETWEEN = re.compile(r"(?<=\d)(?:: ?|- ?(?=\d\d?\.\d))")
_HEMISPHERE_BETWEEN = re.compile(r"^(\d{1,3})([NSEW]) ?(\d\d?\.\d+)$")
# O is Spanish and Italian for west. The pairs of letters are Indonesian.
_SIGNS = {
    "latitude": {"": 1, "N": 1, "LU": 1, "北": 1, "S": -1, "LS": -1, "南": -1},
    "longitude": {"": 1, "E": 1, "BT": 1, "東": 1, "东": 1, "W": -1, "O": -1, "BB": -1, "西": -1},
}
CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TEXT = 500
REJECTED = "rejected"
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
    if "_" not in text:
        with suppress(ValueError):
            return float(text.replace(",", ".").replace("−", "-").removeprefix("'"))
    raise ValueError(f"{name} {text[:40]!r} is not a number")


def numbers(cells: Sequence[str], name: str, spelt: Callable[[str, str], float] = number) -> Floats:
    with suppress(ValueError):
        return np.fromiter(map(float, cells), np.float64, len(cells))
    return np.array([spelt(cell, name) for cell in cells])


def hypocentre(latitude: object, longitude: object, depth: object) -> tuple[float, float, float]:
    return number(latitude, "latitude"), number(longitude, "longitude"), number(depth, "depth")


def coordinate(cell: str, name: str) -> float:
    """Degrees, with optional minutes, seconds and hemisphere."""
    spelt = unicodedata.normalize("NFKC", cell[:60].replace("º", "°")).strip().upper()
    spelt = _HEMISPHERE_BETWEEN.sub(r"\1 \3\2", _SIGN_BETWEEN.sub(" ", spelt))
    found = _DEGREES.fullmatch(spelt)
    sign = found and _SIGNS[name].get(found["after"] or (found["before"] or "")[:1])
    if not found or not sign:
        return number(cell.replace("°", ""), name)
    degrees, minutes, seconds = (number(found[part] or 0, name) for part in ("degrees", "minutes", "seconds"))
    if max(minutes, seconds) > 60 or (found["minutes"] and degrees % 1):
        raise ValueError(f"{name} {cell[:40]!r} is not in degrees and minutes")
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if found["minus"] else sign)


def names_hemisphere(cell: str) -> bool:
    return re.search(r"[^\W\d_º度分秒]", cell) is not None and not re.search(r"\de[-+]?\d", cell.lower())


def sized(cell: str) -> tuple[str, str]:
    """Part a magnitude from its scale, where one cell has both, as in "ML 3.2" or "4.5[mb]"."""
    found = re.fullmatch(r"(M[A-Za-z]{0,4})?[ =]?(-?[\d.,]+) ?[\[(]?([Mm][A-Za-z]{0,4})?[\])]?", cell.strip())
    return (found[2], found[3] or found[1] or "") if found else (cell, "")


def is_scale(cell: str) -> bool:
    """Whether a word is a type of magnitude, such as Mw or mb_Lg."""
    return re.fullmatch(_SCALE, cell.strip()) is not None


def is_number(cell: str) -> bool:
    return re.fullmatch(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)\s*", cell) is not None


def seeming_magnitude(cell: object) -> float | None:
    """Of a row that cannot be read as a whole."""
    with suppress(ValueError):
        return number(cell, "magnitude")
    return None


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
