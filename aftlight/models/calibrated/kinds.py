"""The kinds of sequence that NESTORE cannot take. Each must earn its greens in tests."""

from typing import Literal

from aftlight.catalogs.magnitudes import tenths
from aftlight.models.nestore.features import STRONG_SPAN_TENTHS
from aftlight.models.sequences.observed import Observed
from aftlight.models.sequences.records import BeyondMethod
from aftlight.regions.rate_settings import DENSE_BELOW_COMPLETENESS

Kind = Literal["outside", "misses_strong", "in_window", "thin_deep", "thin_regional", "thin_global"]
# Their catalogues may lack the strong aftershock, so a good record in tests would prove nothing.
NEVER_GREEN: tuple[Kind, ...] = ("outside", "misses_strong")
# The usual limit of shallow earthquakes.
_DEEP_KM = 70
# Aftlight's own choice: the aftershocks of a smaller earthquake do no damage.
_LEAST_MAINSHOCK = 4.0


def least_mainshock(completeness: float) -> float:
    """Give the smallest mainshock that is worth following, and whose strong aftershocks are all listed."""
    return max(round(completeness + STRONG_SPAN_TENTHS / 10, 1), _LEAST_MAINSHOCK)


def kind_of(observed: Observed, beyond_method: BeyondMethod | None) -> Kind | None:
    """Give the first kind that fits, or None for a sequence that NESTORE can take."""
    if beyond_method == "outside":
        return "outside"
    if tenths(observed.completeness) > observed.tenths - STRONG_SPAN_TENTHS:
        return "misses_strong"
    if beyond_method:
        return "in_window"
    if observed.is_complete_enough:
        return None
    if (observed.mainshock.depth_km or 0) > _DEEP_KM:
        return "thin_deep"
    return "thin_regional" if observed.completeness < DENSE_BELOW_COMPLETENESS else "thin_global"
