"""What is kept for a crowd, here and in proxies, and what is never kept."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event

from app.operations.sources.history import tend_history
from app.operations.sources.polling import poll_live
from tests.support.quakes import LONG_ERA, QUIET, after, csv_bytes, quake

PLACES = ("/", "/sequences/test.main", "/v1/sequences/test.main", "/v1/sequences", "/v1/sequences?open=true")


@pytest.fixture
def green(world):
    world.publish(*QUIET)
    world.look_out(6.01)
    return world


def greens(world):
    def is_green(answer):
        if "json" not in answer.headers["content-type"]:
            return "badge green" in answer.text
        return any(each["light"] == "green" for each in answer.json().get("items", [answer.json()]))

    return [is_green(world.api.get(path)) for path in PLACES]


def test_a_green_is_gone_from_every_kept_answer_as_soon_as_it_is_withdrawn(green):
    assert greens(green) == greens(green) == [True] * len(PLACES)
    green.call("POST", "/sequences/test.main/retract", role="analyst", json={"reason": "a blast"})
    assert not any(greens(green))


def test_a_kept_green_ends_with_the_data_although_no_worker_runs(green):
    green.now = after(6.01 + 0.5 / 3600)
    assert all(greens(green))
    green.now = after(9)
    assert not any(greens(green))


def test_a_crowd_causes_one_build_and_each_language_has_its_own(green):
    builds = []

    @event.listens_for(green.service.engine, "before_cursor_execute")
    def count(connection, cursor, statement, *rest):
        builds.extend([1] * ("FROM sequences" in statement))

    with ThreadPoolExecutor(16) as crowd:
        assert len(set(crowd.map(lambda _: green.api.get("/v1/sequences").text, range(64)))) == 1
    event.remove(green.service.engine, "before_cursor_execute", count)
    assert builds == [1]
    for language in ("it", "ja", "it", "en"):
        page = green.api.get("/", headers={"Accept-Language": language})
        assert f'<html lang="{language}">' in page.text and "Accept-Language" in page.headers["vary"]


def test_proxies_may_keep_public_answers_for_two_seconds_and_nothing_personal(green):
    def rule(path, **headers):
        return green.api.get(path, headers=headers).headers["cache-control"]

    for path in (*PLACES, "/v1/changes", "/v1/cap", "/v1/regions"):
        assert rule(path) == "public, max-age=0, s-maxage=2, must-revalidate"
        assert rule(path, **green.headers()) == "private, no-cache"
    for path in ("/desk/sign-in", "/v1/admin/keys", "/readyz", "/sequences/none", "/v1/sequences/none"):
        assert rule(path, **green.headers()) == rule(path) == "no-store"
    assert rule("/?lang=it") == "private, no-cache"
    green.api.cookies.clear()
    assert "set-cookie" not in green.api.get("/", headers={"Accept-Language": "it"}).headers


def test_a_closed_service_gives_a_kept_answer_only_to_a_key(make_world):
    world = make_world(public_read=False)
    world.install()
    for path in ("/", "/v1/sequences"):
        answer = world.api.get(path, headers=world.headers("reader"))
        assert (answer.status_code, answer.headers["cache-control"]) == (200, "private, no-cache")
        assert world.api.get(path).status_code == 401


def test_head_works_wherever_get_does(green):
    described = [
        path for path, methods in green.api.get("/openapi.json").json()["paths"].items() if "get" in methods
    ]
    names = {
        "sequence_id": "test.main",
        "region_id": "test",
        "change_id": 1,
        "job_id": 1,
        "drill_id": 1,
        "webhook_id": 1,
        "version": "x",
        "other": "y",
    }
    for path in (
        *PLACES,
        "/desk/sign-in",
        "/docs",
        "/static/map.js",
        *(each.format(**names) for each in described),
    ):
        got, head = (green.api.request(method, path, headers=green.headers()) for method in ("GET", "HEAD"))
        assert (head.status_code, head.content) == (got.status_code, b""), path
        assert head.headers["content-length"] == got.headers["content-length"], path


def test_an_edit_works_out_open_sequences_at_once_and_history_in_later_turns(make_world):
    world = make_world()
    world.install(eras=LONG_ERA, feeds=[])
    past = [quake(f"m{n}", -24 * 200 * (2 + n // 4), 5.0, north=n % 4 * 0.6 - 1) for n in range(120)]
    world.now = after(1)
    world.job("catalogs", content=csv_bytes([*past, QUIET[0]]))

    def radii():
        return {
            each["id"]: each["target"]["radius_km"] for each in world.get("/sequences", limit=1000)["items"]
        }

    before = radii()
    world.call("PATCH", "/admin/regions/test", json={"radius_law": "uhrhammer"})
    poll_live(world.service, "test")
    changed = {name for name, km in radii().items() if km != before[name]}
    assert len(before) == 121 and len(changed) == 41 and "test.main" in changed
    tend_history(world.service, "test")
    assert all(km != before[name] for name, km in radii().items())

    for least, retracted in ((5.5, 120), (5.0, 0)):
        world.call("PATCH", "/admin/regions/test", json={"eras": [LONG_ERA[0] | {"min_mainshock": least}]})
        world.poll()
        assert len(world.get("/sequences", state="retracted", limit=1000)["items"]) == retracted
