"""Finding a town by any of its names, from GeoNames (CC BY 4.0)."""

import json
import lzma
import sys
import threading
import unicodedata
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.regions.towns import Town

NAMES_FILE = Path(__file__).with_name("town_names.json.xz")
_READING = threading.Lock()
# Marks that a reader may leave out: Latin, Greek and Cyrillic accents, and Hebrew and Arabic vowels.
_MARKS = [*range(0x300, 0x370), *range(0x591, 0x5C8), *range(0x64B, 0x660)]
_NOT_LETTERS = " \t'’\u02bb\u02bc`.,()·・-"
# By code point. On the names of all towns, this is many times quicker than a regular expression.
_IS_KEPT = np.ones(sys.maxunicode + 1, dtype=bool)
_IS_KEPT[[*_MARKS, *map(ord, _NOT_LETTERS)]] = False
# Letters that Unicode does not take apart.
_PLAIN_LETTERS = {"ø": "o", "ł": "l", "đ": "d", "ı": "i", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe"}  # noqa: RUF001
# One letter would match a good part of the towns on Earth.
_MOST_MATCHES = 2000


class FoundTown(NamedTuple):
    town: Town
    # As in ISO 3166.
    country: str


class _Index(NamedTuple):
    towns: list[tuple[Any, ...]]
    # Every name, each on a line of its own, and where each town's lines start.
    names: str
    starts: Ints


def folded(text: str) -> str:
    """Without case, accents, spaces and punctuation. After a change here, run `make towns`."""
    text = unicodedata.normalize("NFKD", text.casefold())
    for letter, plain in _PLAIN_LETTERS.items():
        text = text.replace(letter, plain)
    points = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")
    return str(points[_IS_KEPT[points]].tobytes(), "utf-32-le", "surrogatepass")


@cache
def _read_index() -> _Index:
    columns = json.loads(lzma.decompress(NAMES_FILE.read_bytes()))
    headings = ("name", "latitude", "longitude", "population", "countrycode")
    towns = list(zip(*(columns[each] for each in headings), strict=True))
    own_names = folded("\0".join(columns["name"])).split("\0")
    largest_first = np.argsort(-np.array(columns["population"]), kind="stable").tolist()
    blocks = [f"{own_names[row]} {columns['other_names'][row]}" for row in largest_first]
    starts = np.cumsum([0, *(len(each) + 1 for each in blocks)])
    names = "\n".join(["", *blocks, ""]).replace(" ", "\n")
    return _Index([towns[row] for row in largest_first], names, starts)


def find_towns(wanted: str) -> list[FoundTown]:
    """Give the towns that have this name, and then those whose name starts with it, the largest first."""
    # The list takes a second to read, so a second thread waits for the first.
    with _READING:
        index = _read_index()
    key = folded(" ".join(wanted.split()))
    rows: dict[int, None] = {}
    for pattern in (f"\n{key}\n", f"\n{key}") if key else ():
        at = -1
        for _ in range(_MOST_MATCHES):
            if (at := index.names.find(pattern, at + 1)) < 0:
                break
            rows[int(index.starts.searchsorted(at, side="right")) - 1] = None
    return [FoundTown(Town(*index.towns[row][:4]), index.towns[row][4]) for row in rows]
