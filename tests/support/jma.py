"""An imitation of the JMA's three kinds of file. Their delays are assumed: the real ones are not known."""

import gzip
import json
import math
import re
from dataclasses import dataclass, field
from datetime import datetime

from aftlight.basics.times import DAY, HOUR, MINUTE, from_us, to_us
from aftlight.catalogs.formats.options import JST
from app.cli.demo.fdsn_server import Reply

HEADING = "年   月 日 時 分 秒    緯度       経度       深さ(km)  Ｍ   震央地名\n" + "-" * 89


def _in_japan(event):
    return from_us(event.time_us).astimezone(JST)


def _sexagesimal(value):
    degrees, tenths = divmod(round(value * 600), 600)
    return f"{degrees:3d}°{tenths / 10:4.1f}'"


def list_row(e):
    time, size = _in_japan(e), "-" if math.isnan(e.magnitude) else f"{e.magnitude:.1f}"
    clock = (
        f"{time.year} {time.month:2d} {time.day:2d} {time:%H:%M} {time.second + time.microsecond / 1e6:4.1f}"
    )
    place = f"{_sexagesimal(e.latitude)}N {_sexagesimal(e.longitude)}E"
    return f"{clock} {place} {e.depth_km:4.0f} {size:>7}  石川県能登地方     "


def _map_feature(e):
    values = {
        "date": f"{_in_japan(e):%Y/%m/%d.%H:%M}",
        "dep": f"{e.depth_km:.0f}",
        "place": "NOTO PENINSULA REGION",
    }
    values |= {} if math.isnan(e.magnitude) else {"mag": f"{e.magnitude:.1f}"}
    point = {"type": "Point", "coordinates": [e.longitude, e.latitude]}
    return {"type": "Feature", "geometry": point, "properties": values}


def bulletins_of(e):
    """The latest first. The first tells only of the shaking."""
    eid = f"{_in_japan(e):%Y%m%d%H%M%S}"
    first = {"eid": eid, "ctt": eid, "ift": "発表", "at": f"{_in_japan(e):%Y-%m-%dT%H:%M}:00+09:00"}
    point = f"{e.latitude:+.1f}{e.longitude:+.1f}-{round(e.depth_km, -1) * 1000:.0f}/"
    located = {"ctt": str(int(eid) + 1), "cod": point, "mag": f"{e.magnitude:.1f}", "en_anm": "Noto"}
    return [first | located, first | {"cod": "", "mag": ""}]


@dataclass
class Jma:
    """`events` gives every earthquake. Each kind of file shows one when its delay has passed."""

    events: object
    clock: object
    map_delay_us: int = 10 * MINUTE
    list_delay_us: int = 36 * HOUR
    felt_from: float = 4.0
    # The parts of paths that get this reply instead.
    faults: dict = field(default_factory=dict)
    paths: list = field(default_factory=list)

    def __call__(self, path, query):
        self.paths.append(path)
        now_us = to_us(self.clock())
        if fault := next((reply for part, reply in self.faults.items() if part in path), None):
            return fault
        if path == "/bosai/quake/data/list.json":
            month = self._between(now_us - 30 * DAY, now_us - 3 * MINUTE)
            felt = [each for each in month[::-1] if each.magnitude >= self.felt_from]
            return Reply(200, json.dumps([each for event in felt for each in bulletins_of(event)]))
        if (found := re.search(r"(\d{4})(\d\d)(\d\d)\.\w+$", path)) is None:
            return Reply(404)
        year, month, day = found.groups()
        start_us = to_us(datetime(int(year), int(month), int(day), tzinfo=JST))
        events = self._between(start_us, min(start_us + DAY, now_us - self.map_delay_us))
        if events and path == f"/bosai/hypo/data/{year}/{month}/hypo{year}{month}{day}.geojson":
            document = {"type": "FeatureCollection", "features": list(map(_map_feature, events))}
            return Reply(200, gzip.compress(json.dumps(document).encode(), 1))
        is_listed = now_us >= start_us + DAY + self.list_delay_us
        if events and is_listed and path == f"/eqev/data/daily_map/{year}{month}{day}.html":
            rows = "\n".join([HEADING, *map(list_row, events)])
            return Reply(
                200, f"<!DOCTYPE html><html><body><h1>震源リスト</h1><pre>\n{rows}\n</pre></body></html>"
            )
        return Reply(404, "<html>Not Found</html>")

    def _between(self, start_us, end_us):
        return sorted(each for each in self.events() if start_us <= each.time_us < end_us)


def japans_feeds(url):
    return [{"provider": name, "url": url, "latency_seconds": 600} for name in ("jma", "jma-bulletins")]
