import csv
import json

from aftlight.shipped import load_model, load_region
from tests.support.processes import region_file, run
from tests.support.quakes import LONG_ERA, csv_bytes, separable_history


def test_from_a_catalogue_to_a_tested_model_and_through_matlab_files(tmp_path):
    file, model = tmp_path / "events.csv", tmp_path / "model.json"
    file.write_bytes(csv_bytes(separable_history()))
    region = ("--region", region_file(tmp_path, eras=LONG_ERA))

    found = run("clusters", file, *region)
    assert found.stdout.splitlines()[0] == "mainshock_time,magnitude,aftershocks,type"
    assert "24 in the research set: 8 type A, 16 type B" in found.stderr
    run("train", file, *region, "--output", model)
    scores = json.loads(run("evaluate", file, *region, "--split", "kfold", "--report", tmp_path).stdout)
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
    run("train", *data, "--kind", "etas", "--output", tmp_path / "etas.json")
    live = run("forecast", *data, "--model", tmp_path / "etas.json", "--at", "2011-03-10", "--json")
    assert json.loads(live.stdout)["items"][0]["forecasts"][0]["etas_version"]
