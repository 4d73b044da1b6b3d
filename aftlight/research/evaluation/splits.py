"""Dividing clusters into training and test sets."""

from collections.abc import Sequence
from datetime import datetime
from typing import Literal

import numpy as np

from aftlight.basics.times import from_us, to_us
from aftlight.errors import InputError
from aftlight.research.clusters.cluster import Cluster

SplitName = Literal["kfold", "chronological", "autotest"]
Fold = tuple[list[Cluster], list[Cluster]]


def stratified_folds(clusters: Sequence[Cluster], count: int, seed: int) -> list[Fold]:
    """Divide clusters at random into folds that each have the same mix of types (Caravella and Gentili
    2026).

    The result has a pair for each fold: the clusters to train on, and those to test on.
    """
    if count < 2:
        raise InputError("folds: at least 2 are needed")
    shuffled = [clusters[at] for at in np.random.default_rng(seed).permutation(len(clusters))]
    fold_of = {each: at % count for at, each in enumerate(sorted(shuffled, key=lambda each: each.type))}
    training = [[each for each in clusters if fold_of[each] != fold] for fold in range(count)]
    test = [[each for each in clusters if fold_of[each] == fold] for fold in range(count)]
    return list(zip(training, test, strict=True))


def default_split_time(clusters: Sequence[Cluster]) -> datetime:
    """Leaves the last third of the clusters for testing."""
    if not clusters:
        raise InputError("the research set is empty, so there is no time at which to split it")
    return from_us(sorted(cluster.time_us for cluster in clusters)[2 * len(clusters) // 3])


def chronological_fold(clusters: Sequence[Cluster], split_at: datetime) -> Fold:
    earlier = [cluster for cluster in clusters if cluster.time_us < to_us(split_at)]
    return earlier, [cluster for cluster in clusters if cluster.time_us >= to_us(split_at)]
