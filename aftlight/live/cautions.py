"""The warnings that a sequence carries. Each starts with a code that programs may rely on."""

from collections.abc import Iterator
from typing import TypeVar

from aftlight.calibrated.terms import HISTORY_US, RECENT_DAYS, Terms
from aftlight.completeness import LEAST_EVENTS, completeness_tenths
from aftlight.live.summary import WITHHELD
from aftlight.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.sequences.observed import Observed
from aftlight.sequences.records import UNDECIDED, Forecast, Standing, State
from aftlight.times import DAY

STALE = (
    "stale: The data are not up to date, so earthquakes may be missing. Forecasts wait; green is withheld."
)
SIMULATED = "simulated: These earthquakes are simulated. They did not happen."
RETRACTED = (
    "retracted: The mainshock was deleted, or no longer opens a sequence. Its forecasts are withdrawn."
)

AnyStanding = TypeVar("AnyStanding", bound=Standing)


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
    if not observed.is_complete_enough:
        yield f"incomplete: No light: data are complete from M{observed.completeness:.1f}, and {needs}."
    elif latest and latest.interval_hours and latest.light is None:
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
    withheld = {"light": None, "light_basis": None, "summary": WITHHELD} if sequence.light == "green" else {}
    return sequence.model_copy(update={"stale": True, "warnings": (STALE, *sequence.warnings), **withheld})
