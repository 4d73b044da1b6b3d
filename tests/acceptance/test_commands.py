import csv
import gzip
import json
from dataclasses import replace

from aftlight.basics.times import DAY, to_us
from aftlight.live.shipped import load_model, load_region
from app.cli.demo.fdsn_server import replay, serve_on_loopback
from app.forecasting.regions.stored import install_region
from app.foundation.clock import real_time
from tests.support.processes import region_file, run
from tests.support.quakes import LIVELY, LONG_ERA, MAINSHOCK, csv_bytes, quake, recorded, separable_history


def test_from_a_catalogue_to_a_tested_model_and_through_matlab_files(tmp_path):
    file, model = tmp_path / "events.csv", tmp_path / "model.json"
    file.write_bytes(csv_bytes(separable_history()))
    region = ("--region", region_file(tmp_path, eras=LONG_ERA))

    found = run("clusters", file, *region)
    assert found.stdout.splitlines()[0] == "mainshock_time,magnitude,aftershocks,type"
    assert "24 in the research set: 8 type A, 16 type B" in found.stderr
    run("train", file, *region, "--output", model)
    # A report has plots for each interval, and they take a second each.
    (short := tmp_path / "short").mkdir()
    two_intervals = "--region", region_file(short, eras=LONG_ERA, intervals_hours=[6, 12])
    scores = json.loads(
        run("evaluate", file, *two_intervals, "--split", "kfold", "--report", tmp_path).stdout
    )
    assert scores["intervals"][0]["scores"]["P(A)"]["hits"] == 8
    assert "hindcast" in (tmp_path / "report.html").read_text()
    header, *rows = run("hindcast", file, *region, "--model", model).stdout.splitlines()
    assert header == "mainshock_time,magnitude,interval_hours,p_nestore,light,p_calibrated,p_rates,outcome"
    assert sum(",6,1.0,red," in row and row.endswith("A") for row in rows) == 8

    (tmp_path / "clusters.dat").write_text(
        run("clusters", file, *region, "--format", "matlab").stdout, "utf-16"
    )
    assert run("clusters", tmp_path / "clusters.dat", *region).stdout == found.stdout
    run("matlab", "export-model", model, tmp_path / "matlab")
    (tmp_path / "back.json").write_text(run("matlab", "import-model", tmp_path / "matlab").stdout)
    assert load_model(tmp_path / "back.json").intervals == load_model(model).intervals


def test_an_imported_parameter_file_is_a_working_region(shared, tmp_path):
    parameters = shared / "reference/nestore-v1/fileinput_nrt_class.txt"
    (tmp_path / "region.toml").write_text(run("matlab", "import-region", parameters).stdout)
    imported, shipped = load_region(tmp_path / "region.toml"), load_region("california")
    for size in (4.0, 6.4, 6.5):
        assert (imported.radius_km(size), imported.duration_us(size)) == (
            shipped.radius_km(size),
            shipped.duration_us(size),
        )
    assert imported.intervals_hours == (6, 12, 18)


def test_regression_between_two_columns(tmp_path):
    rows = [f"2020-01-0{n}T00:00:00,35,-117,{n},{n / 2 + 1}" for n in range(1, 7)]
    (tmp_path / "two.csv").write_text("\n".join(["time,lat,lon,ML,Mw", *rows]))
    fit = json.loads(run("regress", tmp_path / "two.csv", "--from", "ML", "--to", "Mw").stdout)
    assert (round(fit["slope"], 6), round(fit["intercept"], 6), fit["pairs"]) == (0.5, 1, 6)


def test_etas_puts_tohoku_in_its_foreshocks_cluster_and_can_serve_live(shared, tmp_path):
    data = shared / "reference/japan.zmap.gz", "--region", shared / "reference/japan.toml"
    done = run("clusters", *data, "--method", "etas", "--all")
    (foreshock,) = (
        row for row in csv.DictReader(done.stdout.splitlines()) if "2011-03-09T02:45" in row["mainshock_time"]
    )
    assert (foreshock["type"], foreshock["dm"]) == ("A", "-1.7")
    assert "branching ratio" in done.stderr
    rows = gzip.decompress(data[0].read_bytes()).decode().splitlines(keepends=True)

    def since(year):
        kept = (row for row in rows if year <= int(row.split()[2]) <= 2011)
        (file := tmp_path / f"{year}.zmap").write_text("".join(kept))
        return file, *data[1:]

    # No figure of the live model is read, so it is fitted on a few years, and forecasts fewer still.
    run("train", *since(2003), "--kind", "etas", "--output", tmp_path / "etas.json")
    live = run("forecast", *since(2011), "--model", tmp_path / "etas.json", "--at", "2011-03-10", "--json")
    assert json.loads(live.stdout)["items"][0]["forecasts"][0]["etas_version"]


