"""Why an ETAS fit failed, in plain words."""

import numpy as np

from aftlight.basics.arrays import Floats
from aftlight.models.etas.model import RoundedPlaces
from aftlight.models.etas.rounded_places import LEAST_REPEATED_SHARE, count_repeated
from aftlight.regions.earthquakes import Earthquakes

LITTLE_CLUSTERING = "the catalogue has too little clustering to settle the parameters"
# Aftlight's own choices. A parameter is at a bound if it is within this share of its range from it.
_NEAR_BOUND_SHARE = 0.03
# With more background than this, the few aftershocks can push any parameter to a bound.
_MOST_BACKGROUND_SHARE = 0.9
# From this cell up, spreading hides the shape of a sequence.
_COARSE_CELL_DEGREES = 0.2
# What it means that each of theta is at its lower bound, and at its upper one.
_AT_BOUNDS = (
    (LITTLE_CLUSTERING, "each earthquake would have more aftershocks than the model allows"),
    ("larger earthquakes have no more aftershocks than small ones", "only the largest have aftershocks"),
    ("many earthquakes come at nearly the same moment, as duplicates do", "aftershocks start too late"),
    ("aftershocks do not die away with time", "aftershocks stop too suddenly"),
    ("aftershocks lie closer together than the model allows", "aftershocks do not gather in space"),
    ("larger earthquakes have smaller aftershock zones", "aftershock zones grow too fast with magnitude"),
    ("aftershocks thin out too slowly with distance", "aftershock zones have too sharp an edge"),
)


def cause_of_stop(theta: Floats, lowest: Floats, highest: Floats, background_share: float) -> str:
    """Say why the fit can go no further. With enough clustering, a parameter at its bound shows the cause."""
    if background_share > _MOST_BACKGROUND_SHARE:
        return LITTLE_CLUSTERING
    position = (theta - lowest) / (highest - lowest)
    room = np.minimum(position, 1 - position)
    nearest = int(room.argmin())
    if room[nearest] > _NEAR_BOUND_SHARE:
        return "no one set of parameters suits these earthquakes"
    return _AT_BOUNDS[nearest][round(position[nearest])]


def flaws_of_data(events: Earthquakes, rounded: tuple[RoundedPlaces, ...]) -> list[str]:
    """Name what is known to defeat a fit, in the earthquakes as they were fitted."""
    flaws = []
    same_place = count_repeated(events)
    if same_place >= LEAST_REPEATED_SHARE * len(events):
        flaws.append(
            f"{same_place:,} of {len(events):,} earthquakes have exactly the place of an earlier one"
        )
    same_time = np.count_nonzero(np.diff(events.time_us) == 0)
    if same_time >= LEAST_REPEATED_SHARE * len(events):
        flaws.append(f"{same_time:,} of {len(events):,} earthquakes have exactly the time of another")
    if rounded and rounded[0].cell_degrees >= _COARSE_CELL_DEGREES:
        flaws.append(f"places are rounded to {rounded[0].cell_in_words}, which is wider than most sequences")
    return flaws
