"""Clusters as CSV."""

from typing import TextIO

from aftlight.basics.schema import plain_number
from aftlight.catalogs.formats.export import write_table
from aftlight.models.nestore.features import FEATURES
from aftlight.regions.region import Region
from aftlight.research.clusters.research import ResearchSet, completeness_of, is_unfinished

_HEADINGS = ("mainshock_time", "magnitude", "aftershocks", "type")
_DETAILS = ("latitude", "longitude", "foreshocks", "dm", "completeness", "completeness_error", "removed_by")


def write_clusters(research: ResearchSet, region: Region, output: TextIO, *, every: bool = False) -> None:
    """Write a row for each cluster of the research set. `every` adds the removed ones, and more columns."""
    rows = []
    for cluster, rule in zip(research.found, research.removed_by, strict=True):
        kind = None if is_unfinished(cluster, region, research.end_us) else cluster.type
        row: list[object] = [cluster.label, cluster.mainshock.magnitude, len(cluster.aftershocks), kind]
        if every:
            dm = cluster.dm_tenths
            error = cluster.completeness_error
            row += (cluster.mainshock.latitude, cluster.mainshock.longitude, len(cluster.foreshocks))
            row += (dm and dm / 10, completeness_of(cluster, region), error and round(error, 2), rule)
        if every or rule is None:
            rows.append(row)
    write_table(output, _HEADINGS + _DETAILS if every else _HEADINGS, rows)


def write_features(research: ResearchSet, region: Region, output: TextIO) -> None:
    """A row for each cluster of the research set and each interval in which it takes part."""
    rows = []
    for each in research.clusters:
        of_cluster = (each.label, each.mainshock.magnitude, each.type, (each.dm_tenths or 0) / 10)
        for hours in filter(each.takes_part, region.intervals_hours):
            rows.append((*of_cluster, plain_number(hours), *(each.value(name, hours) for name in FEATURES)))
    write_table(output, ("mainshock_time", "magnitude", "type", "dm", "interval_hours", *FEATURES), rows)


def cluster_summary(research: ResearchSet) -> dict[str, object]:
    """Give the research set's counts, and the mean and deviation of Dm by type."""
    means = {"all": research.mean_dm(), "A": research.mean_dm("A"), "B": research.mean_dm("B")}
    dm = {name: found and {"mean": found[0], "deviation": found[1]} for name, found in means.items()}
    return {**research.counts, "dm": dm}
