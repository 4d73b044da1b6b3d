"""REPENESE: finding outliers before training (Gentili and others 2025)."""

from collections.abc import Sequence

import numpy as np

from aftlight.basics.arrays import Bools, Ints
from aftlight.models.nestore.classify import EQUAL_WITHIN
from aftlight.models.nestore.samples import (
    AnyExample,
    Example,
    are_type_a,
    feature_values,
    region_features,
    taking_part,
)
from aftlight.regions.region import Region

# Both are part of the method (Gentili and others 2025).
_LEAST_TYPE_A = 5
_NEIGHBOURING_VALUES = 5


def _is_relevant(ranks: Ints, is_a: Bools) -> bool:
    """Whether some threshold gives recall > 0.5, false positive rate < 0.5 and precision > 0.5."""
    size = ranks.max() + 1
    hits, false_alarms = (np.bincount(ranks[side], minlength=size)[::-1].cumsum() for side in (is_a, ~is_a))
    has_recall = 2 * hits > is_a.sum()
    has_few_false_alarms = 2 * false_alarms < (~is_a).sum()
    has_precision = hits > false_alarms
    return bool((has_recall & has_few_false_alarms & has_precision).any())


def _is_suspect(position: int, ranks: Ints, is_a: Bools) -> bool:
    """Whether a cluster's own class is no more common among its neighbours than in the whole set."""
    steps = (ranks - ranks[position]) * (1 if is_a[position] else -1)
    neighbours = (steps >= 0) & (steps <= _NEIGHBOURING_VALUES)
    neighbours[position] = False
    own_class = is_a == is_a[position]
    alike = (neighbours & own_class).sum()
    return bool(neighbours.any() and alike * len(ranks) <= own_class.sum() * neighbours.sum())


def find_outliers(clusters: Sequence[AnyExample], region: Region) -> list[AnyExample]:
    """Find the clusters to leave out of training, by REPENESE (Gentili and others 2025).

    Each relevant feature is examined at each interval that has at least 5 type A clusters. A cluster's
    neighbours have its own value or one of the next five distinct values, upward for type A and downward
    for type B. It is suspect if its own class is no more common among them than in the whole set. An
    outlier was examined at least once, and was suspect every time.
    """
    always_suspect: dict[Example, bool] = {}
    for hours in region.intervals_hours:
        members = taking_part(clusters, hours)
        is_a = are_type_a(members)
        if is_a.sum() < _LEAST_TYPE_A:
            continue
        for feature in region_features(region):
            values = feature_values(members, feature, hours)
            if values is None:
                continue
            ordered = np.sort(values)
            # Equal values share a rank, and each next distinct value has the next.
            ranks = ordered[1:][np.diff(ordered) > EQUAL_WITHIN].searchsorted(values, side="right")
            if _is_relevant(ranks, is_a):
                for position, cluster in enumerate(members):
                    so_far = always_suspect.get(cluster, True)
                    always_suspect[cluster] = so_far and _is_suspect(position, ranks, is_a)
    return [cluster for cluster in clusters if always_suspect.get(cluster)]
