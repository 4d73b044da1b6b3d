"""Imitations of each agency's service, with its refusals and its faults. The data are the test's own."""

import io
import json
from dataclasses import dataclass, field

from aftlight.basics.times import DAY, from_us, iso, parse_iso, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.export import write_quakeml
from app.cli.demo.fdsn_server import Reply, fdsn_text

CORE = {"format", "starttime", "endtime", "orderby", "minmagnitude"} | {
    f"{side}{axis}" for side in ("min", "max") for axis in ("latitude", "longitude")
}
EXTRA = {
    "usgs": {"limit", "offset", "updatedafter", "includedeleted", "eventtype"},
    "geonet": {"updatedafter", "eventtype"},
    "ingv": {"updatedafter", "limit"},
}


def _collection(features):
    return Reply(200, json.dumps({"type": "FeatureCollection", "features": features}))


def _feature(coordinates, name=None, **properties):
    return {"type": "Feature", "id": name, "geometry": {"coordinates": coordinates}, "properties": properties}


@dataclass
class Agency:
    provider: str
    world: object
    cap: int = 20_000
    updated: dict = field(default_factory=dict)
    withdrawn: dict = field(default_factory=dict)
    queries: list = field(default_factory=list)
    # Stands in for the picks and amplitudes that make real QuakeML bulky.
    quakeml_bytes: object = lambda event: 0
    bytes_sent: int = 0
    # May spoil the features of a GeoJSON answer.
    on_the_way: object = lambda features: features

    def revise(self, event):
        self.world.publish(event)
        self.updated[event.id] = to_us(self.world.now)

    def withdraw(self, name):
        self.withdrawn[name] = self.world.events.pop(name)
        self.updated[name] = to_us(self.world.now)

    def __call__(self, path, query):
        reply = self._reply(path, query)
        self.bytes_sent += len(reply.body.encode())
        return reply

    def _reply(self, path, query):
        self.queries.append(query)
        now_us = to_us(self.world.now)
        events = sorted(each for each in self.world.events.values() if each.time_us <= now_us)
        if self.provider == "quakesearch":
            return self._quake_search(query, events) if path == "/csv" else Reply(404)
        if path != "/fdsnws/event/1/query":
            return Reply(404)
        if "eventid" in query:
            return self._answer("xml", [event for event in events if event.id == query["eventid"]])
        if refusal := self._refusal(query):
            return Reply(400, refusal)
        if query.get("includedeleted"):
            events = sorted([*events, *self.withdrawn.values()])
        found = self._matching(events, query)
        found = found[: int(query.get("limit", len(found)))]
        if len(found) > self.cap:
            if self.provider == "usgs":
                return Reply(
                    400, f"Error 400\n\n{len(found)} matching events exceeds search limit of {self.cap}."
                )
            if self.provider in ("geonet", "ingv", "noa"):
                return Reply(413)
            found = found[: self.cap]
        return self._answer(query.get("format", "xml"), found)

    def _refusal(self, query):
        west, east = float(query.get("minlongitude", -180)), float(query.get("maxlongitude", 180))
        if unknown := query.keys() - CORE - EXTRA.get(self.provider, set()):
            return f"unknown parameters {unknown}"
        if "includedeleted" in query and query["format"] not in ("csv", "geojson"):
            return "includedeleted needs csv or geojson"
        if max(abs(west), abs(east)) > (360 if self.provider in ("usgs", "emsc") else 180):
            return "longitude out of range"
        return "minlongitude is over maxlongitude" if west > east and self.provider != "geonet" else None

    def _matching(self, events, query):
        start = (
            to_us(parse_iso(query["starttime"])) if "starttime" in query else to_us(self.world.now) - 30 * DAY
        )
        end = to_us(parse_iso(query["endtime"]))
        south, north = float(query["minlatitude"]), float(query["maxlatitude"])
        west, east = float(query.get("minlongitude", 0)), float(query.get("maxlongitude", 359.999))
        least = float(query["minmagnitude"])
        since = to_us(parse_iso(query.get("updatedafter", "1900-01-01")))
        return [
            event
            for event in events
            if start <= event.time_us <= end
            and south <= event.latitude <= north
            and (event.longitude - west) % 360 <= (east - west) % 360
            and (event.magnitude > least if self.provider == "geonet" else event.magnitude >= least)
            and query.get("eventtype") in (None, event.event_type or "earthquake")
            and self.updated.get(event.id, event.time_us) >= since
        ]

    def _answer(self, form, events):
        if form == "geojson":
            return _collection(self.on_the_way([self._comcat(event) for event in events]))
        if not events:
            return Reply(204)
        if form == "json":
            return _collection([self._emsc(event) for event in events])
        if form == "xml":
            write_quakeml(Catalog.of(events), output := io.StringIO())
            picks = "".join(f"<!--{'x' * self.quakeml_bytes(event)}-->" for event in events)
            return Reply(200, output.getvalue() + picks)
        return Reply(200, self._scedc(events) if self.provider == "scedc" else fdsn_text(Catalog.of(events)))

    def _comcat(self, e):
        ids = f",{','.join([e.id, *e.details.aliases])},"
        status = "deleted" if e.id in self.withdrawn else "reviewed"
        values = {"time": e.time_us // 1000, "mag": e.magnitude, "type": e.event_type or "earthquake"}
        return _feature([e.longitude, e.latitude, e.depth_km], e.id, ids=ids, status=status, **values)

    @staticmethod
    def _emsc(e):
        values = {"unid": e.id, "time": iso(from_us(e.time_us)), "depth": e.depth_km, "mag": e.magnitude}
        return _feature(
            [e.longitude, e.latitude, -e.depth_km], evtype="km" if e.event_type else "ke", **values
        )

    @staticmethod
    def _scedc(events):
        header = "#EventID | Time | Latitude | Longtitude | Depth/km | ET | GT | MagType | Magnitude"
        rows = [
            f"{e.id} | {from_us(e.time_us):%Y/%m/%d %H:%M:%S.%f} | {e.latitude} | {e.longitude} "
            f"| {e.depth_km} | {'qb' if e.event_type else 'eq'} | l |  l  | {e.magnitude}"
            for e in events
        ]
        return "\n".join([header, *rows, f"# of events : {len(rows)}"])

    def _quake_search(self, query, events):
        west, south, east, north = map(float, query["bbox"].split(","))
        start, end = (to_us(parse_iso(query[name])) for name in ("startdate", "enddate"))
        rows = [
            f"{e.id},{e.event_type},{iso(from_us(e.time_us))},"
            f"{e.longitude},{e.latitude},{e.magnitude},{e.depth_km},M\n"
            for e in reversed(events)
            if start <= e.time_us < end and south <= e.latitude < north
            if (e.longitude - west) % 360 < east - west
        ]
        header = "publicid, eventtype, origintime, longitude, latitude, magnitude, depth, magnitudetype\n"
        return Reply(200, header + "".join(rows[: self.cap]))


def imitate(world, provider, cap=20_000, **settings):
    """Make the world's feed behave as this agency, and point the region at it."""
    world.respond = agency = Agency(provider, world, cap)
    feed = {"provider": provider, "url": world.feed_url, "latency_seconds": 0}
    world.install(
        feeds=[feed], **{"eras": [{"start": "2020-03-01", "min_mainshock": 5, "completeness": 2}], **settings}
    )
    return agency
