"""What a region needs from a feed: which box, how small, and how far back."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from aftlight.basics.geo import Box
from aftlight.basics.times import DAY, hours_to_us
from aftlight.models.sequences.observed import HISTORY_US
from aftlight.regions.region import LARGEST_MAGNITUDE, Feed, Region

# Below what the method counts, for rounding, strict bounds and measuring Mc.
_MAGNITUDE_MARGIN = 0.3
_LARGEST_MARGIN_KM = 1500
# Earthquakes this far outside a region shake it too, at any depth.
_SHAKING_MARGIN_KM = 300


def source_name(feed: Feed) -> str:
    """Names a feed in the database and the API, without any password that its address holds."""
    if feed.url is None:
        return feed.provider
    parts = urlsplit(feed.url)
    return f"{feed.provider}:{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"


def speaks_for_network(settings: Region, feed: Feed) -> bool:
    """A fallback that misses more than the first feed adds events, but proves no quiet."""
    first = settings.feeds[0].least_complete if settings.feeds else None
    limit = max(settings.eras[-1].completeness, -3 if first is None else first)
    return not feed.is_quick_news and (feed.least_complete is None or feed.least_complete <= limit)


@dataclass(frozen=True)
class Scope:
    box: Box
    min_magnitude: float

    @classmethod
    def of(cls, region: Region, feed: Feed | None = None) -> "Scope":
        feed = feed or region.feeds[0]
        # Aftershocks beyond the polygon count, and so do great earthquakes whose windows reach into it.
        window_km = min(region.radius_km(LARGEST_MAGNITUDE), _LARGEST_MARGIN_KM)
        margin_km = max(window_km, _SHAKING_MARGIN_KM)
        needed = min(min(era.completeness, era.min_mainshock - 2) for era in region.eras)
        floor = round(region.magnitude.least_given(needed) - _MAGNITUDE_MARGIN, 2)
        least = floor if feed.min_magnitude is None else feed.min_magnitude
        return cls(Box.around(region.polygon, margin_km), least)

    def holds(self, other: "Scope") -> bool:
        ours, theirs = self.box, other.box
        reach = (theirs.west - ours.west) % 360 + theirs.east - theirs.west
        return (
            self.min_magnitude <= other.min_magnitude
            and ours.south <= theirs.south
            and ours.north >= theirs.north
            and (ours.circles_globe or reach <= ours.east - ours.west + 1e-9)
        )


def read_back_start_us(region: Region, now_us: int) -> int:
    """Far enough for every open window, and for the earlier windows that may shadow their mainshocks,
    and for the history that the calibrated probability uses.
    """
    reach_us = region.longest_window_us + max(region.longest_window_us, HISTORY_US)
    return max(now_us - reach_us, region.eras[0].start_us)


def recent_start_us(region: Region, now_us: int) -> int:
    """Sequences that began since then are still being forecast."""
    return now_us - hours_to_us(region.intervals_hours[-1]) - DAY
