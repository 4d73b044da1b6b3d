"""Following each mainshock through a live feed's revisions, twins and uncertain types."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from aftlight.basics.times import DAY
from aftlight.catalogs.catalog import Catalog, has_unknown_type
from aftlight.catalogs.same_earthquake import TWIN
from aftlight.models.sequences.mainshocks import Mainshock, find_mainshocks, sequence_id
from aftlight.models.sequences.records import Review
from aftlight.regions.earthquakes import Earthquakes, select_earthquakes
from aftlight.regions.region import Region

TWIN_WITHIN_US = TWIN.time_us
TWIN_WITHIN_KM = TWIN.km
# A feed that has listed both for this long means them as two earthquakes.
_TWINS_SETTLED_AFTER_US = 30 * DAY


def follow_mainshocks(
    catalog: Catalog,
    region: Region,
    now_us: int,
    announced: Collection[str],
    reviews: Mapping[str, Review],
    find: Callable[[Earthquakes], list[Mainshock]] | None = None,
) -> tuple[Earthquakes, list[Mainshock]]:
    """Find the mainshocks of a catalogue that is still being revised, and the earthquakes that count.

    `announced` has the event ids of mainshocks that people have been told of. Each keeps its sequence and
    its id while it stays near the rule. A mainshock that seems to be listed twice is one earthquake, with
    the larger one's values. An event of unknown type may open a sequence, but is never an aftershock.
    `find` is the rule that picks the mainshocks. By default it is the method's.
    """
    find = find or partial(find_mainshocks, region=region, announced=announced)
    unknown = np.fromiter(map(has_unknown_type, catalog.event_type), bool, len(catalog))
    trusting = replace(catalog, event_type=np.where(unknown, "", catalog.event_type))
    earthquakes = select_earthquakes(trusting, region, announced).until(now_us)
    mainshocks = find(earthquakes)
    earthquakes, twins = _fold_twins(earthquakes, mainshocks, region, now_us, announced, reviews)
    if twins:
        mainshocks = find(earthquakes)
    if unknown.any():
        counts = ~np.isin(earthquakes.id, catalog.id[unknown & (catalog.id != "")])
        counts &= ~(np.isin(earthquakes.time_us, catalog.time_us[unknown]) & (earthquakes.id == ""))
        counts[[each.row for each in mainshocks]] = True
        earthquakes = earthquakes[counts]
        mainshocks = find(earthquakes)
    return earthquakes, [replace(each, twins=twins.get(each.sequence_id, ())) for each in mainshocks]


def _lookalikes(earthquakes: Earthquakes, row: int) -> list[int]:
    """The row itself, and the others that would confirm or supersede it in its first seconds."""
    time_us = int(earthquakes.time_us[row])
    first = earthquakes.count_until(time_us - TWIN_WITHIN_US - 1)
    rows = np.arange(first, earthquakes.count_until(time_us + TWIN_WITHIN_US))
    km = earthquakes.km_from(row, rows)
    units = (earthquakes.tenths[rows] - earthquakes.tenths[row]) / 10
    return [int(each) for each in rows[TWIN.allows(earthquakes.time_us[rows] - time_us, km, units)]]


def _fold_twins(
    earthquakes: Earthquakes,
    mainshocks: list[Mainshock],
    region: Region,
    now_us: int,
    announced: Collection[str],
    reviews: Mapping[str, Review],
) -> tuple[Earthquakes, dict[str, tuple[str, ...]]]:
    """Keep one row for each mainshock. Also returns, by sequence id, the twins that are not yet settled."""
    ids = earthquakes.id.copy()
    keep = np.ones(len(earthquakes), dtype=bool)
    twins = {}
    grouped: set[int] = set()
    opening = {each.row for each in mainshocks}
    # Nearly every mainshock is alone in its seconds, which is quick to see for all of them at once.
    close = np.diff(earthquakes.time_us) <= TWIN_WITHIN_US
    has_company = np.append(close, False) | np.append(False, close)
    for mainshock in (each for each in mainshocks if has_company[each.row]):
        # Another sequence's aftershock must not swallow a mainshock, which would then be followed by nobody.
        size = earthquakes.tenths[mainshock.row]
        group = [
            row
            for row in _lookalikes(earthquakes, mainshock.row)
            if row not in grouped and (row in opening or earthquakes.tenths[row] < size)
        ]
        if len(group) < 2 or mainshock.row in grouped:
            continue
        names = {row: earthquakes.event_id(row) for row in group}
        first = min(group, key=lambda row: (names[row] not in announced, -earthquakes.tenths[row]))
        review = reviews.get(sequence_id(region, names[first]), Review())
        excluded = [row for row in group if row != first and names[row] in review.excluded]
        is_old = now_us - earthquakes.time_us[first] > _TWINS_SETTLED_AFTER_US
        is_settled = is_old or "possible_twin" in review.waived
        doubtful = [] if is_settled else [row for row in group if row != first and row not in excluded]
        if doubtful or excluded:
            grouped.update(group)
            largest = max([first, *doubtful], key=earthquakes.magnitude)
            keep[[first, *doubtful, *excluded]] = False
            keep[largest] = True
            ids[largest] = names[first]
            twins[sequence_id(region, names[first])] = tuple(names[row] for row in doubtful)
    return replace(earthquakes, id=ids)[keep] if twins else earthquakes, twins