def test_tohoku_is_in_its_foreshocks_cluster_in_the_shipped_region_too(shared):
    done = run("clusters", shared / "catalogs/japan_jma_m4.csv.gz", "--region", "japan", "--all")
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert [row["dm"] for row in rows if row["mainshock_time"].startswith("2011-03-09T02:45")] == ["-1.7"]
    assert min(float(row["completeness"]) for row in rows) == 4.0


def test_clusters_exports_features_and_keeps_what_it_is_asked_to(tmp_path):
    events = [
        *separable_history(6),
        quake("m", -24 * 900, 5.0, north=1),
        quake("near", -24 * 899, 4.0, north=1),
    ]
    (file := tmp_path / "events.csv").write_bytes(csv_bytes(events))
    data = file, "--region", region_file(tmp_path, eras=LONG_ERA)
    summaries = [
        json.loads(run("clusters", *data, "--format", "summary", *flag).stdout)
        for flag in ([], ["--keep-ambiguous"])
    ]
    assert [(each["kept"], each["ambiguous"]) for each in summaries] == [(6, 1), (7, 0)]
    assert [summaries[0]["dm"][kind]["mean"] for kind in ("all", "A", "B")] == [1.4, 0.2, 2.0]
    first = next(csv.DictReader(run("clusters", *data, "--format", "features").stdout.splitlines()))
    assert (first["type"], first["interval_hours"], float(first["N2"])) == ("A", "6", 5)


def test_forecast_shows_open_sequences_and_draws_one(tmp_path):
    (file := tmp_path / "events.csv").write_bytes(
        csv_bytes([*separable_history(3), MAINSHOCK, *LIVELY, quake("end", 13, 2)])
    )
    data = file, "--region", region_file(tmp_path, eras=LONG_ERA)
    title, summary, *rest = run("forecast", *data, "--figure", tmp_path / "now.png").stdout.splitlines()
    assert title.startswith("M6.0") and summary.count("%") == 1 and rest[-1].startswith("3 had ended")
    assert (tmp_path / "now.png").read_bytes().startswith(b"\x89PNG")
    assert run("forecast", *data, "--all").stdout.count("\nM5.0") == 3


def test_regression_on_a_plain_file(tmp_path):
    (file := tmp_path / "two.txt").write_text(
        "Mw ML\n" + "".join(f"{n / 2 + 1} {n}\n" for n in range(1, 7)) + "oops\n"
    )
    done = run("regress", file, "--from", "ML", "--to", "Mw", "--figure", tmp_path / "fit.pdf")
    assert "Mw = 0.5000 × ML +1.0000" in done.stderr and "line 8" in done.stderr
    assert (tmp_path / "fit.pdf").read_bytes().startswith(b"%PDF")
    assert "columns are 'Mw' and 'ML'" in run("regress", file, "--from", "mb", code=2).stderr


def test_init_reads_a_feed_and_writes_a_region_that_the_service_accepts(tmp_path, world):
    events = recorded(0, 3, 2.5)
    events = replace(events, time_us=events.time_us - events.time_us[-1] + to_us(real_time()) - DAY)
    (output := tmp_path / "Aegean Sea.toml").write_text("# mine")
    with serve_on_loopback(replay(events, real_time)) as url:
        done = run(
            "init",
            "--provider",
            "fdsn",
            "--url",
            url,
            "--box",
            "20,38,21.5,40",
            "--years",
            3,
            "--output",
            output,
        )
    assert "sequences a year" in done.stdout and "NESTORE cannot be trained" in done.stdout
    assert (tmp_path / "Aegean Sea.toml.old").read_text() == "# mine"
    with world.service.transaction() as session:
        install_region(session, load_region(output))
    stored = world.get("/regions/aegean-sea")["settings"]
    assert stored["feeds"][0]["url"] == url and 21.4 < max(east for east, _ in stored["polygon"]) < 21.8
    assert "--provider and --box" in run("init", code=2).stderr
    assert "could not be read" in run("init", "--url", url, "--box", "20,38,21,40", code=1).stderr
