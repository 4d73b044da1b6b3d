"""Cluster files: kind, day, month, year, hour, minute, second, magnitude, latitude, longitude, depth."""

import hashlib
import math
import re
from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

from aftlight.basics.geo import wrap_longitude
from aftlight.basics.times import DAY
from aftlight.catalogs.catalog import Catalog, Event
from aftlight.catalogs.formats.dates import TimeReader
from aftlight.catalogs.formats.decode import decode_text, opened
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.errors import InputError, read_bytes
from aftlight.models.sequences.records import Quake
from aftlight.regions.earthquakes import Earthquakes, select_earthquakes
from aftlight.regions.region import Region
from aftlight.research.clusters.cluster import Cluster
from aftlight.research.clusters.research import research_set
from aftlight.research.matlab.numbers import format_row, numbered_rows
from aftlight.research.study import Study

_MAINSHOCK, _AFTERSHOCK, _STRONGEST, _SUMMARY, _FORESHOCK = range(5)
_WIDTH = 11


def _event(row: list[float], times: TimeReader) -> Event:
    _, day, month, year, hour, minute, second, magnitude, latitude, longitude, depth = row
    if not (abs(latitude) <= 90 and abs(longitude) <= 360 and abs(magnitude) <= 10):
        raise ValueError("the magnitude, latitude or longitude is impossible")
    time_us = times.from_parts(year, month, day, hour, minute, second)
    return Event(time_us, latitude, wrap_longitude(longitude), depth, magnitude)


def is_cluster_file(path: Path) -> bool:
    """It starts with a kind 0 row, whose width no catalogue format shares."""
    try:
        with opened(path) as file:
            head = decode_text(file.read(400))
    except InputError:
        return False
    cells = head.strip().partition("\n")[0].split()
    return len(cells) == _WIDTH and re.fullmatch(r"0(\.0*(e\+0+)?)?", cells[0]) is not None


def read_matlab_clusters(path: Path, region: Region) -> list[Cluster]:
    times = TimeReader(ReadOptions())
    groups: list[dict[float, list[Event]]] = []
    for line, row in numbered_rows(path):
        try:
            if len(row) != _WIDTH or row[0] not in range(5) or not (groups or row[0] == _MAINSHOCK):
                raise ValueError(
                    f"expected {_WIDTH} numbers, the first a kind from 0 to 4, after a kind 0 row"
                )
            if row[0] == _MAINSHOCK:
                groups.append({_MAINSHOCK: [], _AFTERSHOCK: [], _FORESHOCK: []})
            if row[0] in groups[-1]:
                groups[-1][row[0]].append(_event(row, times))
        except ValueError as error:
            raise InputError(f"{path}: line {line}: {error}") from error
    clusters = []
    for group in groups:
        main, after, before = (select_earthquakes(Catalog.of(events), region) for events in group.values())
        if len(main):
            clusters.append(Cluster(Quake.at(main, 0), after, before))
    return clusters


def study_of_cluster_file(path: Path, region: Region, seed: int = 0) -> Study:
    research = research_set(read_matlab_clusters(path, region), region)
    return Study(region, research, hashlib.sha256(read_bytes(path)).hexdigest(), seed=seed)


def _row(kind: int, quake: Quake) -> str:
    time = quake.time
    clock = (time.day, time.month, time.year, time.hour, time.minute, time.second + time.microsecond / 1e6)
    return format_row((kind, *clock, quake.magnitude, quake.latitude, quake.longitude, quake.depth_km))


def _rows(kind: int, events: Earthquakes) -> list[str]:
    return [_row(kind, Quake.at(events, row)) for row in range(len(events))]


def write_matlab_clusters(clusters: Iterable[Cluster], output: TextIO) -> None:
    for cluster in clusters:
        after = cluster.aftershocks
        if not len(after):
            continue
        strongest = int(after.tenths.argmax())
        days = round((after.time_us[strongest] - cluster.time_us) / DAY, 2)
        completeness = (cluster.measured_completeness, cluster.completeness_error)
        summary = (len(after), days, cluster.type == "A", *completeness)
        output.write(_row(_MAINSHOCK, cluster.mainshock))
        output.writelines(_rows(_AFTERSHOCK, after))
        output.write(_row(_STRONGEST, Quake.at(after, strongest)))
        output.write(format_row((_SUMMARY, *summary, *[math.nan] * 5)))
        output.writelines(_rows(_FORESHOCK, cluster.foreshocks))
