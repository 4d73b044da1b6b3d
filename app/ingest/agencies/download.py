"""Fetching a past catalogue from an agency, with no database."""

import math
from datetime import datetime

from aftlight.basics.geo import Box
from aftlight.basics.progress import Progress
from aftlight.basics.times import DAY, YEAR, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.regions.region import Feed
from app.foundation.settings import Settings
from app.ingest.agencies.reader import FeedReader, join_readings
from app.ingest.agencies.scope import Scope

_TRIAL_US = 30 * DAY
_LEAST_MAGNITUDE = 1.5
_MOST_EVENTS = 150_000


def download_catalog(
    feed: Feed, box: Box, years: int, settings: Settings, now: datetime, progress: Progress
) -> Catalog:
    """The last month shows how small an earthquake can be asked for without burdening the agency."""
    now_us = to_us(now)
    trial = FeedReader(feed, Scope(box, _LEAST_MAGNITUDE), settings, now).read(now_us - _TRIAL_US, now_us)
    sizes = sorted(trial.catalog.magnitude.tolist(), reverse=True)
    allowed = _MOST_EVENTS * _TRIAL_US // (years * YEAR)
    scope = Scope(box, math.floor(sizes[allowed] * 10) / 10 if len(sizes) > allowed else _LEAST_MAGNITUDE)
    parts = []
    for done, end_us in enumerate(range(now_us, now_us - years * YEAR, -YEAR // 4)):
        progress(f"Reading earthquakes from M{scope.min_magnitude}", done / (4 * years))
        parts.append(FeedReader(feed, scope, settings, now).read(end_us - YEAR // 4, end_us))
    return join_readings(parts).catalog
