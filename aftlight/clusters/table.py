"""Clusters as CSV."""

from typing import TextIO

from aftlight.clusters.research import ResearchSet, completeness_of
from aftlight.formats.export import write_table
from aftlight.region import Region

_HEADINGS = ("mainshock_time", "magnitude", "aftershocks", "type")
_DETAILS = ("latitude", "longitude", "foreshocks", "dm", "completeness", "completeness_error", "removed_by")


def write_clusters(research: ResearchSet, region: Region, output: TextIO, *, every: bool = False) -> None:
    rows = []
    for cluster, rule in zip(research.found, research.removed_by, strict=True):
        row: tuple[object, ...] = (
            cluster.label,
            cluster.mainshock.magnitude,
            len(cluster.aftershocks),
            cluster.type,
        )
        if every:
            dm, error = cluster.dm_tenths, cluster.completeness_error
            row += (cluster.mainshock.latitude, cluster.mainshock.longitude, len(cluster.foreshocks))
            row += (dm and dm / 10, completeness_of(cluster, region), error and round(error, 2), rule)
        if every or rule is None:
            rows.append(row)
    write_table(output, _HEADINGS + _DETAILS if every else _HEADINGS, rows)
