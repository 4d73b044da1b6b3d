"""The warnings that a sequence carries. Each starts with a code that programs may rely on."""

import math
from collections.abc import Iterator
from typing import TypeVar

from aftlight.calibrated.terms import Terms
from aftlight.completeness import LEAST_EVENTS, completeness_tenths
from aftlight.geo import km_outside
from aftlight.live.summary import WITHHELD
from aftlight.magnitudes import tenths
from aftlight.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.region import Region
from aftlight.sequences.observed import HISTORY_US, RECENT_DAYS, Observed
from aftlight.sequences.records import UNDECIDED, Forecast, Quake, Standing, State
from aftlight.times import DAY, to_us

STALE = "stale: The data are not up to date, so earthquakes may be missing. Green is withheld."
SIMULATED = "simulated: These earthquakes are simulated. They did not happen."
RETRACTED = (
    "retracted: The mainshock was deleted, or no longer opens a sequence. Its forecasts are withdrawn."
)

NO_LIGHT = dict.fromkeys(("light", "light_basis", "light_as_of"))
AnyStanding = TypeVar("AnyStanding", bound=Standing)


def outside_rule(mainshock: Quake, region: Region) -> str | None:
    """Why this earthquake would not open a sequence by itself, as a sentence."""
    least = region.era_at(to_us(mainshock.time)).min_mainshock
    if tenths(mainshock.magnitude) < tenths(least):
        return f"The mainshock is now M{mainshock.magnitude}, below the region's threshold of M{least}."
    if region.max_depth_km and mainshock.depth_km and mainshock.depth_km > region.max_depth_km:
        limit = f"the limit of {region.max_depth_km:g} km"
        return f"The mainshock is now {mainshock.depth_km:.3g} km deep, below {limit}."
    if km := km_outside(region.polygon, mainshock.latitude, mainshock.longitude):
        return f"The mainshock now lies about {math.ceil(km)} km outside the region."
    return None


def cautions(
    observed: Observed, state: State, nested: bool, latest: Forecast | None, terms: Terms
) -> Iterator[str]:
    needed_tenths = observed.tenths - FEATURE_SPAN_TENTHS
    needs = f"the method counts aftershocks down to M{needed_tenths / 10:.1f}"
    if observed.region.simulated:
        yield SIMULATED
    if state == "confirmed":
        yield "confirmed: A strong earthquake has followed, so NESTORE has stopped. That is no all-clear."
    if state == "superseded":
        yield "superseded: A larger earthquake followed within 6 hours. That is no all-clear."
    if nested:
        yield "nested: It began inside an earlier sequence, a case that the method was never tested on."
    if observed.evidence and (reason := outside_rule(observed.mainshock, observed.region)):
        yield f"outside_rule: {reason} Its sequence is kept, because it has been announced."
    if not observed.is_complete_enough:
        yield f"incomplete: No light: data are complete from M{observed.completeness:.1f}, and {needs}."
    elif latest and latest.interval_hours and latest.light is None and not latest.green_withheld:
        yield "no_model: No light: the region's model has no usable feature so far."
    if latest and latest.p_calibrated is not None and state in UNDECIDED:
        if latest.light == "green" and observed.region.calibrated_light.of(latest.p_calibrated) != "green":
            yield (
                f"doubtful_green: NESTORE says green, but the calibrated probability, "
                f"{latest.p_calibrated:.0%}, would not."
            )
        if terms.background_days < HISTORY_US / DAY - 2 * RECENT_DAYS:
            yield (
                f"short_history: Only {terms.background_days / 365.25:.1f} of the 10 years of "
                "earlier earthquakes that the calibrated probability uses are known."
            )
    if len(observed.aftershocks) >= LEAST_EVENTS:
        measured = completeness_tenths(observed.aftershocks.tenths)
        if measured > needed_tenths:
            yield (
                f"measured_completeness: These aftershocks look complete only from M{measured / 10:.1f}, "
                f"and {needs}. The forecast may be too low."
            )


def marked_stale(sequence: AnyStanding) -> AnyStanding:
    """Missing data look like quiet, so green is withheld. Red and yellow stand."""
    if sequence.stale:
        return sequence
    update: dict[str, object] = {"stale": True, "warnings": (STALE, *sequence.warnings)}
    if sequence.light == "green":
        update |= {**NO_LIGHT, "green_withheld": "stale", "summary": WITHHELD}
    if sequence.outlook_brief:
        update["outlook_brief"] = sequence.outlook_brief.model_copy(update={"is_floor": True})
    return sequence.model_copy(update=update)
