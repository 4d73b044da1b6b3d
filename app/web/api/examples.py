"""Examples for the OpenAPI description. They are illustrative, loosely after Ridgecrest 2019."""

from typing import Any

MAINSHOCK = {
    "id": "ci38443183",
    "time": "2019-07-04T17:33:49Z",
    "magnitude": 6.4,
    "latitude": 35.705,
    "longitude": -117.504,
    "depth_km": 10.5,
}
TARGET = {"min_magnitude": 5.4, "radius_km": 31.698, "until": "2021-10-03T12:29:36Z"}
BRIEF = {
    "interval_hours": 6,
    "revision": 1,
    "p_nestore": 0.88,
    "p_calibrated": 0.5,
    "light": "red",
    "light_basis": "nestore",
    "model_version": "5f1c0a9be2d4",
    "issued_at": "2019-07-04T23:36:10Z",
    "late": False,
}
SEQUENCE = {
    "id": "california.ci38443183",
    "region": "california",
    "state": "active",
    "parent": None,
    "mainshock": MAINSHOCK,
    "target": TARGET,
    "light": "red",
    "light_basis": "nestore",
    "stale": False,
    "warnings": [],
    "cautions": [],
    "aftershock_count": 480,
    "decided_by": None,
    "next_forecast_at": "2019-07-05T05:33:49Z",
    "forecasts": [BRIEF],
}
FORECAST = {
    **BRIEF,
    "interval_end": "2019-07-04T23:33:49Z",
    "features": [
        {"name": "N2", "value": 3, "threshold": 2.5, "above": True, "share": 0.8125, "measured_at_hours": 6}
    ],
    "mainshock": MAINSHOCK,
    "target": TARGET,
    "reason": "first issue",
    "settings_version": "9a41d7c03b6e",
}
EVENT = {
    **MAINSHOCK,
    "region": "california",
    "given_magnitude": 6.4,
    "corrected": False,
    "magnitude_type": "mw",
    "magnitudes": {},
    "event_type": "earthquake",
    "place": "",
    "sources": ["usgs"],
    "aliases": [],
    "deleted": False,
}
REGION_SETTINGS = {
    "id": "my-region",
    "name": "My region",
    "polygon": [[-120.5, 34.5], [-117.7, 37.4], [-114.7, 32.7]],
    "max_depth_km": 30,
    "radius_law": "kagan",
    "duration_law": "gardner-knopoff",
    "eras": [{"start": "1981-01-01", "min_mainshock": 4.0, "completeness": 2.0}],
}
REGION = {
    "id": "my-region",
    "name": "My region",
    "stale": False,
    "read_through": "2019-07-04T23:34:10Z",
    "warnings": [],
    "cautions": [],
    "simulated": False,
    "active_models": {"nestore": "5f1c0a9be2d4"},
    "feeds": [],
    "settings_version": "9a41d7c03b6e",
    "settings": REGION_SETTINGS,
}
CHANGE = {
    "id": 1,
    "message_id": "msg_0c1f6e5d2b7a4f38a9d4c6b1e0f27358",
    "type": "light.changed",
    "timestamp": "2019-07-04T23:36:10Z",
    "data": {
        "region": "california",
        "number": 3,
        "exercise": False,
        "previous_light": None,
        "sequence": SEQUENCE,
    },
}
NO_FEATURES = {"type": "FeatureCollection", "features": []}


def example(value: Any, media_type: str = "application/json") -> dict[int | str, Any]:
    """For a route's `responses`."""
    return {200: {"content": {media_type: {"example": value}}}}


def example_page(item: Any, **more: Any) -> dict[int | str, Any]:
    return example({"items": [item], "next": None, **more})
