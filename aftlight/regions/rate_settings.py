"""Reasenberg-Jones parameters. The regimes are those of the USGS, all with b = 1."""

from typing import Literal

from pydantic import Field

from aftlight.basics.schema import Document

Regime = Literal["active-shallow", "subduction", "stable", "southern-california", "northern-california"]
_REGIMES: dict[Regime, tuple[float, float, float, float]] = {
    "active-shallow": (-2.42, 0.63, 0.98, 0.018),
    "subduction": (-2.47, 0.63, 0.88, 0.018),
    "stable": (-2.85, 0.78, 0.73, 0.018),
    "southern-california": (-2.30, 0.50, 0.83, 0.0033),
    "northern-california": (-2.64, 0.48, 0.96, 0.012),
}
_NETWORKS = {"dense": (1.0, 4.5, 0.75), "global": (0.5, 0.25, 1.0)}
DENSE_BELOW_COMPLETENESS = 4.0


class RateParameters(Document):
    """The rate of events ≥ M at t days is 10^(a + b (Mm − M)) (t + c)^−p, with a normal prior on a.

    The catalogue is complete above max(completeness, F Mm − G − H log10 t).
    """

    a: float
    sigma: float
    b: float
    p: float
    c_days: float
    completeness: float
    f: float
    g: float
    h: float


class RateSettings(Document):
    """A regime, and any of its values that the region replaces."""

    regime: Regime = "active-shallow"
    network: Literal["dense", "global"] | None = Field(
        None, description="How fast completeness recovers. Default: dense where the era's is below M4."
    )
    a: float | None = Field(None, ge=-4.5, le=-0.5)
    sigma: float | None = Field(None, ge=0, le=5)
    b: float | None = Field(None, ge=0.3, le=2)
    p: float | None = Field(None, ge=0.3, le=2.5)
    c_days: float | None = Field(None, ge=1e-5, le=5)

    def parameters(self, completeness: float) -> RateParameters:
        a, sigma, p, c_days = _REGIMES[self.regime]
        usual_network = "dense" if completeness < DENSE_BELOW_COMPLETENESS else "global"
        f, g, h = _NETWORKS[self.network or usual_network]
        own = self.model_dump(exclude={"regime", "network"}, exclude_none=True)
        values = {"a": a, "sigma": sigma, "b": 1.0, "p": p, "c_days": c_days} | own
        return RateParameters(**values, completeness=completeness, f=f, g=g, h=h)
