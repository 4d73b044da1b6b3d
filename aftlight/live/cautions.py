"""The warnings that a sequence carries."""

import math
from collections.abc import Iterator

from aftlight.basics.geo import km_outside
from aftlight.basics.schema import plain_number
from aftlight.basics.times import DAY, YEAR, to_us
from aftlight.catalogs.completeness import LEAST_EVENTS, completeness_tenths
from aftlight.catalogs.magnitudes import tenths
from aftlight.live.light import NO_LIGHT as NO_LIGHT
from aftlight.live.light import WITHHELD_BY_CALIBRATED, AnyStanding, with_public_light
from aftlight.models.calibrated.terms import Terms
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.models.sequences.cautions import Caution
from aftlight.models.sequences.observed import HISTORY_US, RECENT_DAYS, Observed
from aftlight.models.sequences.records import UNDECIDED, BeyondMethod, Forecast, Quake, State
from aftlight.regions.region import Region

DATA_STALE = Caution(code="stale", effect="green_withheld")
DATA_SIMULATED = Caution(code="simulated")
STALE = str(DATA_STALE)
SIMULATED = str(DATA_SIMULATED)
RETRACTED = (
    "retracted: The mainshock was deleted, or no longer opens a sequence. Its forecasts are withdrawn."
)
# The codes of the warnings that only a green has.
ONLY_FOR_GREEN = (WITHHELD_BY_CALIBRATED, "quiet_unproven")


def _km_outside(mainshock: Quake, region: Region) -> int:
    return math.ceil(km_outside(region.polygon, mainshock.latitude, mainshock.longitude))


def broken_rule(mainshock: Quake, region: Region) -> Caution | None:
    """Why the method would not take this earthquake for a mainshock by itself."""
    least = region.era_at(to_us(mainshock.time)).min_mainshock
    if tenths(mainshock.magnitude) < tenths(least):
        return Caution.of("outside_rule", "too_small", magnitude=mainshock.magnitude, least=least)
    if region.max_depth_km and mainshock.depth_km and mainshock.depth_km > region.max_depth_km:
        depth_km = plain_number(float(f"{mainshock.depth_km:.3g}"))
        limit_km = plain_number(region.max_depth_km)
        return Caution.of("outside_rule", "too_deep", depth_km=depth_km, limit_km=limit_km)
    km = _km_outside(mainshock, region)
    return Caution.of("outside_rule", "too_far", km=km) if km else None


def outside_rule(mainshock: Quake, region: Region) -> str | None:
    """`broken_rule` as a sentence."""
    broken = broken_rule(mainshock, region)
    return broken.cause if broken else None


def standing_cautions(
    observed: Observed, state: State, beyond_method: BeyondMethod | None
) -> Iterator[Caution]:
    """The warnings that take no model."""
    if observed.is_stale:
        yield DATA_STALE
    if observed.region.simulated:
        yield DATA_SIMULATED
    if state == "confirmed" and not beyond_method:
        yield Caution.of("confirmed")
    if state == "superseded":
        yield Caution.of("superseded", hours=6)
    if beyond_method == "in_window":
        yield Caution.of("in_window")
    if beyond_method == "outside":
        yield Caution.of("outside", km=_km_outside(observed.mainshock, observed.region))
    broken = broken_rule(observed.mainshock, observed.region)
    if observed.evidence and broken and not (beyond_method and broken.reason == "too_far"):
        yield broken


def light_cautions(
    observed: Observed, state: State, nested: bool, latest: Forecast | None, terms: Terms
) -> Iterator[Caution]:
    """The warnings about a sequence's lights."""
    needed_tenths = observed.tenths - FEATURE_SPAN_TENTHS
    if nested:
        yield Caution.of("nested")
    if not observed.is_complete_enough:
        complete = round(float(observed.completeness), 1)
        yield Caution.of("incomplete", complete=complete, needed=needed_tenths / 10)
    elif latest and latest.interval_hours and latest.light is None and not latest.green_withheld:
        yield Caution.of("no_model", "no_feature")
    if latest and latest.p_calibrated is not None and state in UNDECIDED:
        by_chance = observed.region.calibrated_light.of(latest.p_calibrated)
        if latest.light == "green" and by_chance != "green":
            withholds = observed.region.nestore_green == "checked"
            yield Caution(code=WITHHELD_BY_CALIBRATED, effect="green_withheld" if withholds else None)
        if (latest.light, latest.light_basis, by_chance) == ("yellow", "calibrated", "green"):
            yield Caution.of("never_green")
        if terms.background_days < HISTORY_US / DAY - 2 * RECENT_DAYS:
            years = round(terms.background_days * DAY / YEAR, 1)
            yield Caution.of("short_history", years=years, wanted_years=round(HISTORY_US / YEAR))
    if len(observed.aftershocks) >= LEAST_EVENTS:
        measured = completeness_tenths(observed.aftershocks.tenths)
        if measured > needed_tenths:
            yield Caution.of("measured_completeness", complete=measured / 10, needed=needed_tenths / 10)


def cautions(
    observed: Observed, state: State, nested: bool, latest: Forecast | None, terms: Terms
) -> Iterator[str]:
    """A sequence's own warnings as text."""
    own = (each for each in standing_cautions(observed, state, None) if each != DATA_STALE)
    return map(str, [*own, *light_cautions(observed, state, nested, latest, terms)])


def marked_stale(sequence: AnyStanding) -> AnyStanding:
    """Give a public sequence as it is once its data have turned stale."""
    if sequence.stale:
        return sequence
    update: dict[str, object] = {"stale": True, "cautions": (DATA_STALE, *sequence.cautions)}
    if sequence.outlook_brief:
        update["outlook_brief"] = sequence.outlook_brief.model_copy(update={"is_floor": True})
    if sequence.headline:
        update["headline"] = sequence.headline.model_copy(update={"may_be_wrong": "missing_data"})
    return with_public_light(sequence.model_copy(update=update), green_below=0)
