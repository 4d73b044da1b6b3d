"""A whole region from a catalogue, with the reason for each setting."""

from dataclasses import dataclass

from aftlight.basics.geo import in_polygon
from aftlight.basics.times import YEAR, from_us
from aftlight.catalogs.catalog import Catalog
from aftlight.errors import InputError
from aftlight.models.nestore.features import FEATURE_SPAN_TENTHS
from aftlight.regions.earthquakes import Earthquakes, select_earthquakes
from aftlight.regions.region import Era, Region
from aftlight.research.proposal import flaws
from aftlight.research.proposal.area import propose_depth_km, propose_polygon, well_recorded
from aftlight.research.proposal.eras import LEAST_EVENTS, propose_eras
from aftlight.research.survey import background_share

_MOST_BACKGROUND = 0.15
_NOTABLE_OUTSIDE = 0.1
_LEAST_SPAN_US = YEAR // 2
# What the worldwide network manages everywhere.
_SAFE = {"max_depth_km": 70, "radius_law": "uhrhammer", "duration_law": "uhrhammer"}
_SAFE_COMPLETENESS, _SAFE_MAINSHOCK = 4.5, 5.5
# Below this, Kagan's radius is under 8 km, and errors of location would put many aftershocks outside it.
_LEAST_FOR_KAGAN = 5.3
_USUAL_LAWS = "These are the laws that most of the tested regions use."


@dataclass(frozen=True)
class Proposal:
    region: Region
    # Why the window laws were chosen, and what to know of the catalogue.
    window_reason: str
    notes: tuple[str, ...]
    has_enough_data: bool = True


def _safe_defaults(name: str, events: Earthquakes) -> Proposal:
    completeness = min(max(_SAFE_COMPLETENESS, int(events.tenths.min()) / 10), 7)
    era = Era(
        start=from_us(events.time_us[0]).date(),
        min_mainshock=completeness + _SAFE_MAINSHOCK - _SAFE_COMPLETENESS,
        completeness=completeness,
    )
    years = (events.time_us[-1] - events.time_us[0]) / YEAR
    note = (
        f"There are too few data to measure anything: {len(events):,} earthquakes in {years:.1f} years, "
        f"where at least {LEAST_EVENTS} in half a year are needed. "
        "The settings are safe defaults, and the polygon is only a guess. "
        f"Mainshocks from M{era.min_mainshock:g} get an outlook and a light."
    )
    region = Region.model_validate({"id": name, **_SAFE, "polygon": propose_polygon(events), "eras": [era]})
    return Proposal(region, _USUAL_LAWS, (note, *flaws.coarse_magnitudes(events)), has_enough_data=False)


def _with_smaller_circles(region: Region) -> Region | None:
    """Kagan's circles need larger mainshocks. It is None if NESTORE would then lose any of its own."""
    if any(each.completeness + FEATURE_SPAN_TENTHS / 10 < _LEAST_FOR_KAGAN for each in region.eras):
        return None
    eras = (
        each.model_copy(update={"min_mainshock": max(each.min_mainshock, _LEAST_FOR_KAGAN)})
        for each in region.eras
    )
    return region.model_copy(update={"radius_law": "kagan", "eras": tuple(eras)})


def _choose_windows(earthquakes: Earthquakes, region: Region) -> tuple[Region, str]:
    """Uhrhammer's laws, or a smaller circle if those fill with background. No score is looked at."""
    share = background_share(earthquakes, region)
    if share is None:
        return region, f"{_USUAL_LAWS} There are too few mainshocks to check them."
    if share > _MOST_BACKGROUND and (smaller := _with_smaller_circles(region)):
        region, share = smaller, background_share(earthquakes, smaller) or 0
    by_chance = f"An unrelated strong earthquake falls in about {share:.0%} of these windows."
    if share > _MOST_BACKGROUND:
        return region, f"{by_chance} That is many, so expect less skill."
    return region, f"{by_chance} Larger windows would take in more."


def propose_region(catalog: Catalog, name: str = "my-region") -> Proposal:
    """Propose a region's polygon, depth limit, eras and window laws from its past earthquakes.

    The choices are cautious, because a completeness that is too low makes sequences look quiet. With too few
    data, the settings are those of the worldwide network.
    """
    any_era = {"start": "1900-01-01", "min_mainshock": 5, "completeness": 3}
    anywhere = Region.parse({"id": name, **_SAFE, "max_depth_km": None, "eras": [any_era]}, "region")
    every = select_earthquakes(catalog, anywhere)
    if not len(every):
        raise InputError("the catalogue holds no earthquakes")
    depth_km = propose_depth_km(every.depth_km)
    shallow = every[~(every.depth_km > depth_km)] if depth_km else every
    if len(shallow) < LEAST_EVENTS or shallow.time_us[-1] - shallow.time_us[0] < _LEAST_SPAN_US:
        return _safe_defaults(name, every)
    polygon = propose_polygon(well_recorded(shallow))
    inside = shallow[in_polygon(polygon, shallow.latitude, shallow.longitude)]
    measured = {"max_depth_km": depth_km, "polygon": polygon, "eras": propose_eras(inside)}
    region, window_reason = _choose_windows(shallow, Region.model_validate({"id": name, **_SAFE, **measured}))
    notes = [
        *flaws.holes(every),
        *flaws.floor(inside),
        *flaws.coarse_magnitudes(inside),
        *flaws.scale_changes(catalog, region),
        *flaws.rate_steps(inside, region),
    ]
    larger = shallow[shallow.tenths >= region.least_mainshock_tenths - 10]
    outside = 1 - in_polygon(polygon, larger.latitude, larger.longitude).mean() if len(larger) else 0
    if outside >= _NOTABLE_OUTSIDE:
        notes.append(
            f"The polygon leaves out {outside:.0%} of the larger earthquakes, where the network sees "
            "too little. To cover those places too, add --region world."
        )
    if depth_km is None:
        notes.append("The catalogue gives no shallow depths, so there is no depth limit.")
    return Proposal(region, window_reason, tuple(notes))
