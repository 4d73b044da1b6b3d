"""Parameter files (fileinput_*.txt) and areas, as a region."""

import math
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from aftlight.errors import InputError
from aftlight.regions.region import Region
from aftlight.research.matlab.numbers import read_lines, read_numbers

# Each setting, and a phrase of the comment line above its value.
_HEADINGS = {
    "min_mainshock": "LOWER LIMIT ON MAINSHOCK",
    "duration_change": "DURATION FORM CHANGE",
    "radius": "SPATIAL SELECTION OF AFTERSHOCKS",
    "duration_below": "IFMM<THWT",
    "duration_above": "IFMM>=THWT",
    "area": "AREA FILE NAME",
    "depth": "MAXIMUM DEPTH",
    "start": "START TIME",
    "end": "END TIME",
    "change_year": "YEAR OF COMPLETENESS",
    "completeness_before": "MAGNITUDE BEFORE",
    "completeness_after": "AND FOLLOWING YEARS",
    "selection": "LABEL FOR CLUSTERS SELECTION",
    "intervals": "TIME INTERVALS VECTOR",
    "last_interval": "UPPERBOUND LIMIT",
    "foreshock_radii": "SPATIAL SELECTION OF FORESHOCKS",
    "foreshock_years": "TEMPORAL SELECTION OF FORESHOCKS",
}
_OPTIONAL = ("end", "selection", "last_interval", "foreshock_radii", "foreshock_years")


def _read_values(path: Path) -> dict[str, str]:
    values, heading = {}, ""
    for line in filter(None, map(str.strip, read_lines(path))):
        if line.startswith("%"):
            heading = "".join(line.upper().split())
            continue
        for key, phrase in _HEADINGS.items():
            if phrase.replace(" ", "") in heading:
                values[key] = str(path.parent / line) if key == "area" else line.rstrip(";")
        heading = ""
    return values


def read_area(path: Path) -> list[list[float]]:
    vertices = read_numbers(path)
    return vertices[:-1] if len(vertices) > 1 and vertices[0] == vertices[-1] else vertices


def read_matlab_region(paths: Sequence[Path], region_id: str) -> tuple[Region, list[str]]:
    """The region, and notes on what could not be carried over. Later files override earlier ones."""
    values = {key: value for path in paths for key, value in _read_values(path).items()}
    if missing := [phrase for key, phrase in _HEADINGS.items() if key not in values and key not in _OPTIONAL]:
        raise InputError(
            f"no value under: {'; '.join(missing)}. Give fileinput_nrt_class.txt, "
            "or fileinput_clus_identification.txt together with the training or testing file"
        )

    def numbers(key: str) -> list[float]:
        try:
            found = [float(cell) for cell in re.split(r"[\s,;]+", values[key].strip("[] "))]
        except ValueError:
            found = [math.nan]
        is_impossible_year = key in ("start", "change_year") and not 1 <= found[0] < 9999
        if is_impossible_year or not all(map(math.isfinite, found)):
            raise InputError(f"{_HEADINGS[key]}: {values[key]!r} is not a usable number")
        return found

    def number(key: str, default: float = math.inf) -> float:
        return numbers(key)[0] if key in values else default

    def era(year: float, completeness: str) -> dict[str, Any]:
        magnitudes = {"min_mainshock": number("min_mainshock"), "completeness": number(completeness)}
        return {"start": date(int(year), 1, 1), **magnitudes}

    if number("selection", 2) != 2:
        raise InputError("LABEL FOR CLUSTERS SELECTION: only 2, which is Mm − Mc ≥ 2, is supported")
    start, change = int(number("start")), int(number("change_year"))
    eras = [era(start, "completeness_before")] if start < change else []
    settings = {
        "id": region_id,
        "polygon": read_area(Path(values["area"])),
        "max_depth_km": number("depth"),
        "radius_law": values["radius"],
        "duration_law": (
            f"({values['duration_below']}) if M < {number('duration_change'):g} "
            f"else ({values['duration_above']})"
        ),
        "eras": [*eras, era(max(start, change), "completeness_after")],
        "intervals_hours": [
            round(days * 24, 6) for days in numbers("intervals") if days <= number("last_interval")
        ],
    }
    notes = (
        [f"a region has no END TIME ({values['end']}); cut the catalogue there"] if "end" in values else []
    )
    if (number("foreshock_radii", 1.5), number("foreshock_years", 0.082)) != (1.5, 0.082):
        notes.append("foreshocks are always those within 1.5 radii and 30 days; they affect no forecast")
    return Region.parse(settings, ", ".join(path.name for path in paths)), notes
