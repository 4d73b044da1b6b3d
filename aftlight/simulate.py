"""A simulated catalogue for the demo."""

from datetime import datetime

import numpy as np

from aftlight.catalog import Catalog, Event
from aftlight.times import DAY, HOUR, to_us


def demo_catalog(start: datetime) -> Catalog:
    """A lively and a quiet sequence, with Omori decay and Gutenberg-Richter magnitudes."""
    random = np.random.default_rng(1)
    events = [Event(to_us(start) - day * DAY, 34.0, -116.0, 8, 2.5) for day in range(1, 9)]
    for hours, latitude, longitude, count in ((1, 35.7, -117.5, 600), (2, 33.3, -116.2, 12)):
        time_us = to_us(start) + hours * HOUR
        events.append(Event(time_us, latitude, longitude, 8, 5.8))
        delays = 0.01 * np.expm1(random.random(count) * np.log(1000))
        for delay, size in zip(delays, 2 + random.exponential(0.43, count), strict=True):
            north, east = random.normal(0, 0.02, 2)
            events.append(
                Event(time_us + int(delay * DAY), latitude + north, longitude + east, 8, min(size, 4.6))
            )
    ordered = Catalog.of(events).in_time_order()
    return Catalog.of(event._replace(id=f"simulated{n}") for n, event in enumerate(ordered))
