"""An outlook's simulated catalogues in space and time, and CSEP's format for them."""

from dataclasses import dataclass
from typing import TextIO

import numpy as np

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.geo import places_at
from aftlight.basics.times import DAY
from aftlight.catalogs.magnitudes import tenths
from aftlight.errors import InputError
from aftlight.models.outlooks import kernels
from aftlight.models.outlooks.places import CELL_WIDTH, EAST, IN_CIRCLE, NORTH
from aftlight.models.outlooks.simulation import simulate
from aftlight.models.outlooks.table import Issue

# These are Aftlight's own choices. A small trial shows whether the catalogues would be too large to hold.
_TRIAL_CATALOGS = 200
_MOST_EVENTS = 10_000_000
_ROWS_EACH_WRITE = 100_000
# For a mainshock whose depth is unknown.
_USUAL_DEPTH_KM = 10.0
# The kernel around a simulated earthquake of size Mm, in radii. It narrows with the rupture's length.
_WIDTH_AT_MAINSHOCK = 0.2


@dataclass(frozen=True, eq=False)
class SimulatedCatalogs:
    """The events of `count` simulated catalogues, in order of catalogue and then of time."""

    count: int
    catalog: Ints
    time_us: Ints
    latitude: Floats
    longitude: Floats
    magnitude: Floats
    # Depth is not modelled, so every event has the mainshock's.
    depth_km: float
    # How many catalogues were stopped at the limit on their size.
    stopped: int = 0

    @property
    def warning(self) -> str | None:
        """Say how many catalogues were cut short, if any were, and what that means."""
        if not self.stopped:
            return None
        return (
            f"{self.stopped:,} of {self.count:,} simulated catalogues reached the limit on the size of a "
            "cascade, and were cut short. They are the most active ones, and they lack some of their "
            "earthquakes, large ones too. So the mean count and the highest counts are too low. Fewer days "
            "make this rarer."
        )

    def write_csep(self, output: TextIO) -> None:
        """As CSEP's catalogue-based forecast. An empty catalogue is a row with only its number."""
        output.write("lon,lat,mag,time_string,depth,catalog_id,event_id\n")
        following = 0
        columns = self.longitude, self.latitude, self.magnitude, self.catalog
        for start in range(0, len(self.catalog), _ROWS_EACH_WRITE):
            rows = slice(start, start + _ROWS_EACH_WRITE)
            times = np.datetime_as_string(self.time_us[rows].astype("datetime64[us]")).tolist()
            events = zip(times, *(each[rows].tolist() for each in columns), strict=True)
            for row, (time, east, north, size, catalog) in enumerate(events, start):
                output.writelines(f",,,,,{empty},\n" for empty in range(following, catalog))
                output.write(f"{east:.4f},{north:.4f},{size:.1f},{time},{self.depth_km:g},{catalog},{row}\n")
                following = catalog + 1
        output.writelines(f",,,,,{empty},\n" for empty in range(following, self.count))


def simulate_catalogs(
    issue: Issue, days: float, count: int, min_magnitude: float | None = None
) -> SimulatedCatalogs:
    """Simulate what may follow in a sequence's circle, for some days from its outlook.

    An event that the past triggers is placed by the outlook's map. One that a simulated event triggers is
    placed by a kernel around that one. By default, magnitudes start at the least that triggers others.
    """
    observed = issue.observed
    fit = issue.fit
    least = fit.least_trigger if min_magnitude is None else tenths(min_magnitude) - observed.tenths
    trial_levels = np.array([min(least, fit.least_trigger)])
    trial = simulate(fit, issue.correction, [days], trial_levels, _TRIAL_CATALOGS)
    if trial.counts.mean() * count > _MOST_EVENTS:
        raise InputError(
            f"the catalogues would hold over {_MOST_EVENTS:,} events; ask for "
            f"fewer, or for a larger magnitude"
        )
    simulated = simulate(fit, issue.correction, [days], np.zeros(0, np.int64), count, listed_from=least)
    events = simulated.events
    catalog, event_days, sizes, _ = events.T
    density = issue.places.grid[IN_CIRCLE]
    cells = np.column_stack([EAST[IN_CIRCLE], NORTH[IN_CIRCLE], density.cumsum() / density.sum()])
    random = np.random.default_rng(2)
    east, north = kernels.place_events(random, events, cells, CELL_WIDTH, _WIDTH_AT_MAINSHOCK)
    rows = np.flatnonzero(sizes >= least)
    # The time adds less than 1, so this orders by catalogue and then by time.
    rows = rows[np.argsort(catalog[rows] + event_days[rows] / (days + 1), kind="stable")]
    main = observed.mainshock
    east_km = east[rows] * observed.radius_km
    north_km = north[rows] * observed.radius_km
    latitude, longitude = places_at(main.latitude, main.longitude, east_km, north_km)
    return SimulatedCatalogs(
        count=count,
        catalog=catalog[rows].astype(np.int64),
        time_us=observed.now_us + (event_days[rows] * DAY).astype(np.int64),
        latitude=latitude,
        longitude=(longitude + 180) % 360 - 180,
        magnitude=(observed.tenths + sizes[rows]) / 10,
        depth_km=_USUAL_DEPTH_KM if main.depth_km is None else main.depth_km,
        stopped=round(float(simulated.runaways[0]) * count),
    )
