"""Each feature's values for the two types of cluster, beside its threshold."""

from collections.abc import Sequence

from pydantic import Field

from aftlight.basics.schema import Document, Hours
from aftlight.models.nestore.features import FEATURES, FeatureName
from aftlight.models.nestore.model import NestoreModel
from aftlight.regions.region import Region
from aftlight.research.clusters.cluster import Cluster


class FeatureValues(Document):
    name: FeatureName
    hours: Hours = Field(
        description="The first interval at which the model uses it, or at which it has values."
    )
    threshold: float | None
    type_a: list[float]
    type_b: list[float]


def feature_values(clusters: Sequence[Cluster], model: NestoreModel, region: Region) -> list[FeatureValues]:
    found = []
    for name in FEATURES:
        used = [each.features[name] for each in model.intervals if name in each.features]
        for hours in [used[0].measured_at_hours] if used else region.intervals_hours:
            values = [(each.type, each.value(name, hours)) for each in clusters if each.takes_part(hours)]
            type_a = [value for kind, value in values if kind == "A" and value is not None]
            type_b = [value for kind, value in values if kind == "B" and value is not None]
            if (type_a or type_b) and (used or name != "N2s" or region.use_n2s):
                threshold = used[0].threshold if used else None
                found.append(
                    FeatureValues(name=name, hours=hours, threshold=threshold, type_a=type_a, type_b=type_b)
                )
                break
    return found
