"""Orthogonal regression between two magnitude scales."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.basics.schema import Document
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.read import read_catalog
from aftlight.catalogs.magnitude_types import scale_key
from aftlight.errors import InputError


class Regression(Document):
    """y = slope × x + intercept."""

    slope: float
    intercept: float
    pairs: int
    residual_deviation: float
    # Standard errors, from resampling the pairs.
    slope_error: float = 0
    intercept_error: float = 0


def _line(x: Floats, y: Floats) -> tuple[float, float] | None:
    covariance = np.cov(x, y)
    if abs(covariance[0, 1]) < 1e-12:
        return None
    across, up = np.linalg.eigh(covariance).eigenvectors[:, -1]
    return up / across, y.mean() - up / across * x.mean()


def resampled_lines(x: Floats, y: Floats) -> Floats:
    """Give the slope and the intercept for each of 200 bootstrap samples of the pairs."""
    random = np.random.default_rng(0)
    samples = (random.integers(len(x), size=len(x)) for _ in range(200))
    return np.array([line for rows in samples if (line := _line(x[rows], y[rows]))])


def orthogonal_regression(x: Floats, y: Floats) -> Regression:
    """Fit y = slope × x + intercept between two magnitude scales.

    The line has the least sum of squared perpendicular distances, which assumes that both scales are
    equally uncertain. Its direction is the first principal axis of the pairs. Caravella and Gentili (2026)
    convert New Zealand's magnitudes in this way. The intercept and the residual deviation are in magnitude
    units.
    """
    if len(x) < 3 or (line := _line(x, y)) is None:
        raise InputError(f"{len(x)} events have both magnitudes; at least 3 that vary together are needed")
    (slope, intercept), errors = line, resampled_lines(x, y).std(axis=0)
    return Regression(
        slope=slope,
        intercept=intercept,
        pairs=len(x),
        residual_deviation=np.std(y - slope * x - intercept, ddof=2),
        slope_error=errors[0],
        intercept_error=errors[1],
    )


def read_magnitudes(path: Path, name: str, options: ReadOptions) -> dict[tuple[int, float, float], float]:
    """Magnitudes by origin, from the column with this heading, or else those of this type."""
    with suppress(InputError):
        by_heading = read_catalog(path, replace(options, columns={**options.columns, "magnitude": name}))
        if by_heading.format in ("CSV", "xlsx", "Parquet"):
            return {event[:3]: event.magnitude for event in by_heading.catalog}
    return {
        event[:3]: value
        for event in read_catalog(path, options).catalog
        for kind, value in {**event.details.magnitudes, event.magnitude_type: event.magnitude}.items()
        if scale_key(kind) == scale_key(name)
    }
