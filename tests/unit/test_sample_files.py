import json

import pytest

from aftlight.basics.times import parse_iso, to_us
from aftlight.catalogs.formats.export import WRITERS
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.read import read_catalog
from aftlight.errors import InputError
from tests.support.quakes import MAINSHOCK
from tests.support.spellings import exported

IN_METRES = "fdsn_userfile_depth_in_metres.txt"
# Its one row is at 0, 0 with magnitude 0, and is dated 2036.
PLACEHOLDER = "fdsn_auspass_1row.txt"


def test_every_sample_gives_its_expected_events(shared):
    for name, expected in json.loads((shared / "samples/expected.json").read_text()).items():
        options = ReadOptions(depth_unit="km") if name == IN_METRES else None
        reading = read_catalog(shared / "samples" / name, options)
        counts = len(reading.catalog), len(reading.catalog) + len(reading.skipped)
        if name == PLACEHOLDER:
            assert counts == (0, 1) and "placeholder" in reading.skipped[0].reason
            continue
        assert counts == (expected["complete"], expected["records"]), name
        if earliest := expected["earliest"]:
            wanted = [
                earliest[key] if earliest[key] is not None else float("nan")
                for key in ("lat", "lon", "depth_km", "magnitude")
            ]
            first = reading.catalog[reading.catalog.time_us == to_us(parse_iso(earliest["time"]))]
            assert first.time_us[0] == reading.catalog.time_us[0], name
            assert any(list(event[1:5]) == pytest.approx(wanted, abs=1e-6, nan_ok=True) for event in first), (
                name
            )


def test_depths_in_metres_and_future_dates_are_not_taken_silently(shared):
    with pytest.raises(InputError, match="--depth-unit"):
        read_catalog(shared / "samples" / IN_METRES)
    assert read_catalog(shared / "samples" / IN_METRES, ReadOptions(depth_unit="m")).catalog.depth_km[0] == 12
    junk = read_catalog(shared / "samples" / PLACEHOLDER, ReadOptions(latest=parse_iso("2027-01-01")))
    assert [(row.line, row.reason) for row in junk.skipped] == [(2, "dated in the future")]


def test_jma_signs_minutes_and_negative_magnitudes(shared):
    catalog = read_catalog(shared / "samples/jma_hypocentre.txt").catalog
    assert catalog.magnitude[4:6].tolist() == [-0.6, -1.0]
    assert (catalog.latitude[1], catalog.latitude[6]) == pytest.approx((35.1, -7 - 3.52 / 60))
    assert catalog.depth_km[[2, 3, 6]].tolist() == [50, 26.45, 105]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", ["quakeml", "zmap"])
def test_obspy_reads_our_exports(shared, tmp_path, form):
    import obspy

    catalog = read_catalog(shared / "samples/usgs_ridgecrest.geojson").catalog
    with (tmp_path / "export").open("w") as output:
        WRITERS[form](catalog, output)
    theirs = obspy.read_events(tmp_path / "export", format=form.upper())
    for ours, event in zip(catalog, theirs, strict=True):
        origin = event.preferred_origin()
        found = origin.latitude, origin.longitude, origin.depth / 1000, event.preferred_magnitude().mag
        assert found == pytest.approx(ours[1:5])
        assert origin.time.timestamp == pytest.approx(ours.time_us / 1e6, abs=1e-3, rel=0)
    if form == "quakeml":
        assert obspy.io.quakeml.core._validate(str(tmp_path / "export"))


@pytest.mark.filterwarnings("ignore")
def test_a_long_magnitude_type_still_makes_valid_quakeml(tmp_path):
    from obspy.io.quakeml.core import _validate

    (path := tmp_path / "export").write_text(
        exported("quakeml", [MAINSHOCK._replace(magnitude_type="M&" * 40)])
    )
    assert _validate(str(path))
