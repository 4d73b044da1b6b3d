"""A whole region from a catalogue, with the reason for each setting."""

from dataclasses import dataclass

from aftlight.basics.geo import in_polygon
from aftlight.basics.times import YEAR, from_us
from aftlight.catalogs.catalog import Catalog
from aftlight.errors import InputError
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
# Below this, errors of location would put many aftershocks outside the circle.
_LEAST_RADIUS_KM = 8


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
        f"There are too few data to measure anything: {len(events):,} earthquakes in "
        f"{years:.1f} years, where at least "
        f"{LEAST_EVENTS} in half a year are needed. The settings are safe defaults, "
        f"and the polygon is only a guess. "
        f"Mainshocks from M{era.min_mainshock:g} get an outlook, and those from "
        f"M{completeness + 2:g} a light."
    )
    region = Region.model_validate({"id": name, **_SAFE, "polygon": propose_polygon(events), "eras": [era]})
    return Proposal(
        region, "These are the laws that most of the tested regions use.", (note,), has_enough_data=False
    )


def _choose_windows(earthquakes: Earthquakes, region: Region) -> tuple[Region, str]:
    """Uhrhammer's laws, or a smaller circle if those fill with background. No score is looked at."""
    share = background_share(earthquakes, region)
    if share is None:
        return (
            region,
            "These are the laws that most of the tested regions use. There are too "
            "few mainshocks to check them.",
        )
    smaller = region.model_copy(update={"radius_law": "kagan"})
    if share > _MOST_BACKGROUND and smaller.radius_km(region.least_mainshock_tenths / 10) >= _LEAST_RADIUS_KM:
        region, share = smaller, background_share(earthquakes, smaller) or 0
    verdict = (
        "Larger windows would take in more."
        if share <= _MOST_BACKGROUND
        else "That is many, so expect less skill."
    )
    return region, f"An unrelated strong earthquake falls in about {share:.0%} of these windows. {verdict}"


def propose_region(catalog: Catalog, name: str = "my-region") -> Proposal:
    """Propose a region's polygon, depth limit, eras and window laws from its past earthquakes.

    The choices are cautious, because a completeness that is too low makes sequences look quiet. With too few
    data, the settings are those of the worldwide network.
    """
    anywhere = Region.parse(
        {
            "id": name,
            **_SAFE,
            "max_depth_km": None,
            "eras": [{"start": "1900-01-01", "min_mainshock": 5, "completeness": 3}],
        },
        "region",
    )
    every = select_earthquakes(catalog, anywhere)
    if not len(every):
        raise InputError("the catalogue holds no earthquakes")
    depth_km = propose_depth_km(every.depth_km)
    shallow = every[~(every.depth_km > depth_km)] if depth_km else every
    if len(shallow) < LEAST_EVENTS or shallow.time_us[-1] - shallow.time_us[0] < _LEAST_SPAN_US:
        return _safe_defaults(name, every)
    polygon = propose_polygon(well_recorded(shallow))
    inside = shallow[in_polygon(polygon, shallow.latitude, shallow.longitude)]
    settings = {
        "id": name,
        **_SAFE,
        "max_depth_km": depth_km,
        "polygon": polygon,
        "eras": propose_eras(inside),
    }
    region, window_reason = _choose_windows(shallow, Region.model_validate(settings))
    notes = [
        *flaws.holes(every),
        *flaws.floor(inside),
        *flaws.scale_changes(catalog, region),
        *flaws.rate_steps(inside, region),
    ]
    larger = shallow[shallow.tenths >= region.least_mainshock_tenths - 10]
    if (
        len(larger)
        and (outside := 1 - in_polygon(polygon, larger.latitude, larger.longitude).mean()) >= _NOTABLE_OUTSIDE
    ):
        notes.append(
            f"The polygon leaves out {outside:.0%} of the larger earthquakes, where "
            f"the network sees too little. "
            "To cover those places too, add --region world."
        )
    if depth_km is None:
        notes.append("The catalogue gives no shallow depths, so there is no depth limit.")
    return Proposal(region, window_reason, tuple(notes))
