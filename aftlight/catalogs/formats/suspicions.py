"""Signs, in a whole catalogue, that it would mislead if it were used as it was read."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.basics.geo import distance_km
from aftlight.basics.times import SECOND
from aftlight.catalogs.catalog import Catalog, has_unknown_type, is_earthquake
from aftlight.catalogs.formats.reading import Skipped
from aftlight.catalogs.same_earthquake import DUPLICATE_ROW
from aftlight.errors import InputError

_LEAST_DUPLICATE_MAGNITUDE = 3.5
_LARGE_MAGNITUDE = 5


def refuse_heavy_losses(catalog: Catalog, skipped: Sequence[Skipped]) -> None:
    """A catalogue that has lost many rows, or its largest events, gives confident and wrong forecasts."""
    advice = "correct the file, or give --accept-skipped to go on without"
    unreadable = [row for row in skipped if row.unreadable]
    total = len(catalog) + len(unreadable)
    if len(unreadable) > 2 + total / 10:
        first = unreadable[0]
        raise InputError(
            f"{len(unreadable):,} of {total:,} rows cannot be read (line {first.line}: {first.reason}); "
            f"{advice} them"
        )
    lost = max(skipped, key=lambda row: row.magnitude or 0, default=None)
    if lost and lost.magnitude and len(catalog):
        largest = catalog.magnitude.max()
        if lost.magnitude > largest or lost.magnitude >= max(_LARGE_MAGNITUDE, largest - 1):
            raise InputError(
                f"line {lost.line} seems to hold an M{lost.magnitude:g}, one of the largest events, "
                f"but it would be left out ({lost.reason}); {advice} it"
            )


def suspicions(catalog: Catalog, lines: Ints) -> Iterator[str]:
    """Give a sentence for each sign. `lines` has each event's line in the file."""
    if not len(catalog):
        return
    yield from _uncounted_types(catalog)
    yield from _duplicates(catalog, lines)
    if np.count_nonzero(catalog.depth_km < 0) > 0.9 * len(catalog) and np.nanmin(catalog.depth_km) < -10:
        yield "nearly all depths are negative, so all pass the depth limit; depth must count downwards"
    zeros = np.count_nonzero(catalog.magnitude == 0)
    if zeros > max(1, len(catalog) / 5):
        yield f"{zeros:,} magnitudes are exactly 0, which often stands for none; they count as M0"


def _uncounted_types(catalog: Catalog) -> Iterator[str]:
    largest = catalog.event_type[catalog.magnitude.argmax()]
    for name, count in Counter(catalog.event_type.tolist()).items():
        has_largest = name == largest and has_unknown_type(name)
        if not is_earthquake(name) and (count > len(catalog) / 2 or has_largest):
            yield (
                f"{count:,} of {len(catalog):,} events{', the largest among them,' * has_largest} have the "
                f"type {name!r}, which the method leaves out; if they are earthquakes, "
                f'give --earthquake-type "{name}"'
            )


def _duplicates(catalog: Catalog, lines: Ints) -> Iterator[str]:
    rows = np.flatnonzero(catalog.magnitude >= _LEAST_DUPLICATE_MAGNITUDE)
    rows = rows[np.argsort(catalog.time_us[rows], kind="stable")]
    close = np.diff(catalog.time_us[rows]) <= DUPLICATE_ROW.time_us
    first, second = rows[:-1][close], rows[1:][close]
    north, east, sizes = catalog.latitude, catalog.longitude, catalog.magnitude
    km = distance_km(north[first], east[first], north[second], east[second])
    apart_us = catalog.time_us[second] - catalog.time_us[first]
    alike = DUPLICATE_ROW.allows(apart_us, km, sizes[second] - sizes[first])
    if count := int(alike.sum()):
        worst = int(np.where(alike, sizes[first], -np.inf).argmax())
        one, other = first[worst], second[worst]
        seconds = apart_us[worst] / SECOND
        yield (
            f"lines {lines[one]} and {lines[other]} look like duplicates of one earthquake "
            f"(M{sizes[one]:g} and M{sizes[other]:g}, {seconds:.1f} s and {km[worst]:.0f} km apart)"
            + f", and so do {count - 1:,} more pairs" * (count > 1)
            + "; both are kept, so remove one if they are the same"
        )
