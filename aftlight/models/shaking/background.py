"""The long-term rate of earthquakes, from earlier years."""

import numpy as np
from scipy.spatial import KDTree

from aftlight.basics.arrays import Floats, Ints
from aftlight.basics.coverage import Coverage
from aftlight.basics.geo import points_km
from aftlight.basics.times import DAY, YEAR
from aftlight.models.shaking.exceedance import LEAST_MAGNITUDE
from aftlight.models.shaking.sources import NO_CAUSE, Sources
from aftlight.regions.earthquakes import Earthquakes

# These are Aftlight's own choices.
HISTORY_YEARS = 25
# A running sequence must not count as usual, so the history ends this long ago.
_RECENT_US = YEAR
# A year counts if this share of it has been read.
_LEAST_KNOWN_SHARE = 0.9
# Earthquakes this close in space and time share the weight of one.
_CLUSTER_KM = 30
_CLUSTER_DAYS = 30
_COUNTED_EACH_YEAR = 50
_NEIGHBOUR = 2
_NARROWEST_KM = 5
_WIDEST_KM = 100
# The share of the usual rate that no recent earthquake triggers.
_UNTRIGGERED_SHARE = 0.6


def _known_years(coverage: Coverage, now_us: int) -> Floats:
    """For each earlier year, the latest first, the share that was read, or 0 if too little was."""
    ends_us = now_us - _RECENT_US - YEAR * np.arange(HISTORY_YEARS)
    spans = (coverage.within(each - YEAR, each).spans for each in ends_us.tolist())
    shares = np.array([sum(end - start for start, end in each) / YEAR for each in spans])
    return np.where(shares >= _LEAST_KNOWN_SHARE, shares, 0)


def _cluster_sizes(quakes: Earthquakes) -> Floats:
    """For each earthquake, how many lie near it in space and time, itself included."""
    time_km = quakes.time_us / (_CLUSTER_DAYS * DAY) * _CLUSTER_KM
    points = np.column_stack([points_km(quakes.latitude, quakes.longitude), time_km])
    return np.asarray(KDTree(points).query_ball_point(points, _CLUSTER_KM, return_length=True, workers=-1))


def _median_year(quakes: Earthquakes, floors: Floats, years_back: Ints, known: Floats) -> float:
    """Estimate the median year's number of at least M4.5, from about its 50 largest earthquakes.

    They are nearest to the sizes that do damage, so the count leans least on b = 1.
    """
    magnitudes = quakes.tenths / 10
    counted = min(_COUNTED_EACH_YEAR * int(np.count_nonzero(known)), len(quakes))
    floors = np.maximum(floors, np.sort(magnitudes)[-counted])
    worth = (magnitudes >= floors) * 10 ** (floors - LEAST_MAGNITUDE)
    return float(np.median(np.bincount(years_back, worth, HISTORY_YEARS)[known > 0] / known[known > 0]))


def background_sources(
    quakes: Earthquakes, floors: Floats, coverage: Coverage, now_us: int
) -> Sources | None:
    """Estimate the usual rate by smoothing earlier earthquakes. None if no whole earlier year is known.

    `floors` has the magnitude from which the catalogue is complete, at each earthquake's time. With b = 1,
    one earthquake stands for 10^(floor − 4.5) of at least M4.5. The total is that of the median year, so one
    great sequence does not raise it. It is shared among the earthquakes, and those of a cluster share one
    part. Each is spread as widely as the distance to its second neighbour.
    """
    known = _known_years(coverage, now_us)
    years_back = (now_us - _RECENT_US - quakes.time_us) // YEAR
    is_used = np.isin(years_back, np.flatnonzero(known))
    if not is_used.any():
        return None
    quakes = quakes[is_used]
    worth = 10 ** (floors[is_used] - LEAST_MAGNITUDE)
    weights = worth / _cluster_sizes(quakes)
    # Where most years have none, the independent earthquakes' own rate is the higher figure.
    each_year = max(
        _median_year(quakes, floors[is_used], years_back[is_used], known), weights.sum() / known.sum()
    )
    usual = weights / weights.sum() * each_year * DAY / YEAR
    points = points_km(quakes.latitude, quakes.longitude)
    # Each point is its own nearest neighbour.
    gaps_km = KDTree(points).query(points, [_NEIGHBOUR + 1])[0][:, 0]
    nothing = np.zeros(len(quakes))
    return Sources(
        latitude=quakes.latitude,
        longitude=quakes.longitude,
        depth_km=quakes.depth_km,
        width_km=gaps_km.clip(_NARROWEST_KM, _WIDEST_KM),
        usual=usual,
        background=usual * _UNTRIGGERED_SHARE,
        productivity=nothing,
        age_days=nothing,
        cause=np.full(len(quakes), NO_CAUSE),
    )
