"""A feature's values over the clusters that take part at an interval."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

import numpy as np

from aftlight.basics.arrays import Bools, Floats
from aftlight.models.nestore.classify import ClusterType
from aftlight.models.nestore.features import FEATURES, FeatureName
from aftlight.regions.region import Region


class Example(Protocol):
    """What training needs to know of a cluster, however it was found."""

    @property
    def label(self) -> str: ...

    @property
    def type(self) -> ClusterType: ...

    def takes_part(self, hours: float) -> bool: ...

    def value(self, feature: FeatureName, hours: float) -> float | None: ...


AnyExample = TypeVar("AnyExample", bound=Example)


def region_features(region: Region) -> list[FeatureName]:
    """Give every feature but N2s, and that too if the region turns it on."""
    return [name for name in FEATURES if name != "N2s" or region.use_n2s]


def taking_part(clusters: Sequence[AnyExample], hours: float) -> list[AnyExample]:
    """Keep the clusters that have had no strong aftershock by the interval's end."""
    return [cluster for cluster in clusters if cluster.takes_part(hours)]


def are_type_a(clusters: Sequence[Example]) -> Bools:
    return np.array([cluster.type == "A" for cluster in clusters], dtype=bool)


def feature_values(clusters: Sequence[Example], feature: FeatureName, hours: float) -> Floats | None:
    """None where the feature is undefined at this interval."""
    values = [cluster.value(feature, hours) for cluster in clusters]
    return None if None in values else np.array(values, dtype=np.float64)
