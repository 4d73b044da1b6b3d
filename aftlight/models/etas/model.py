"""ETAS parameters, and a fitted model as it is stored in JSON."""

import math
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from aftlight.basics.arrays import Floats
from aftlight.basics.geo import distance_km
from aftlight.basics.model_file import ModelFile
from aftlight.basics.schema import Document
from aftlight.models.rates.reasenberg_jones import omori_integral

# How many times each earthquake's parent is drawn (Gentili and others 2025).
DRAWS = 10
# Aftlight's own choice: a Gaussian counts as 0 beyond so many widths.
KERNEL_REACH = 4
_MINUTE_DEGREES = 1 / 60


class Parameters(Document):
    """The parameters of space-time ETAS (Zhuang, Ogata and Vere-Jones 2002).

    An earthquake that is m magnitude units above the completeness adds this rate, per day and km², at a
    delay of t days and a distance of r km:

        k e^(alpha m) × (1 + t/c)^−p / c × (q − 1) / (π σ) × (1 + r²/σ)^−q, where σ = d e^(gamma m)
    """

    k: float = Field(gt=0)
    alpha: float = Field(ge=-10, le=10)
    c_days: float = Field(gt=0)
    p: float = Field(gt=0, le=10)
    d_km2: float = Field(gt=0)
    gamma: float = Field(ge=-10, le=10)
    q: float = Field(gt=1, le=100)

    def productivity(self, excess: Floats) -> Floats:
        """Give k e^(alpha m), where m is the magnitude's excess over the completeness."""
        return self.k * np.exp(self.alpha * excess)

    def spread_km2(self, excess: Floats) -> Floats:
        """Give σ = d e^(gamma m), the squared width of the spatial kernel."""
        return self.d_km2 * np.exp(self.gamma * excess)

    def decay_between(self, start_days: Floats | float, end_days: Floats | float) -> Floats:
        """Integrate the time kernel, (1 + t/c)^−p / c, between two delays."""
        integral = omori_integral(start_days, end_days, self.p, self.c_days)
        return np.asarray(integral * self.c_days ** (self.p - 1))

    def rate(self, excess: Floats, days: Floats, squared_km: Floats) -> Floats:
        """Give the rate that one earthquake adds, per day and km², at a delay and a squared distance."""
        spread = self.spread_km2(excess)
        in_space = (self.q - 1) / (math.pi * spread) * (1 + squared_km / spread) ** -self.q
        per_day = self.productivity(excess) * (1 + days / self.c_days) ** -self.p / self.c_days
        return np.asarray(per_day * in_space)


def gaussian_density(km: Floats, width_km: Floats) -> Floats:
    """Give exp(−r² ÷ 2w²) ÷ 2πw², per km², at a distance r from a Gaussian of width w."""
    density = np.exp(-0.5 * (km / width_km) ** 2) / (2 * math.pi * width_km**2)
    return np.where(km <= KERNEL_REACH * width_km, density, 0)


class RoundedPlaces(Document):
    """The earthquakes whose places were rounded to one size of cell, and were spread within it."""

    cell_degrees: float
    events: int = Field(description="At or above the completeness, the burn-in included.")

    @property
    def cell_in_words(self) -> str:
        return (
            "whole minutes" if math.isclose(self.cell_degrees, _MINUTE_DEGREES) else f"{self.cell_degrees:g}°"
        )


class FitReport(Document):
    events: int = Field(description="At or above the completeness, after the burn-in.")
    burn_in_days: float
    iterations: int
    log_likelihood: float
    background_share: float
    branching_ratio: float = Field(description="An average event's offspring, over the catalogue's length.")
    standard_errors: dict[str, float]
    pairs: int
    pruned_below: float = Field(description="No pair was dropped that adds more than this, per day and km².")
    pruned_share: float = Field(description="Of the expected offspring, the share in dropped pairs.")
    rounded_places: tuple[RoundedPlaces, ...] = Field((), description="Empty if no place was spread.")

    @property
    def warning(self) -> str | None:
        """Say which places were spread, if any were, and what that means."""
        if not self.rounded_places:
            return None
        cells = (f"{each.cell_in_words} ({each.events:,} earthquakes)" for each in self.rounded_places)
        return (
            f"places are rounded to {', '.join(cells)}, so ETAS spread them evenly within their cells; "
            "the fitted aftershock zones are therefore wider than the true ones"
        )


class EtasModel(ModelFile):
    kind: Literal["etas"]
    completeness: float
    parameters: Parameters
    fit: FitReport
    least_background: float = Field(gt=0, description="Per day and km², added everywhere.")
    background: tuple[tuple[float, float, float, float], ...] = Field(
        min_length=1, description="Gaussian kernels: latitude, longitude, width in km, and events a day."
    )

    @property
    def usable(self) -> bool:
        return True

    @cached_property
    def _kernels(self) -> tuple[Floats, ...]:
        return tuple(np.array(self.background).T)

    def background_at(self, latitude: float, longitude: float) -> float:
        """Give the background rate at a place, per day and km²."""
        latitudes, longitudes, widths, rates = self._kernels
        density = gaussian_density(distance_km(latitude, longitude, latitudes, longitudes), widths)
        return float(rates @ density) + self.least_background

    def describe(self) -> str:
        fit = self.fit
        values = (f"{name} {value:.4g} ± {fit.standard_errors[name]:.2g}" for name, value in self.parameters)
        return (
            f"ETAS converged in {fit.iterations} iterations on {fit.events} events "
            f"from M{self.completeness}\n"
            f"  {', '.join(values)}\n"
            f"  branching ratio {fit.branching_ratio:.2f}, background {fit.background_share:.0%}; "
            f"{fit.pairs} pairs hold {1 - fit.pruned_share:.1%} of the triggering"
        )
