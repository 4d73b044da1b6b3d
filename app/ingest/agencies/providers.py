"""How each agency's service departs from the FDSN standard. Nothing else knows one agency from another."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Literal

from aftlight.basics.geo import Box
from aftlight.basics.times import DAY, SECOND, from_us
from aftlight.catalogs.formats.options import JST
from aftlight.regions.region import Feed, ProviderName
from app.ingest.agencies.http import RateLimit
from app.ingest.agencies.scope import Scope

Request = tuple[str, dict[str, str]]


def query_time(time_us: int) -> str:
    return from_us(time_us).replace(tzinfo=None).isoformat(timespec="seconds")


def _outward(box: Box) -> list[str]:
    """West, south, east and north, rounded away from the box."""
    rounded = [*(math.floor(low * 1000) for low in (box.west, box.south))]
    rounded += [math.ceil(high * 1000) for high in (box.east, box.north)]
    return [str(value / 1000) for value in rounded]


def _bounds(scope: Scope, start_us: int, end_us: int) -> tuple[str, str, str]:
    """Start, end and least magnitude, each a little wide, since some services' bounds are strict."""
    return query_time(start_us - SECOND), query_time(end_us + SECOND), f"{scope.min_magnitude - 0.01:.2f}"


@dataclass(frozen=True)
class Provider:
    """A standard FDSN event service. No request uses limit or offset, which services disagree on."""

    url: str = ""
    parameters: Mapping[str, str] = field(default_factory=lambda: {"format": "text"})
    # A box from 165°E to 175°W is asked for as two boxes, as 165..185, or as 165..-175.
    across_180: Literal["split", "beyond", "wrapped"] = "split"
    updated_after: bool = False
    rate_limit: RateLimit | None = None
    # How far back it can be asked, where that is limited.
    history_us: int | None = None
    caution: str = ""
    # Only an event's own QuakeML has its other magnitudes.
    has_details: bool = False

    def base(self, feed: Feed) -> str:
        return (feed.url or self.url).rstrip("/")

    def detail_request(self, feed: Feed, event_id: str) -> Request:
        return f"{self.base(feed)}/fdsnws/event/1/query", {"eventid": event_id, "format": "xml"}

    def boxes(self, box: Box) -> list[Box]:
        if box.east <= 180 or self.across_180 == "beyond":
            return [box]
        if self.across_180 == "wrapped":
            return [Box(box.west, box.east - 360, box.south, box.north)]
        return [Box(box.west, 180, box.south, box.north), Box(-180, box.east - 360, box.south, box.north)]

    def request(self, feed: Feed, scope: Scope, start_us: int, end_us: int) -> Request:
        west, south, east, north = _outward(scope.box)
        start, end, least = _bounds(scope, start_us, end_us)
        return f"{self.base(feed)}/fdsnws/event/1/query", {
            **({"format": feed.format} if feed.format else self.parameters),
            "starttime": start,
            "endtime": end,
            "minlatitude": south,
            "maxlatitude": north,
            **({} if scope.box.circles_globe else {"minlongitude": west, "maxlongitude": east}),
            "minmagnitude": least,
            "orderby": "time-asc",
        }


class QuakeSearch(Provider):
    def request(self, feed: Feed, scope: Scope, start_us: int, end_us: int) -> Request:
        start, end, least = _bounds(scope, start_us, end_us)
        box = {} if scope.box.circles_globe else {"bbox": ",".join(_outward(scope.box))}
        return f"{self.base(feed)}/csv", {**box, "startdate": start, "enddate": end, "minmag": least}


class DailyFiles(Provider):
    """JMA: one growing file for each day of Japan's calendar, and no query."""

    def files(self, feed: Feed, start_us: int, end_us: int) -> list[Request]:
        start_us = max(start_us, end_us - (self.history_us or 0) - DAY)
        first, last = (from_us(time_us).astimezone(JST).date() for time_us in (start_us, end_us))
        days = (first + timedelta(days=step) for step in range((last - first).days + 1))
        folder = f"{self.base(feed)}/bosai/hypo/data"
        return [(f"{folder}/{day:%Y/%m}/hypo{day:%Y%m%d}.geojson", {}) for day in days]


_GENTLE = RateLimit(requests=10, seconds=1)
PROVIDERS: dict[ProviderName, Provider] = {
    "fdsn": Provider(),
    # Only GeoJSON lists an event's other ids. The agency allows 500 requests in 5 minutes.
    "usgs": Provider(
        "https://earthquake.usgs.gov",
        {"format": "geojson", "includedeleted": "true"},
        across_180="beyond",
        updated_after=True,
        rate_limit=RateLimit(requests=450, seconds=300),
    ),
    # Its QuakeML takes 37 to 460 kB an event, and calls both duplicates and volcanic earthquakes "other".
    "geonet": Provider(
        "https://service.geonet.org.nz",
        across_180="wrapped",
        updated_after=True,
        rate_limit=_GENTLE,
        has_details=True,
    ),
    "quakesearch": QuakeSearch("https://quakesearch.geonet.org.nz", across_180="beyond", rate_limit=_GENTLE),
    # Over 10 requests a second leads to a ban of three hours.
    "ingv": Provider("https://webservices.ingv.it", rate_limit=RateLimit(requests=4, seconds=1)),
    # Its text has no event type.
    "emsc": Provider("https://www.seismicportal.eu", {"format": "json"}, "beyond", rate_limit=_GENTLE),
    "noa": Provider("https://eida.gein.noa.gr", rate_limit=_GENTLE),
    "scedc": Provider("https://service.scedc.caltech.edu", rate_limit=_GENTLE),
    "jma": DailyFiles(
        "https://www.jma.go.jp",
        rate_limit=_GENTLE,
        history_us=10 * DAY,
        caution="JMA's daily files are known only from other clients; their delay and retention are not.",
    ),
}
