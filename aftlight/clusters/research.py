"""The research set: the clusters that the papers train and test on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aftlight.clusters.cluster import Cluster
from aftlight.geo import in_polygon
from aftlight.magnitudes import tenths
from aftlight.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.region import Region

# In the order in which they are applied.
RULES = {
    "outside_region": "o-mainshock outside the polygon or the eras",
    "no_aftershock": "no aftershock of at least Mm − 3",
    "incomplete": "Mm − Mc below 2",
    "ambiguous": "Dm from 0.8 to 1.2",
}


@dataclass(frozen=True)
class ResearchSet:
    found: Sequence[Cluster]
    # For each cluster found, the first rule that removed it.
    removed_by: Sequence[str | None]

    @cached_property
    def clusters(self) -> list[Cluster]:
        return [cluster for cluster, rule in zip(self.found, self.removed_by, strict=True) if rule is None]

    @property
    def counts(self) -> dict[str, int]:
        type_a = sum(cluster.type == "A" for cluster in self.clusters)
        removed = {rule: self.removed_by.count(rule) for rule in RULES}
        kept = {"kept": len(self.clusters), "type_a": type_a, "type_b": len(self.clusters) - type_a}
        return {"found": len(self.found), **removed, **kept}

    def explain(self) -> str:
        counts = self.counts
        lines = [f"{counts['found']} clusters found"]
        lines += [f"{counts[rule]:>6} removed: {words}" for rule, words in RULES.items()]
        lines += [
            f"{counts['kept']} in the research set: {counts['type_a']} type A, {counts['type_b']} type B"
        ]
        return "\n".join(lines)


def completeness_of(cluster: Cluster, region: Region) -> float:
    measured = cluster.measured_completeness
    return region.era_at(cluster.time_us).completeness if measured is None else measured


def _removing_rule(cluster: Cluster, in_region: bool, region: Region) -> str | None:
    dm = cluster.dm_tenths
    if not in_region or cluster.time_us < region.eras[0].start_us:
        return "outside_region"
    if dm is None or dm > 30:
        return "no_aftershock"
    if cluster.tenths - tenths(completeness_of(cluster, region)) < FEATURE_SPAN_TENTHS:
        return "incomplete"
    return "ambiguous" if 8 <= dm <= 12 else None


def research_set(found: Sequence[Cluster], region: Region) -> ResearchSet:
    """Choose the clusters that the papers train and test on (Gentili, Brondi and Di Giovambattista 2023).

    A cluster is kept if its mainshock is in the polygon, it has an aftershock of at least Mm − 3, and Mm −
    Mc is at least 2. It is left out if Dm, which is Mm less the largest aftershock's magnitude, is from 0.8
    to 1.2, because its type is then uncertain.
    """
    places = np.array([(each.mainshock.latitude, each.mainshock.longitude) for each in found]).reshape(-1, 2)
    inside = in_polygon(region.polygon, places[:, 0], places[:, 1]).tolist()
    return ResearchSet(found, [_removing_rule(*pair, region) for pair in zip(found, inside, strict=True)])
