"""Clusters by windows of space and time."""

import numpy as np

from aftlight.regions.earthquakes import Earthquakes
from aftlight.regions.region import Region
from aftlight.research.clusters.cluster import Cluster, make_cluster, operative_position


def window_clusters(earthquakes: Earthquakes, region: Region) -> list[Cluster]:
    """Find clusters by windows, with hindsight (Gentili, Brondi and Di Giovambattista 2023).

    A cluster starts as the window of an earthquake at or above the era's threshold. While the newest window
    holds a larger earthquake, the window of its largest is added. No earthquake joins two clusters, and a
    lone one makes none. Clusters outside the polygon are returned too.
    """
    taken = np.zeros(len(earthquakes), dtype=bool)
    clusters = []
    for first in np.flatnonzero(earthquakes.tenths >= region.threshold_tenths(earthquakes.time_us)).tolist():
        if taken[first]:
            continue
        parts = [np.array([first])]
        centre = first
        while True:
            window = earthquakes.window(centre, region)
            window = window[~taken[window]]
            parts.append(window)
            if not len(window) or earthquakes.tenths[window].max() <= earthquakes.tenths[centre]:
                break
            centre = int(window[earthquakes.tenths[window].argmax()])
        members = np.unique(np.concatenate(parts))
        if len(members) > 1:
            taken[members] = True
            position = operative_position(earthquakes, members)
            aftershocks = members[position + 1 :]
            clusters.append(make_cluster(earthquakes, int(members[position]), aftershocks, region))
    return clusters
