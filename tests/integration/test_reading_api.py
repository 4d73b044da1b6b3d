import pytest

from tests.support.quakes import LIVELY, MAINSHOCK, quake


@pytest.fixture
def busy(world):
    world.publish(
        MAINSHOCK, *LIVELY, quake("quiet", 1, 5.5, north=1), quake("smi:new/event?id=7", 6, 5.0, east=1)
    )
    world.poll(8)
    return world


def all_pages(world, path, **filters):
    page = world.get(path, **filters)
    items = page["items"]
    while page["next"]:
        page = world.get(path, **filters, cursor=page["next"])
        items += page["items"]
    return items


@pytest.mark.parametrize(
    ("filters", "magnitudes"),
    [
        ({}, [5.0, 5.5, 6.0]),
        ({"light": "red"}, [6.0]),
        ({"state": "pending"}, [5.0]),
        ({"state": ["pending", "active"], "min_magnitude": 5.5}, [5.5, 6.0]),
        ({"start": "2020-06-01T00:30:00Z", "end": "2020-06-01T04:00:00+02:00"}, [5.5]),
    ],
)
def test_sequences_are_filtered_and_paged_newest_first(busy, filters, magnitudes):
    found = all_pages(busy, "/sequences", limit=1, **filters)
    assert [each["mainshock"]["magnitude"] for each in found] == magnitudes
    assert [busy.get(f"/sequences/{each['id']}") for each in found] == found


def test_events_are_paged_across_regions_that_share_them(busy):
    busy.install(id="twin")
    busy.poll(region="twin")
    found = all_pages(busy, "/events", limit=3)
    assert len({(each["region"], each["id"]) for each in found}) == len(found) == 2 * len(busy.events)
    strong = all_pages(busy, "/events", sequence="test.main", min_magnitude=4.7, limit=2)
    assert [each["id"] for each in strong] == ["after5", "after3", "after1", "main"]


def test_geojson_has_longitude_first(busy):
    feature = busy.get("/sequences.geojson", light="red")["features"][0]
    assert feature["geometry"]["coordinates"] == [-117.5, 35.5]


def test_an_unchanged_answer_is_304(busy):
    headers = {"If-None-Match": busy.api.get("/v1/sequences").headers["ETag"]}
    assert busy.api.get("/v1/sequences", headers=headers).status_code == 304
    busy.poll(13)
    assert busy.api.get("/v1/sequences", headers=headers).status_code == 200


def test_bad_requests_name_their_cause(world):
    for path, status, named in [
        ("/sequences?limit=0", 422, "limit"),
        ("/sequences?state=loud", 422, "state"),
        ("/sequences?cursor=nonsense", 422, "cursor"),
        ("/sequences?region=nowhere", 404, "nowhere"),
        ("/events?start=yesterday", 422, "start"),
        ("/sequences/none/forecasts", 404, "none"),
        ("/regions/a%00b", 422, "NUL"),
    ]:
        response = world.api.get(f"/v1{path}")
        assert (response.status_code, response.headers["content-type"]) == (
            status,
            "application/problem+json",
        )
        assert named in response.json()["detail"]


def test_a_feed_password_is_never_published(world):
    world.install(feeds=[{"url": world.feed_url.replace("//", "//agency:hunter2@")}])
    world.poll(1)
    assert world.health()["last_success"]
    assert "hunter2" not in world.api.get("/v1/regions").text


def test_the_description_has_examples(world):
    paths = world.api.get("/openapi.json").json()["paths"]
    for path in ("/v1/sequences", "/v1/events", "/v1/regions", "/v1/sequences/{sequence_id}/forecasts"):
        assert paths[path]["get"]["responses"]["200"]["content"]["application/json"]["example"]["items"]
