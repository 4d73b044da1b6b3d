"""The warnings that a sequence carries. Each starts with a code that programs may rely on."""

from collections.abc import Iterator, Sequence

from aftlight.completeness import LEAST_EVENTS, completeness_tenths
from aftlight.live.observed import Observed
from aftlight.live.records import Forecast, State
from aftlight.nestore.features import FEATURE_SPAN_TENTHS

STALE = (
    "stale: The data are not up to date, so earthquakes may be missing. Forecasts wait; green is withheld."
)
SIMULATED = "simulated: These earthquakes are simulated. They did not happen."
RETRACTED = (
    "retracted: The mainshock was deleted, or no longer opens a sequence. Its forecasts are withdrawn."
)


def cautions(observed: Observed, state: State, nested: bool, forecasts: Sequence[Forecast]) -> Iterator[str]:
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
    elif forecasts and forecasts[-1].light is None:
        yield "no_model: No light: the region's model has no usable feature so far."
    if len(observed.aftershocks) >= LEAST_EVENTS:
        measured = completeness_tenths(observed.aftershocks.tenths)
        if measured > needed_tenths:
            yield (
                f"measured_completeness: These aftershocks look complete only from M{measured / 10:.1f}, "
                f"and {needs}. The forecast may be too low."
            )
