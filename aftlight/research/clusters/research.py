"""The research set: the clusters that the papers train and test on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aftlight.basics.geo import in_polygon
from aftlight.catalogs.magnitudes import tenths
from aftlight.models.nestore.classify import ClusterType
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.regions.region import Region
from aftlight.research.clusters.cluster import Cluster

# Limits on Dm, in tenths (Gentili, Brondi and Di Giovambattista 2023). Near Dm = 1, the type is uncertain.
_LARGEST_DM = 30
_AMBIGUOUS_DM = range(8, 13)
# In the order in which they are applied.
RULES = {
    "outside_region": "o-mainshock outside the polygon or the eras",
    "no_aftershock": "no aftershock of at least Mm − 3",
    "incomplete": "Mm − Mc below 2",
    "ambiguous": "Dm from 0.8 to 1.2",
    "unfinished": "no strong aftershock yet, and the window outlasts the catalogue",
}


@dataclass(frozen=True)
class ResearchSet:
    found: Sequence[Cluster]
    # For each cluster found, the first rule that removed it.
    removed_by: Sequence[str | None]
    end_us: int | None = None

    @cached_property
    def clusters(self) -> list[Cluster]:
        return [cluster for cluster, rule in zip(self.found, self.removed_by, strict=True) if rule is None]

    @property
    def counts(self) -> dict[str, int]:
        type_a = sum(cluster.type == "A" for cluster in self.clusters)
        removed = {rule: self.removed_by.count(rule) for rule in RULES}
        kept = {"kept": len(self.clusters), "type_a": type_a, "type_b": len(self.clusters) - type_a}
        return {"found": len(self.found), **removed, **kept}

    def mean_dm(self, kind: ClusterType | None = None) -> tuple[float, float] | None:
        """Give the mean of Dm and its standard deviation, for one type or for both."""
        chosen = [each for each in self.clusters if kind in (None, each.type)]
        values = [each.dm_tenths / 10 for each in chosen if each.dm_tenths is not None]
        if len(values) < 2:
            return None
        return round(float(np.mean(values)), 3), round(float(np.std(values, ddof=1)), 3)

    def explain(self) -> str:
        counts = self.counts
        removed = [f"{counts[rule]:>6} removed: {words}" for rule, words in RULES.items()]
        kept = f"{counts['kept']} in the research set: {counts['type_a']} type A, {counts['type_b']} type B"
        return "\n".join([f"{counts['found']} clusters found", *removed, kept])


def completeness_of(cluster: Cluster, region: Region) -> float:
    """Give the Mc measured from a cluster's aftershocks, or its era's if they are too few."""
    measured = cluster.measured_completeness
    return region.era_at(cluster.time_us).completeness if measured is None else measured


def is_unfinished(cluster: Cluster, region: Region, end_us: int | None) -> bool:
    """Whether its type is still unknown when the catalogue ends."""
    if end_us is None or cluster.type == "A" or region.research.keep_unfinished:
        return False
    return cluster.time_us + region.duration_us(cluster.mainshock.magnitude) > end_us


def _removing_rule(cluster: Cluster, in_region: bool, region: Region, end_us: int | None) -> str | None:
    dm = cluster.dm_tenths
    if not in_region or cluster.time_us < region.eras[0].start_us:
        return "outside_region"
    if dm is None or dm > _LARGEST_DM:
        return "no_aftershock"
    if cluster.tenths - tenths(completeness_of(cluster, region)) < FEATURE_SPAN_TENTHS:
        return "incomplete"
    if dm in _AMBIGUOUS_DM and not region.research.keep_ambiguous:
        return "ambiguous"
    return "unfinished" if is_unfinished(cluster, region, end_us) else None


def research_set(found: Sequence[Cluster], region: Region, end_us: int | None = None) -> ResearchSet:
    """Choose the clusters that the papers train and test on (Gentili, Brondi and Di Giovambattista 2023).

    A cluster is kept if its mainshock is in the polygon, it has an aftershock of at least Mm − 3, and Mm − Mc
    is at least 2. It is left out if Dm, which is Mm less the largest aftershock's magnitude, is from 0.8 to
    1.2, because its type is then uncertain. With `end_us`, the time at which the catalogue ends, a quiet
    cluster is also left out if its window is still open then. The papers' package counts that one as type B.
    """
    places = np.array([(each.mainshock.latitude, each.mainshock.longitude) for each in found]).reshape(-1, 2)
    inside = in_polygon(region.polygon, places[:, 0], places[:, 1]).tolist()
    removed_by = [_removing_rule(*pair, region, end_us) for pair in zip(found, inside, strict=True)]
    return ResearchSet(found, removed_by, end_us)
