"""What every earlier earthquake still triggers."""

from dataclasses import replace

import numpy as np

from aftlight.basics.arrays import Ints
from aftlight.basics.times import DAY
from aftlight.models.outlooks.neighbours import rupture_km
from aftlight.models.outlooks.posterior import Prior
from aftlight.models.shaking.exceedance import LEAST_MAGNITUDE
from aftlight.models.shaking.intensity import DEEP_KM
from aftlight.models.shaking.sources import NO_CAUSE, Sources
from aftlight.regions.earthquakes import Earthquakes

# These are Aftlight's own choices.
# A deep earthquake has under half the aftershocks of a shallow one.
_DEEP_SHARE = 0.4
# The width of an earthquake's aftershocks is this share of its rupture's length, or the narrowest width.
_RUPTURE_SHARE = 0.25
_NARROWEST_KM = 5
# With so many aftershocks recorded, half of a large earthquake's rate is placed where they are.
_HALF_PLACED_AT = 3
# An earthquake is named as a cause from this size, while the rate that it triggers is among the highest.
_LEAST_CAUSE_TENTHS = 45
_MOST_CAUSES = 300
# Its aftershocks are those within a rupture's length of it, or this far where that is shorter.
_LEAST_REACH_KM = 20
# Its first aftershocks show the rupture. Later ones are as often background.
_SHOWS_RUPTURE_DAYS = 100
_MOST_SHOWING = 300


def _strongest(quakes: Earthquakes, now_us: int, most: int) -> Ints:
    """The rows that trigger most, in falling order."""
    effects = 10 ** (quakes.tenths / 10) / ((now_us - quakes.time_us) / DAY + 1)
    return np.argsort(-effects, kind="stable")[:most]


def _causes(quakes: Earthquakes, large: Ints) -> Ints:
    """For each earthquake, the large one that most likely triggered it. That may be itself.

    It is the one with the highest 10^m ÷ (days since + 1), among those in whose reach it lies.
    """
    causes = np.full(len(quakes), NO_CAUSE)
    best = np.zeros(len(quakes))
    for index, row in enumerate(large.tolist()):
        magnitude = quakes.magnitude(row)
        later = quakes.near(row, max(float(rupture_km(magnitude)), _LEAST_REACH_KM), row, len(quakes))
        effects = 10**magnitude / ((quakes.time_us[later] - quakes.time_us[row]) / DAY + 1)
        wins = effects > best[later]
        causes[later[wins]] = index
        best[later[wins]] = effects[wins]
    return causes


def _along_ruptures(sources: Sources, quakes: Earthquakes, large: Ints) -> Sources:
    """Move a share n ÷ (n + 3) of each large earthquake's rate to where its n aftershocks have been."""
    productivity = sources.productivity.copy()
    moved = []
    for index, row in enumerate(large.tolist()):
        days_after = sources.age_days[row] - sources.age_days
        shows = (sources.cause == index) & (days_after > 0) & (days_after < _SHOWS_RUPTURE_DAYS)
        rows = np.flatnonzero(shows)
        if not len(rows):
            continue
        share = len(rows) / (len(rows) + _HALF_PLACED_AT)
        rows = rows[np.argsort(-quakes.tenths[rows], kind="stable")[:_MOST_SHOWING]]
        each = np.full(len(rows), share * productivity[row] / len(rows))
        age_days = np.full(len(rows), sources.age_days[row])
        moved.append(replace(sources[rows], productivity=each, age_days=age_days))
        productivity[row] *= 1 - share
    return Sources.join(replace(sources, productivity=productivity), *moved)


def triggered_sources(quakes: Earthquakes, now_us: int, most: int) -> tuple[Sources, Earthquakes]:
    """Give sources for the `most` earthquakes that trigger most, and the large earthquakes among them.

    An earthquake of magnitude m triggers 10^(a + m − 4.5) (t + c)^−p a day of at least M4.5, at t days after
    it, with the a of the outlook's prior. They are spread over a share of its rupture's length, and later
    along its recorded aftershocks.
    """
    strongest = _strongest(quakes, now_us, most)
    kept = np.sort(strongest)
    named = strongest[quakes.tenths[strongest] >= _LEAST_CAUSE_TENTHS][:_MOST_CAUSES]
    large = kept.searchsorted(np.sort(named))
    quakes = quakes[kept]
    magnitudes = quakes.tenths / 10
    depth_factor = np.where(quakes.depth_km > DEEP_KM, _DEEP_SHARE, 1)
    nothing = np.zeros(len(quakes))
    sources = Sources(
        latitude=quakes.latitude,
        longitude=quakes.longitude,
        depth_km=quakes.depth_km,
        width_km=np.maximum(_RUPTURE_SHARE * rupture_km(magnitudes), _NARROWEST_KM),
        usual=nothing,
        background=nothing,
        productivity=depth_factor * 10 ** (Prior.others_a + magnitudes - LEAST_MAGNITUDE),
        age_days=(now_us - quakes.time_us) / DAY,
        cause=_causes(quakes, large),
    )
    return _along_ruptures(sources, quakes, large), quakes[large]
