"""How each agency's service departs from the FDSN standard. Nothing else knows one agency from another."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from aftlight.basics.coverage import EVER
from aftlight.basics.geo import Box
from aftlight.basics.times import DAY, HOUR, SECOND, YEAR, from_us, to_us
from aftlight.catalogs.formats.options import JST
from aftlight.regions.region import Feed, ProviderName
from app.ingest.agencies.files import File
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
    # How much history is read and stored at a time.
    piece_us: int = YEAR
    caution: str = ""
    # Only an event's own QuakeML has its other magnitudes.
    has_details: bool = False

    def earliest_us(self, now_us: int) -> int:
        """How far back it can be asked."""
        return EVER[0]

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


class Files(Provider):
    """An agency that takes no query, and publishes files."""

    def files(self, feed: Feed, start_us: int, end_us: int, now_us: int) -> list[list[File]]:
        """For each part of the span, in order, the files that can serve for it, the best first."""
        raise NotImplementedError


class JmaDays(Files):
    """For each day of Japan's calendar, an epicentre map that grows, and later a list with seconds."""

    _FIRST_LIST_US = to_us(datetime(2023, 4, 1, tzinfo=JST))
    _LIST_URL = "https://www.data.jma.go.jp"
    # The map has no file until the day's first earthquake is published.
    _FIRST_ROW_WITHIN_US = 2 * HOUR

    def earliest_us(self, now_us: int) -> int:
        return self._FIRST_LIST_US

    def files(self, feed: Feed, start_us: int, end_us: int, now_us: int) -> list[list[File]]:
        first_us = start_us - (start_us - self._FIRST_LIST_US) % DAY
        return [self._day(feed, day_us, now_us) for day_us in range(first_us, min(end_us, now_us) + 1, DAY)]

    def _day(self, feed: Feed, start_us: int, now_us: int) -> list[File]:
        day, span = from_us(start_us).astimezone(JST), (start_us, start_us + DAY - 1)
        on_map = f"{self.base(feed)}/bosai/hypo/data/{day:%Y/%m/hypo%Y%m%d}.geojson"
        # The list comes one or two days late.
        if now_us <= span[1] + DAY:
            is_new = now_us - start_us < self._FIRST_ROW_WITHIN_US
            return [File(on_map, span, is_growing=True, may_be_missing=is_new)]
        listed = f"{self.base(feed) if feed.url else self._LIST_URL}/eqev/data/daily_map/{day:%Y%m%d}.html"
        return [File(listed, span, is_reviewed=True), File(on_map, span)]


class JmaBulletins(Files):
    """One file, with about a month of felt earthquakes."""

    _SURELY_KEPT_US = 20 * DAY

    def earliest_us(self, now_us: int) -> int:
        return now_us - self._SURELY_KEPT_US

    def files(self, feed: Feed, start_us: int, end_us: int, now_us: int) -> list[list[File]]:
        return [[File(f"{self.base(feed)}/bosai/quake/data/list.json", (start_us, now_us), is_growing=True)]]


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
    "ingv": Provider(
        "https://webservices.ingv.it", updated_after=True, rate_limit=RateLimit(requests=4, seconds=1)
    ),
    # Its text has no event type.
    "emsc": Provider("https://www.seismicportal.eu", {"format": "json"}, "beyond", rate_limit=_GENTLE),
    "noa": Provider("https://eida.gein.noa.gr", rate_limit=_GENTLE),
    "scedc": Provider("https://service.scedc.caltech.edu", rate_limit=_GENTLE),
    "jma": JmaDays(
        "https://www.jma.go.jp",
        rate_limit=_GENTLE,
        piece_us=30 * DAY,
        caution="JMA's daily files are known only from other clients; their delay and retention are not.",
    ),
    "jma-bulletins": JmaBulletins("https://www.jma.go.jp", rate_limit=_GENTLE),
}
