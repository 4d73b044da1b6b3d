"""Measurements that help to choose a new region's settings."""

from collections import defaultdict
from datetime import datetime

import numpy as np
from pydantic import Field

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.geo import distance_km, in_one_piece, in_polygon
from aftlight.basics.schema import Document
from aftlight.basics.times import DAY, from_us
from aftlight.catalogs.b_value import catalog_b_value
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.completeness import (
    LEAST_EVENTS,
    best_recorded_rows,
    cautious_completeness_tenths,
    completeness_error,
    stepped_completeness_tenths,
)
from aftlight.catalogs.magnitude_steps import steps_over_time
from aftlight.errors import InputError
from aftlight.models.nestore.features import STRONG_SPAN_TENTHS
from aftlight.models.sequences.mainshocks import find_mainshocks
from aftlight.regions import windows
from aftlight.regions.earthquakes import Earthquakes, select_earthquakes
from aftlight.regions.region import Region

_MOST_PERIODS = 60
_EVENTS_EACH_PERIOD = 250
_CELLS_ACROSS = 25
_LEAST_FOR_EXTENT = 10
_EXTENT_SHARE = 0.9
_BURST_EVENTS = 10
# As radius and duration laws, from small windows to large ones.
USUAL_WINDOWS = (
    ("kagan", "uhrhammer"),
    ("uhrhammer", "uhrhammer"),
    ("uhrhammer", "gardner-knopoff"),
    ("gardner-knopoff", "gardner-knopoff"),
    ("gruenthal", "gruenthal"),
)


class Period(Document):
    time: datetime
    completeness: float
    error: float


class Cell(Document):
    latitude: float
    longitude: float
    completeness: float


class Extent(Document):
    """Within which 90% of a mainshock's aftershocks lie, after taking off the background."""

    magnitude: float
    radius_km: float
    duration_days: float


class MagnitudeStep(Document):
    """The earthquakes whose magnitudes are rounded to one step that is coarser than 0.1."""

    step: float
    share: float
    first_year: int
    last_year: int

    def in_words(self) -> str:
        which = "The magnitudes are"
        if self.share < 1:
            years = " to ".join(map(str, sorted({self.first_year, self.last_year})))
            which = f"About {max(self.share, 0.01):.0%} of the magnitudes, in {years}, are"
        return (
            f"{which} rounded to steps of {self.step:g}. The completeness and the b-value allow for that, "
            "but NESTORE's rules and the shipped models were made for steps of 0.1."
        )


class Survey(Document):
    region_name: str
    events: int
    completeness: float
    completeness_error: float
    b_value: float | None
    magnitude_counts: list[tuple[float, int]]
    over_time: list[Period]
    cell_degrees: float
    cells: list[Cell]
    extents: list[Extent]
    radius_laws: dict[str, float] = Field(description="The share of clusters whose extent each law holds.")
    duration_laws: dict[str, float]
    cautious_completeness: float | None = Field(
        None, description="It holds where 90% of the larger earthquakes are."
    )
    background_shares: dict[str, float | None] = Field(
        {}, description="For a radius law and a duration law, how often a window holds the target by chance."
    )
    coarse_steps: list[MagnitudeStep] = Field([], description="Empty if magnitudes are in tenths or finer.")


def coarse_steps(events: Earthquakes) -> list[MagnitudeStep]:
    """Find each step coarser than 0.1 to which magnitudes are rounded, and the years in which it is used."""
    steps = steps_over_time(events.tenths)
    found = []
    for step in np.unique(steps[steps > 1]).tolist():
        times_us = events.time_us[steps == step]
        found.append(
            MagnitudeStep(
                step=step / 10,
                share=len(times_us) / len(events),
                first_year=from_us(times_us[0]).year,
                last_year=from_us(times_us[-1]).year,
            )
        )
    return found


def map_points(events: Earthquakes) -> Floats:
    """East and north, in degrees of latitude."""
    east = in_one_piece(events.longitude) * np.cos(np.radians(np.median(events.latitude)))
    return np.column_stack([east, events.latitude])


def cautious_completeness(events: Earthquakes) -> float:
    """Give an Mc that holds across the area. Days of many aftershocks in one place are left out of it."""
    calm = without_bursts(events)
    return cautious_completeness_tenths(calm.tenths, map_points(calm)) / 10


