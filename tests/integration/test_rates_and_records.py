from tests.support.quakes import LIVELY, LONG_ERA, MAINSHOCK, QUIET, csv_bytes, quake, separable_history


def test_rates_start_within_minutes_and_go_on_after_confirmation(world):
    world.publish(MAINSHOCK, *LIVELY, quake("strong", 3, 5.5))
    world.poll(0.1)
    world.call("GET", "/sequences/test.main/rates", 404)
    assert 0 < world.sequence()["opening"]["p_calibrated"] < 1
    for hours in (0.2, 0.3, 4.5, 50):
        world.poll(hours)
    issued = world.get("/sequences/test.main/rates/history")["items"]
    assert [(each["revision"], each["hours_after"]) for each in issued] == [(3, 48), (2, 4), (1, 0.1667)]
    rates, usgs = world.get("/sequences/test.main/rates"), world.get("/sequences/test.main/forecast.json")
    assert world.sequence()["state"] == "confirmed"
    assert [each["label"] for each in usgs["forecast"]] == ["1 Day", "1 Week", "1 Month", "1 Year"]
    assert (usgs["forecast"][0]["timeStart"], usgs["nextForecastTime"]) == (1591142400000, 1591228800000)
    assert usgs["observations"][1:3] == [{"magnitude": 4, "count": 7}, {"magnitude": 5, "count": 1}]
    week = usgs["forecast"][1]
    assert week["bins"][2]["probability"] == rates["periods"][1]["strong"]["probability"]
    assert week["aboveMainshockMag"] == {
        name: week["bins"][3][name]
        for name in ("magnitude", "probability", "fractileValues", "barPercentages")
    }


def test_live_and_hindcast_records_are_kept_apart(world):
    world.install(eras=LONG_ERA)
    world.publish(*separable_history(6), *(each._replace(longitude=-118.5) for each in QUIET))
    world.poll(0.1)
    world.poll(6.01)
    assert (
        world.get("/regions/test/track-record")["live"],
        world.get("/regions/test/track-record")["awaiting_outcome"],
    ) == ([], 1)
    # Late events turn it red, but the record keeps the green that the public saw.
    world.publish(*(each._replace(longitude=-118.5) for each in (*LIVELY, quake("strong", 7, 5.5))))
    world.poll(7.1)
    record = world.get("/regions/test/track-record")
    live, past = ({each["hours"]: each for each in record[kind]}[6] for kind in ("live", "hindcast"))
    assert [(each["count"], each["followed"]) for each in live["lights"]] == [(0, 0), (0, 0), (1, 1)]
    assert [(each["count"], each["followed"]) for each in past["lights"]] == [(2, 2), (0, 0), (4, 0)]
    assert past["nestore"]["brier_skill"] > 0.5 and past["calibrated"]["reliability"]


def test_the_service_reads_ten_years_of_history_and_a_retrained_model_is_activated_like_any_other(world):
    world.install(eras=LONG_ERA)
    world.publish(*separable_history(), *(each._replace(longitude=-118.5) for each in QUIET))
    world.poll(7)
    assert world.codes() == {"quiet_unproven"}
    world.job("catalogs", content=csv_bytes(separable_history()))
    version = world.job("trainings", json={"model_kind": "calibrated"})["result"]["version"]
    active = world.call("POST", f"/admin/regions/test/models/{version}/activate")["active_models"]
    world.poll()
    assert active.keys() == {"nestore", "calibrated"}
    assert world.revisions()[-1]["calibration"]["model_version"] == version
