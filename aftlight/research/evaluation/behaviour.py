"""What clusters of each type go on to do, counting aftershocks of at least Mm − 2."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from aftlight.basics.schema import Document
from aftlight.models.nestore.classify import ClusterType
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.regions.region import Region
from aftlight.research.clusters.cluster import Cluster


class Behaviour(Document):
    type: ClusterType
    duration_shares: list[float] = Field(description="Each cluster's last such aftershock, over its window.")
    counts: list[int]
    moment_ratios: list[float] = Field(description="Their summed moment over the mainshock's.")
    under_half_window: float
    fewer_than_three: float
    moment_under_a_tenth: float


def _measure(cluster: Cluster, region: Region) -> tuple[float, int, float]:
    counted = cluster.aftershocks[cluster.aftershocks.tenths >= cluster.tenths - FEATURE_SPAN_TENTHS]
    lasted_us = int(counted.time_us[-1]) - cluster.time_us if len(counted) else 0
    moment = float(np.sum(10 ** (0.15 * (counted.tenths - cluster.tenths))))
    return lasted_us / region.duration_us(cluster.mainshock.magnitude), len(counted), moment


def behaviours(clusters: Sequence[Cluster], region: Region) -> list[Behaviour]:
    """Describe what clusters of each type go on to do (Gentili and others 2025).

    Only aftershocks of at least Mm − 2 count. For each cluster the measures are their number, the time to
    the last as a share of the window, and their summed moment over the mainshock's, Σ 10^(1.5 (m − Mm)).
    """
    found = []
    for kind in ("A", "B"):
        if measures := [_measure(cluster, region) for cluster in clusters if cluster.type == kind]:
            durations, counts, moments = np.array(measures).T
            found.append(
                Behaviour(
                    type=kind,
                    duration_shares=durations.tolist(),
                    counts=counts.tolist(),
                    moment_ratios=moments.tolist(),
                    under_half_window=np.mean(durations < 0.5),
                    fewer_than_three=np.mean(counts < 3),
                    moment_under_a_tenth=np.mean(moments < 0.1),
                )
            )
    return found
