"""A recording of ComCat, served as the USGS serves it: GeoJSON, with deletions and `updatedafter`."""

import json
import math
from typing import Any

import numpy as np

from aftlight.basics.times import parse_iso, to_us
from aftlight.catalogs.catalog import Event
from aftlight.catalogs.formats.feed_recording import FeedRecording
from app.cli.demo.fdsn_server import Reply, Responder
from app.foundation.clock import Clock

_CAP = 20_000


def _feature(event: Event, is_deleted: bool) -> dict[str, Any]:
    depth_km = None if math.isnan(event.depth_km) else event.depth_km
    return {
        "type": "Feature",
        "id": event.id,
        "geometry": {"type": "Point", "coordinates": [event.longitude, event.latitude, depth_km]},
        "properties": {
            "time": event.time_us // 1000,
            "mag": event.magnitude,
            "magType": event.magnitude_type,
            "type": event.event_type or "earthquake",
            "status": "deleted" if is_deleted else "reviewed",
            "ids": f",{event.id},",
        },
    }


def as_usgs(recording: FeedRecording, clock: Clock) -> Responder:
    """It serves the whole Earth, so it reads no bounds of place."""
    versions = recording.versions
    from_us, until_us = recording.shown_from_us, recording.shown_until_us
    # A version that ends with no other in its place was deleted.
    starts = set(zip(versions.id, from_us.tolist(), strict=True))
    is_last = np.array([each not in starts for each in zip(versions.id, until_us.tolist(), strict=True)])

    def respond(path: str, query: dict[str, str]) -> Reply:
        if query.get("format") != "geojson":
            return Reply(400, "Only GeoJSON is imitated.")
        now_us = to_us(clock())
        start_us, end_us = (to_us(parse_iso(query[name])) for name in ("starttime", "endtime"))
        rows = np.arange(*versions.time_us.searchsorted([start_us, end_us + 1]))
        rows = rows[(from_us[rows] <= now_us) & (versions.magnitude[rows] >= float(query["minmagnitude"]))]
        has_ended = until_us[rows] <= now_us
        is_listed = ~has_ended | (is_last[rows] & (query.get("includedeleted") == "true"))
        updated_us = np.where(has_ended, until_us[rows], from_us[rows])
        is_listed &= updated_us >= to_us(parse_iso(query.get("updatedafter", "1900-01-01")))
        if is_listed.sum() > _CAP:
            return Reply(400, f"{is_listed.sum()} matching events exceeds search limit of {_CAP}.")
        listed = zip(versions[rows[is_listed]], has_ended[is_listed].tolist(), strict=True)
        # An event that was deleted and came back is listed once, as it now stands.
        features = {
            event.id: _feature(event, gone) for event, gone in sorted(listed, key=lambda each: -each[1])
        }
        return Reply(200, json.dumps({"type": "FeatureCollection", "features": list(features.values())}))

    return respond
