"""The demo's simulated earthquakes."""

from datetime import datetime, timedelta

from aftlight.basics.geo import Box
from aftlight.catalogs.formats.feed_recording import FeedRecording
from aftlight.live.shipped import load_region
from aftlight.models.etas.model import Parameters
from aftlight.models.etas.simulate import Planted, Scenario, simulate
from aftlight.regions.region import Region

_HISTORY_DAYS = 3700
_SEED = 0


def simulated_scene(start: datetime) -> tuple[FeedRecording, Region]:
    """Ten years of history, then a vigorous and a feeble sequence an hour and two hours after the start."""
    scenario = Scenario(
        Parameters(k=0.018, alpha=2.0, c_days=0.01, p=1.15, d_km2=0.05, gamma=1.3, q=1.9),
        Box(west=-120, east=-115.5, south=33, north=37),
        start - timedelta(days=_HISTORY_DAYS),
        days=_HISTORY_DAYS + 1000,
        background_per_day=0.5,
        completeness=2.0,
        largest_magnitude=4.9,
        planted=(
            Planted(_HISTORY_DAYS + 1 / 24, 35.7, -117.5, 6.1, vigour=3),
            Planted(_HISTORY_DAYS + 2 / 24, 33.5, -116.4, 5.6, vigour=0.2),
        ),
    )
    labels = {
        "id": "simulated",
        "name": "Simulated California",
        "description": "Earthquakes simulated with the ETAS model, under California's settings and models.",
        "simulated": True,
    }
    region = load_region("california").model_copy(update=labels)
    return FeedRecording.of(simulate(scenario, _SEED).catalog), region
