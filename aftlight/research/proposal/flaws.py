"""What a catalogue's user should know of it: holes, a floor, coarse steps and changes of scale."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from aftlight.basics.coverage import Coverage
from aftlight.basics.times import DAY, from_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.magnitude_steps import step_tenths
from aftlight.catalogs.magnitude_types import scale_key
from aftlight.models.sequences.recording import Recording
from aftlight.regions.earthquakes import Earthquakes
from aftlight.regions.region import Region
from aftlight.research.proposal.eras import years_of
from aftlight.research.survey import coarse_steps, without_bursts

_LEAST_HOLE_US = 2 * DAY
_LEAST_OF_A_YEAR = 30
_YEARS_EACH_SIDE = 3
_LEAST_RATE_STEP = 2.5
_WIDEST_GRADUAL_STEP_TENTHS = 2


def holes(events: Earthquakes) -> Iterator[str]:
    recording, found = Recording(events.time_us, events.time_us[:0], Coverage()), []
    start_us, end_us = events.time_us[[0, -1]].tolist()
    while hole := recording.first_hole(start_us, end_us):
        found += [hole] * (hole[1] - hole[0] >= _LEAST_HOLE_US)
        start_us = hole[1]
    if found:
        longest = sorted(found, key=lambda each: each[0] - each[1])[:3]
        spans = (f"{(end - start) / DAY:.0f} days from {from_us(start):%Y-%m-%d}" for start, end in longest)
        yield (
            f"The catalogue has {len(found)} hole{'s' * (len(found) > 1)}, with no earthquake for too long: "
            f"{'; '.join(spans)}. Sequences in a hole look quieter than they were."
        )


def floor(events: Earthquakes) -> Iterator[str]:
    """A network's small earthquakes thin out by degrees, so a full lowest bin shows a cut."""
    counts = np.bincount(events.tenths - events.tenths.min())
    first = int(np.argmax(counts >= counts.max() / 50))
    # In bins this wide, the thinning out can be over within one. Only an empty bin below shows a cut then.
    if first and step_tenths(events.tenths) > _WIDEST_GRADUAL_STEP_TENTHS:
        return
    if counts[first : first + 2].max() >= counts.max() / 2:
        size = (int(events.tenths.min()) + first) / 10
        yield (
            f"The file was cut at M{size}. If the agency lists smaller earthquakes, a file with "
            f"those may allow smaller mainshocks."
        )


def coarse_magnitudes(events: Earthquakes) -> Iterator[str]:
    return (each.in_words() for each in coarse_steps(events))


def scale_changes(catalog: Catalog, region: Region) -> Iterator[str]:
    """Where the commonest magnitude type changes, and stays changed for a second year."""
    least = max(era.completeness for era in region.eras)
    counted = catalog[(catalog.magnitude >= least) & (catalog.magnitude_type != "")]
    years, usual = years_of(counted.time_us), []
    for year in np.unique(years).tolist():
        if len(types := counted.magnitude_type[years == year]) >= _LEAST_OF_A_YEAR:
            usual.append((year, Counter(scale_key(each) for each in types).most_common(1)[0][0]))
    current = usual[0][1] if usual else None
    for at, (year, kind) in enumerate(usual):
        if kind != current and all(later == kind for _, later in usual[at : at + 2]):
            yield (
                f"In {year}, the usual magnitude type changes from {current!r} to {kind!r}. "
                "If the two scales differ, add a conversion under [magnitude]."
            )
            current = kind


def rate_steps(events: Earthquakes, region: Region) -> Iterator[str]:
    """Above the completeness of every era, a lasting step in the rate may be an unstated change of scale."""
    least = max(era.completeness for era in region.eras)
    counted = events[events.tenths >= round(least * 10)]
    if not len(counted):
        return
    years = years_of(without_bursts(counted).time_us)
    # The first and last years may be only parts of years.
    counts, steps = np.bincount(years - years.min())[1:-1], {}
    for at in range(_YEARS_EACH_SIDE, len(counts) - _YEARS_EACH_SIDE + 1):
        before, after = counts[at - _YEARS_EACH_SIDE : at], counts[at : at + _YEARS_EACH_SIDE]
        low, high = sorted((before, after), key=np.median)
        is_lasting = high.min() >= max(_LEAST_OF_A_YEAR, 1.5 * low.max())
        if is_lasting and np.median(high) >= _LEAST_RATE_STEP * np.median(low):
            ratio = high.min() / max(low.max(), 1)
            steps[int(years.min()) + 1 + at] = (np.median(before), np.median(after), ratio)
    if steps:
        year = max(steps, key=lambda each: steps[each][2])
        yield (
            f"In {year}, the yearly number of earthquakes from M{least} goes from "
            f"about {steps[year][0]:,.0f} to {steps[year][1]:,.0f}. "
            "If no large sequence explains that, the magnitude scale or the network changed."
        )
