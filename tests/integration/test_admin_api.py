from sqlalchemy import text

from tests.support.quakes import (
    FAINT,
    LIVELY,
    LONG_ERA,
    MAINSHOCK,
    MODELS,
    SETTINGS,
    after,
    csv_bytes,
    quake,
    separable_history,
)

MODELS_PATH = "/admin/regions/test/models"


def test_keys_are_hashed_and_revocable(world):
    created = world.call("POST", "/admin/keys", 201, json={"role": "admin"})
    headers = {"Authorization": f"Bearer {created['token']}"}
    assert created["token"] not in world.api.get("/v1/admin/keys", headers=headers).text
    with world.service.transaction() as session:
        for table in ("api_keys", "audit_log"):
            assert created["token"] not in str(session.execute(text(f"SELECT * FROM {table}")).all())
    world.call("DELETE", f"/admin/keys/{created['id']}", 204)
    assert world.api.get("/v1/admin/keys", headers=headers).status_code == 401


def test_regions_are_created_and_edited_whole_or_not_at_all(world):
    world.call("POST", "/admin/regions", 409, json=SETTINGS)
    for bad, named in (({"radius_law": "M.x"}, "radius_law"), ({"model": "/data/model.json"}, "model")):
        assert (
            named
            in world.call("POST", "/admin/regions", 422, json={**SETTINGS, "id": "new", **bad})["detail"]
        )
    assert len(world.get("/regions")["items"]) == 1
    world.publish(MAINSHOCK)
    world.poll(7)
    world.call("PATCH", "/admin/regions/test", json={"eras": [{**LONG_ERA[0], "min_mainshock": 6.5}]})
    world.poll()
    assert world.sequence()["state"] == "retracted"


def test_training_never_activates_and_activation_can_be_undone(world):
    world.install(eras=LONG_ERA)
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(7)
    upload = world.job("catalogs", content=csv_bytes(separable_history()))
    version = world.job("trainings", json={"catalog": upload["result"]["catalog"], "seed": 4})["result"][
        "version"
    ]
    newest = world.call("GET", MODELS_PATH)["items"][0]
    assert (newest["version"], newest["active"], newest["provenance"]["seed"]) == (version, False, 4)
    compared = world.call("GET", f"{MODELS_PATH}/{MODELS.nestore.version}/compare/{version}")
    assert {"where": "6 h.features.N2.threshold", "first": 2.5, "second": 3.0} in compared["differences"]
    past, before = world.revisions("m0"), len(world.revisions())

    world.call("POST", f"{MODELS_PATH}/{version}/activate")
    world.install(eras=LONG_ERA)
    world.poll()
    world.call("POST", f"{MODELS_PATH}/rollback")
    world.poll()
    used = [each["model_version"] for each in world.revisions()[before - 1 :]]
    assert used == [MODELS.nestore.version, version, MODELS.nestore.version]
    assert world.revisions("m0") == past


def test_a_model_with_no_usable_feature_cannot_be_activated(world):
    world.job("catalogs", content=csv_bytes([MAINSHOCK._replace(time_us=MAINSHOCK.time_us - 1)]))
    result = world.job("trainings")["result"]
    assert not result["usable"] and len(result["unused_features"]) == 9
    assert (
        "no usable feature"
        in world.call("POST", f"{MODELS_PATH}/{result['version']}/activate", 409)["detail"]
    )


def test_failed_jobs_say_why_and_store_nothing(world):
    assert "no events" in world.job("trainings")["error"]
    failed = world.job("catalogs", content=b"shopping list")
    assert (failed["state"], "not recognised" in failed["error"]) == ("failed", True)
    assert world.stored_ids() == set()
    world.call("POST", "/admin/regions/test/trainings", 404, json={"catalog": 99})


def test_an_upload_that_overlaps_the_feed_does_not_confirm_its_own_mainshock(world):
    world.publish(MAINSHOCK, *LIVELY)
    world.poll(7)
    copies = [event._replace(id="", time_us=event.time_us + 900_000) for event in (MAINSHOCK, *LIVELY)]
    assert world.job("catalogs", content=csv_bytes([*copies, quake("", 4, 3.0)]))["result"]["new_events"] == 1
    assert world.sequence()["state"] == "active"


def test_a_region_warns_where_its_feed_differs_from_its_model(world):
    feed = {"url": world.feed_url, "magnitude_scale": "USGS preferred", "completeness": 4.5}
    world.install(model="japan", feeds=[feed])
    codes = [warning.partition(":")[0] for warning in world.get("/regions/test")["warnings"]]
    assert {"magnitude_scale", "completeness"} <= set(codes)
    world.publish(MAINSHOCK)
    world.poll(7)
    assert (world.sequence()["state"], world.sequence()["light_basis"]) == ("active", "calibrated")


def test_a_green_from_an_upload_does_not_outlive_its_data(make_world):
    world = make_world()
    world.install(feeds=[])
    world.now = after(7)
    world.job("catalogs", content=csv_bytes([MAINSHOCK, FAINT, quake("last", 7, 2.0, north=1)]))
    world.poll(9)
    sequence = world.sequence()
    assert (sequence["forecasts"][0]["light"], sequence["light"], sequence["stale"]) == ("green", None, True)