def without_bursts(events: Earthquakes) -> Earthquakes:
    """A network misses small earthquakes in a burst, and the burst would outweigh its ordinary days."""
    row = (events.latitude * 2 // 1).astype(np.int64)
    column = (events.longitude * 2 // 1).astype(np.int64)
    keys = (events.time_us // DAY * 1000 + row) * 2000 + column
    _, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return events[counts[group] <= max(_BURST_EVENTS, np.quantile(counts[group], 0.4))]


def background_share(earthquakes: Earthquakes, region: Region) -> float | None:
    """Estimate how often a sequence's window would hold an earthquake of at least Mm − 1 with no mainshock.

    Each mainshock's window is moved back to end 30 days before it, and searched. Where this share is large,
    type A says more about the place than about the sequence. It is None with fewer than ten such windows.
    """
    found = []
    for each in find_mainshocks(earthquakes, region):
        size, end_us = earthquakes.magnitude(each.row), earthquakes.time_us[each.row] - 30 * DAY
        start_us = end_us - region.duration_us(size)
        if start_us >= earthquakes.time_us[0]:
            start = earthquakes.count_until(start_us)
            stop = earthquakes.count_until(end_us)
            nearby = earthquakes.tenths[earthquakes.near(each.row, region.radius_km(size), start, stop)]
            found.append((nearby >= earthquakes.tenths[each.row] - STRONG_SPAN_TENTHS).any())
    return round(float(np.mean(found)), 3) if len(found) >= 10 else None


def _error(tenths: Ints, steps: Floats) -> float:
    return completeness_error(tenths[best_recorded_rows(tenths, steps)])


def _over_time(events: Earthquakes, steps: Floats) -> list[Period]:
    count = min(max(len(events) // _EVENTS_EACH_PERIOD, 1), _MOST_PERIODS)
    return [
        Period(
            time=from_us(events.time_us[rows[len(rows) // 2]]),
            completeness=stepped_completeness_tenths(events.tenths[rows], steps[rows]) / 10,
            error=_error(events.tenths[rows], steps[rows]),
        )
        for rows in np.array_split(np.arange(len(events)), count)
    ]


def _cells(events: Earthquakes, steps: Floats) -> tuple[float, list[Cell]]:
    longitudes = in_one_piece(events.longitude)
    size = max(round(float(max(np.ptp(longitudes), np.ptp(events.latitude))) / _CELLS_ACROSS, 1), 0.1)
    groups = defaultdict(list)
    for event, cell in enumerate(zip(events.latitude // size, longitudes // size, strict=True)):
        groups[cell].append(event)
    return size, [
        Cell(
            latitude=(row + 0.5) * size,
            longitude=(column + 0.5) * size,
            completeness=stepped_completeness_tenths(events.tenths[group], steps[group]) / 10,
        )
        for (row, column), group in groups.items()
        if len(group) >= LEAST_EVENTS
    ]


def _reach_of_excess(after: Floats, before: Floats) -> float | None:
    """The distance or delay within which most of the excess over the time before the mainshock lies."""
    after = np.sort(after)
    excess = np.arange(1, len(after) + 1) - np.sort(before).searchsorted(after)
    if not len(after) or excess.max() < _LEAST_FOR_EXTENT:
        return None
    return float(after[np.argmax(excess >= _EXTENT_SHARE * excess.max())])


def _extent(earthquakes: Earthquakes, row: int) -> Extent | None:
    """Searched for as widely as any law reaches, since a cluster never outgrows the window that finds it."""
    size, time_us = earthquakes.magnitude(row), earthquakes.time_us[row]
    widest_km = max(windows.radius_km(law, size) for law in windows.RADIUS_LAWS)
    longest_us = round(max(windows.duration_days(law, size) for law in windows.DURATION_LAWS) * DAY)
    start, stop = (earthquakes.count_until(time_us + step) for step in (-longest_us, longest_us))
    near = earthquakes[earthquakes.near(row, widest_km, start, stop)]
    # Near a larger earthquake, the extent would be that one's.
    if near.tenths.max() > earthquakes.tenths[row]:
        return None
    days = (near.time_us - time_us) / DAY
    km = distance_km(earthquakes.latitude[row], earthquakes.longitude[row], near.latitude, near.longitude)
    radius_km = _reach_of_excess(km[(days > 0) & (days <= 7)], km[(days < 0) & (days >= -7)])
    if radius_km is None:
        return None
    inside = days[km <= radius_km]
    duration_days = _reach_of_excess(inside[inside > 0], -inside[inside < 0])
    return Extent(magnitude=size, radius_km=radius_km, duration_days=duration_days) if duration_days else None


def survey(catalog: Catalog, region: Region) -> Survey:
    """Measure what is needed to choose a region's settings from its catalogue.

    Mc is found by maximum curvature, for the whole region, over time and by place. The b-value is the
    maximum likelihood estimate b = log10(1 + Δ ÷ (mean magnitude − Mc)) ÷ Δ, where the step Δ is found from
    the magnitudes. The extent of a cluster is the radius in km, and the time in days, that hold 90% of its
    aftershocks after the background is taken off.
    """
    earthquakes = select_earthquakes(catalog, region)
    events = earthquakes[in_polygon(region.polygon, earthquakes.latitude, earthquakes.longitude)]
    if len(events) < LEAST_EVENTS:
        raise InputError(f"region {region.id} holds {len(events)} earthquakes; a survey needs {LEAST_EVENTS}")
    steps = steps_over_time(events.tenths)
    sizes, counts = np.unique(events.tenths, return_counts=True)
    cell_degrees, cells = _cells(events, steps)
    mainshocks = find_mainshocks(earthquakes, region)
    extents = [found for each in mainshocks if (found := _extent(earthquakes, each.row))]
    background_shares = {}
    for radius, duration in USUAL_WINDOWS:
        with_laws = region.model_copy(update={"radius_law": radius, "duration_law": duration})
        background_shares[f"{radius}, {duration}"] = background_share(earthquakes, with_laws)
    return Survey(
        region_name=region.title,
        events=len(events),
        completeness=stepped_completeness_tenths(events.tenths, steps) / 10,
        completeness_error=_error(events.tenths, steps),
        b_value=catalog_b_value(events.tenths, steps),
        coarse_steps=coarse_steps(events),
        magnitude_counts=list(zip((sizes / 10).tolist(), counts.tolist(), strict=True)),
        over_time=_over_time(events, steps),
        cell_degrees=cell_degrees,
        cells=cells,
        extents=extents,
        cautious_completeness=cautious_completeness(events),
        background_shares=background_shares,
        radius_laws={
            law: np.mean([each.radius_km <= windows.radius_km(law, each.magnitude) for each in extents])
            for law in windows.RADIUS_LAWS
            if extents
        },
        duration_laws={
            law: np.mean(
                [each.duration_days <= windows.duration_days(law, each.magnitude) for each in extents]
            )
            for law in windows.DURATION_LAWS
            if extents
        },
    )
