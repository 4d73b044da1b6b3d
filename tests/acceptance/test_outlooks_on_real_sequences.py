"""Data: INGV's HORUS catalogue, and the Southern California Earthquake Data Center."""

import csv
import io
import json
from datetime import timedelta

import numpy as np
import pytest

from aftlight.basics.geo import distance_km
from aftlight.basics.times import DAY, parse_iso, to_us
from aftlight.catalogs.formats.read import read_catalog
from tests.support.processes import region_file, run
from tests.support.quakes import LONG_ERA, csv_bytes, excerpt, separable_history

AMATRICE = "italy.20160824T013632-85bfe290"


def test_norcia_70_minutes_before(shared, tmp_path):
    at = "2016-10-30T05:30:00Z"
    # The outlook looks back ten years, so it is the same without the sequences before them.
    file = excerpt(shared / "catalogs/italy_horus.csv.gz", 2005, 2019, tmp_path)
    printed = run("forecast", file, "--region", "italy", "--at", at, "--sequence", AMATRICE, "--json").stdout
    (amatrice,) = json.loads(printed)["items"]
    assert amatrice["mainshock"]["time"].startswith("2016-08-24T01")
    outlook = amatrice["outlook"]
    assert parse_iso(at) - parse_iso(outlook["as_of"]) < timedelta(hours=6)
    assert outlook["periods"][1]["strong"]["magnitude"] == 5.2
    assert outlook["periods"][1]["strong"]["probability"] >= 0.12
    # Cascades that did not die out once allowed over a hundred in the year.
    assert 8 <= outlook["periods"][3]["strong"]["count_high"] <= 35
    assert amatrice["latest_strong"]["magnitude"] == 6.1 and "M6.1" in amatrice["summary"]


def test_the_hindcast_prints_its_columns(tmp_path):
    (file := tmp_path / "past.csv").write_bytes(csv_bytes(separable_history(3)))
    done = run("hindcast", file, "--region", region_file(tmp_path, eras=LONG_ERA), "--outlook")
    rows = list(csv.DictReader(io.StringIO(done.stdout)))
    assert ",".join(rows[0]) == (
        "mainshock_time,magnitude,issued_at,trigger,p_strong,p_larger,count_low,count_high,"
        "strong,larger,count"
    )
    assert [(row["strong"], row["count"]) for row in rows[:5]] == [
        ("0", "4"),
        ("0", "0"),
        ("0", "0"),
        ("1", "1"),
        ("1", "1"),
    ]
    assert "gain over Reasenberg-Jones" in done.stderr
    assert "no sequence is open" in run("simulate", file, "--region", tmp_path / "region.toml", code=2).stderr


def test_pycsep_loads_the_simulated_catalogues_and_tests_them_on_ridgecrest(shared, tmp_path):
    csep = pytest.importorskip("csep")
    from csep.core import catalog_evaluations, catalogs, regions

    source, start = shared / "catalogs/california_south_scedc.csv.gz", parse_iso("2019-07-07T03:20:00Z")
    done = run(
        "simulate",
        source,
        "--region",
        "california",
        "--at",
        start.isoformat(),
        "--catalogs",
        300,
        "--min-magnitude",
        3.6,
    )
    assert "M7.1" in done.stderr
    (file := tmp_path / "ridgecrest.csv").write_text(done.stdout)
    corners = np.array([(east / 10, north / 10) for east in range(-1186, -1166) for north in range(349, 366)])
    grid = regions.CartesianGrid2D.from_origins(corners, dh=0.1, magnitudes=np.arange(36, 96) / 10)
    forecast = csep.load_catalog_forecast(
        str(file), start_time=start, end_time=start + timedelta(days=7), region=grid, n_cat=300
    )
    events = read_catalog(excerpt(source, 2019, 2019, tmp_path)).catalog
    is_near = distance_km(35.77, -117.6, events.latitude, events.longitude) <= 70
    week = events[
        is_near & (events.magnitude >= 3.6) & (abs(events.time_us - to_us(start) - 3.5 * DAY) <= 3.5 * DAY)
    ]
    rows = [
        (each.id, each.time_us // 1000, each.latitude, each.longitude, each.depth_km, each.magnitude)
        for each in week
    ]
    observed = catalogs.CSEPCatalog(data=rows, region=grid)
    number = catalog_evaluations.number_test(forecast, observed, verbose=False)
    assert len(number.test_distribution) == 300 and number.observed_statistic == len(rows) > 20
    assert min(number.quantile) > 0.025
    spatial = catalog_evaluations.spatial_test(forecast, observed, verbose=False)
    # Its statistic is the mean log share of the events' cells. An even spread over the circle would score
    # this.
    assert spatial.status == "normal" and spatial.observed_statistic > np.log(100 / (np.pi * 70**2))
