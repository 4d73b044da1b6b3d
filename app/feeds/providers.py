"""How each agency's service departs from the FDSN standard."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from aftlight.geo import Box
from aftlight.region import Feed
from aftlight.times import SECOND, from_us
from app.feeds.scope import Scope

Request = tuple[str, dict[str, str]]


def query_time(time_us: int) -> str:
    return from_us(time_us).replace(tzinfo=None).isoformat(timespec="seconds")


@dataclass(frozen=True)
class Provider:
    url: str = ""
    parameters: Mapping[str, str] = field(default_factory=lambda: {"format": "text"})
    gap_seconds: float = 0

    def boxes(self, box: Box) -> list[Box]:
        """Two plain boxes in place of one across 180°, which has no form that every service takes."""
        if box.east <= 180:
            return [box]
        return [Box(box.west, 180, box.south, box.north), Box(-180, box.east - 360, box.south, box.north)]

    def request(self, feed: Feed, scope: Scope, start_us: int, end_us: int) -> Request:
        box = scope.box
        bounds = {"minlatitude": math.floor(box.south * 1000), "maxlatitude": math.ceil(box.north * 1000)}
        if not box.circles_globe:
            bounds |= {
                "minlongitude": math.floor(box.west * 1000),
                "maxlongitude": math.ceil(box.east * 1000),
            }
        return f"{(feed.url or self.url).rstrip('/')}/fdsnws/event/1/query", {
            **self.parameters,
            # A second more at each end, as bounds are whole seconds and some are exclusive.
            "starttime": query_time(start_us - SECOND),
            "endtime": query_time(end_us + SECOND),
            **{name: str(value / 1000) for name, value in bounds.items()},
            "minmagnitude": f"{scope.min_magnitude - 0.01:.2f}",
            "orderby": "time-asc",
        }


PROVIDERS: dict[str, Provider] = {
    "fdsn": Provider(),
    "usgs": Provider("https://earthquake.usgs.gov", {"format": "csv"}, gap_seconds=0.6),
}
