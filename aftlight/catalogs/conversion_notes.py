"""Telling the user which of a catalogue's magnitude types a region's conversions do not name."""

from collections import Counter
from collections.abc import Iterator

from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.magnitude_types import CORRECTED, type_key
from aftlight.catalogs.magnitudes import MagnitudeRule

_TYPES_SHOWN = 10


def conversion_notes(catalog: Catalog, rule: MagnitudeRule) -> Iterator[str]:
    """Give a sentence on the types that take their family's conversion, and one on those that have none.

    A region without conversions gets neither. A type that is a word in the name of its scale needs none.
    """
    if not rule.conversions:
        return
    rows = zip(catalog.magnitude_type, catalog.details, strict=True)
    counts = Counter(rule.chosen_type(kind, details.magnitudes) for kind, details in rows)
    on_the_scale = {CORRECTED, *map(type_key, rule.scale.split())}
    borrowed = []
    unconverted = []
    for kind, count in counts.most_common():
        events = f"{count:,} event{'s' * (count > 1)}"
        name = rule.conversion_name(kind)
        if name is None and type_key(kind) not in on_the_scale:
            unconverted.append(f"{kind or 'no type'} ({events})")
        elif name is not None and type_key(name) != type_key(kind):
            borrowed.append(f"{kind} as {name} ({events})")
    if borrowed:
        yield f"these magnitude types take their family's conversion: {_listed(borrowed)}"
    if unconverted:
        yield (
            "the region has no conversion for these magnitude types, so they are used as given: "
            f"{_listed(unconverted)}"
        )


def _listed(types: list[str]) -> str:
    more = len(types) - _TYPES_SHOWN
    return ", ".join(types[:_TYPES_SHOWN]) + f" and {more} more" * (more > 0)
