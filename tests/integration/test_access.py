import re

import pytest


def operations(world):
    for path, methods in world.api.get("/openapi.json").json()["paths"].items():
        for method, operation in methods.items():
            yield method.upper(), re.sub(r"{\w+}", "1", path), operation


def test_every_route_that_changes_something_needs_a_key(world):
    guarded = [each for each in operations(world) if each[0] != "GET" or "/admin/" in each[1]]
    assert len(guarded) > 30
    for method, path, operation in guarded:
        too_low = world.headers("analyst" if "/admin/" in path else "reader")
        for headers, status in (({}, 401), ({"Authorization": "Bearer aft_guess"}, 401), (too_low, 403)):
            assert world.api.request(method, path, headers=headers, json={}).status_code == status, (
                method,
                path,
            )
        assert operation["security"]


def test_one_setting_closes_reading(make_world):
    world = make_world(public_read=False)
    for method, path, _ in operations(world):
        if path not in ("/healthz", "/readyz"):
            assert world.api.request(method, path).status_code == 401, path
    world.call("GET", "/sequences", role="reader")
    assert world.api.get("/metrics", auth=("anyone", world.tokens["reader"])).status_code == 200


def test_rate_limits(make_world):
    world = make_world(reads_per_minute=2)
    answers = [world.api.get("/v1/regions") for _ in range(3)]
    assert [each.status_code for each in answers] == [200, 200, 429]
    assert int(answers[2].headers["Retry-After"]) > 0
    assert world.api.get("/healthz").status_code == 200


@pytest.mark.parametrize("path", ["/admin/regions", "/admin/regions/test/catalogs"])
def test_body_limits_hold_with_or_without_a_declared_length(make_world, path):
    world = make_world(upload_max_megabytes=0.001)
    world.install()
    for content in (b" " * 2000, iter([b" " * 1000] * 2)):
        assert "limit" in world.call("POST", path, 413, content=content)["detail"]
