import tomllib

import httpx

from aftlight.basics.times import HOUR, to_us
from aftlight.catalogs.catalog import Catalog
from app.cli.demo.fdsn_server import replay, serve_on_loopback
from app.foundation.clock import real_time
from tests.support.processes import eventually, printed_address, run, running
from tests.support.quakes import LIVELY, MAINSHOCK


def finished(api, started):
    assert started.status_code == 202, started.text
    job = eventually(
        lambda: (found := api.get(started.headers["Location"]).json())["finished_at"] and found, 240
    )
    assert job["state"] == "succeeded", job["error"]
    return job


def test_upload_train_test_activate_and_forecast(shared, tmp_path):
    log, data = tmp_path / "log", ("--data-dir", tmp_path / "data")
    settings = tomllib.loads((shared / "reference/socal.toml").read_text())
    settings["eras"][0]["start"] = "1981-01-01"
    shift = to_us(real_time()) - 7 * HOUR - MAINSHOCK.time_us
    live = Catalog.of(event._replace(time_us=event.time_us + shift) for event in (MAINSHOCK, *LIVELY))
    with (
        serve_on_loopback(replay(live, real_time)) as feed,
        running(log, "serve", "--port", 0, *data) as serve,
    ):
        url = printed_address(log, serve)
        key = run("keys", "create", "--role", "admin", *data).stdout.strip()
        with httpx.Client(base_url=url, headers={"Authorization": f"Bearer {key}"}, timeout=60) as api:
            region = "/v1/admin/regions/socal-reference"
            # Forecasting every past sequence takes minutes, so the worker sees only a few.
            large = settings["eras"][0] | {"min_mainshock": 5.5}
            few = {"eras": [large | {"start": "2011-01-01"}]}
            api.post("/v1/admin/regions", json=settings | few).raise_for_status()

            def job_under(eras, path, **request):
                """A job keeps the settings that it started with."""
                api.patch(region, json={"eras": eras}).raise_for_status()
                started = api.post(f"{region}/{path}", json=request).raise_for_status()
                eventually(lambda: api.get(started.headers["Location"]).json()["attempts"])
                api.patch(region, json=few).raise_for_status()
                return finished(api, started)

            content = (shared / "reference/socal.zmap.gz").read_bytes()
            upload = finished(api, api.post(f"{region}/catalogs", content=content))
            assert upload["result"]["events"] + upload["result"]["skipped_rows"] == 123_589

            trained = job_under(settings["eras"], "trainings", repenese=False)["result"]
            assert trained["clusters"]["found"] == 381
            model = api.get(f"{region}/models/{trained['version']}").json()
            assert sum(len(interval["features"]) for interval in model["intervals"]) == 41
            tested = job_under([large], "tests", split="kfold")
            assert "The research set" in api.get(f"/v1/admin/jobs/{tested['id']}/report").text
            assert "nestore" not in api.get("/v1/regions/socal-reference").json()["active_models"]

            api.post(f"{region}/models/{trained['version']}/activate").raise_for_status()
            api.patch(region, json={"feeds": [{"url": feed, "poll_seconds": 0.5}]}).raise_for_status()
            forecasts = eventually(
                lambda: api.get("/v1/sequences/socal-reference.main").json().get("forecasts")
            )
            assert (forecasts[0]["model_version"], forecasts[0]["light"]) == (trained["version"], "red")
