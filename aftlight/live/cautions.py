"""The warnings that a sequence carries. Each starts with a code that programs may rely on."""

import math
from collections.abc import Iterator

from aftlight.basics.geo import km_outside
from aftlight.basics.times import DAY, to_us
from aftlight.catalogs.completeness import LEAST_EVENTS, completeness_tenths
from aftlight.catalogs.magnitudes import tenths
from aftlight.live.light import NO_LIGHT as NO_LIGHT
from aftlight.live.light import AnyStanding, with_public_light
from aftlight.models.calibrated.terms import Terms
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.models.sequences.observed import HISTORY_US, RECENT_DAYS, Observed
from aftlight.models.sequences.records import UNDECIDED, BeyondMethod, Forecast, Quake, State
from aftlight.regions.region import Region

STALE = "stale: The data are not up to date, so earthquakes may be missing. Green is withheld."
SIMULATED = "simulated: These earthquakes are simulated. They did not happen."
RETRACTED = (
    "retracted: The mainshock was deleted, or no longer opens a sequence. Its forecasts are withdrawn."
)
# The codes of the warnings that only a green has.
ONLY_FOR_GREEN = ("doubtful_green", "quiet_unproven")
FAULT = "fault: An error has kept this sequence from being worked out in full. Green is withheld."
IN_WINDOW = (
    "in_window: No light: NESTORE counts this earthquake as an aftershock of an earlier one. "
    "That is no all-clear."
)


def _below_rule(mainshock: Quake, region: Region) -> str | None:
    least = region.era_at(to_us(mainshock.time)).min_mainshock
    if tenths(mainshock.magnitude) < tenths(least):
        return f"The mainshock is now M{mainshock.magnitude}, below the region's threshold of M{least}."
    if region.max_depth_km and mainshock.depth_km and mainshock.depth_km > region.max_depth_km:
        limit = f"the limit of {region.max_depth_km:g} km"
        return f"The mainshock is now {mainshock.depth_km:.3g} km deep, below {limit}."
    return None


def _km_outside(mainshock: Quake, region: Region) -> int:
    return math.ceil(km_outside(region.polygon, mainshock.latitude, mainshock.longitude))


def outside_rule(mainshock: Quake, region: Region) -> str | None:
    """Why the method would not take this earthquake for a mainshock by itself, as a sentence."""
    if reason := _below_rule(mainshock, region):
        return reason
    km = _km_outside(mainshock, region)
    return f"The mainshock now lies about {km} km outside the region." if km else None


def standing_cautions(observed: Observed, state: State, beyond_method: BeyondMethod | None) -> Iterator[str]:
    """The warnings that take no model."""
    mainshock, region = observed.mainshock, observed.region
    if region.simulated:
        yield SIMULATED
    if state == "confirmed" and not beyond_method:
        yield "confirmed: A strong earthquake has followed, so NESTORE has stopped. That is no all-clear."
    if state == "superseded":
        yield "superseded: A larger earthquake followed within 6 hours. That is no all-clear."
    if beyond_method == "in_window":
        yield IN_WINDOW
    if beyond_method == "outside":
        yield (
            f"outside: No light: the mainshock lies about {_km_outside(mainshock, region)} km outside the "
            "region, where NESTORE does not apply. That is no all-clear."
        )
    reason = _below_rule(mainshock, region) if beyond_method else outside_rule(mainshock, region)
    if observed.evidence and reason:
        yield f"outside_rule: {reason} Its sequence is kept, because it has been announced."


def cautions(
    observed: Observed, state: State, nested: bool, latest: Forecast | None, terms: Terms
) -> Iterator[str]:
    """The warnings about a sequence's lights."""
    needed_tenths = observed.tenths - FEATURE_SPAN_TENTHS
    needs = f"the method counts aftershocks down to M{needed_tenths / 10:.1f}"
    if nested:
        yield "nested: It began inside an earlier sequence, a case that the method was never tested on."
    if not observed.is_complete_enough:
        yield f"incomplete: No light: data are complete from M{observed.completeness:.1f}, and {needs}."
    elif latest and latest.interval_hours and latest.light is None and not latest.green_withheld:
        yield "no_model: No light: the region's model has no usable feature so far."
    if latest and latest.p_calibrated is not None and state in UNDECIDED:
        if latest.light == "green" and observed.region.calibrated_light.of(latest.p_calibrated) != "green":
            yield "doubtful_green: NESTORE says green, but the calibrated probability would not."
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
    """Give a public sequence as it is once its data have turned stale."""
    if sequence.stale:
        return sequence
    update: dict[str, object] = {"stale": True, "warnings": (STALE, *sequence.warnings)}
    if sequence.outlook_brief:
        update["outlook_brief"] = sequence.outlook_brief.model_copy(update={"is_floor": True})
    if sequence.headline:
        update["headline"] = sequence.headline.model_copy(update={"may_be_wrong": "missing_data"})
    return with_public_light(sequence.model_copy(update=update), green_below=0)
