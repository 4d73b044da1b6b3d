"""Fetching a past catalogue from an agency, with no database."""

import math
from datetime import datetime

from aftlight.basics.geo import Box
from aftlight.basics.progress import Progress
from aftlight.basics.times import DAY, YEAR, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.regions.region import Feed
from app.foundation.settings import Settings
from app.ingest.agencies.answers import join_readings
from app.ingest.agencies.providers import PROVIDERS
from app.ingest.agencies.reader import FeedReader
from app.ingest.agencies.scope import Scope

_TRIAL_US = 30 * DAY
_LEAST_MAGNITUDE = 1.5
_MOST_EVENTS = 150_000


def download_catalog(
    feed: Feed, box: Box, start_us: int, settings: Settings, now: datetime, progress: Progress
) -> Catalog:
    """The last month shows how small an earthquake can be asked for without burdening the agency."""
    now_us = to_us(now)
    trial = FeedReader(feed, Scope(box, _LEAST_MAGNITUDE), settings, now).read(now_us - _TRIAL_US, now_us)
    sizes = sorted(trial.catalog.magnitude.tolist(), reverse=True)
    allowed = _MOST_EVENTS * _TRIAL_US // (now_us - start_us)
    scope = Scope(box, math.floor(sizes[allowed] * 10) / 10 if len(sizes) > allowed else _LEAST_MAGNITUDE)
    parts = []
    piece_us = min(PROVIDERS[feed.provider].piece_us, YEAR // 4)
    for end_us in range(now_us, start_us, -piece_us):
        progress(f"Reading earthquakes from M{scope.min_magnitude}", (now_us - end_us) / (now_us - start_us))
        parts.append(FeedReader(feed, scope, settings, now).read(max(end_us - piece_us, start_us), end_us))
    return join_readings(parts).catalog
