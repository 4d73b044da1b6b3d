"""All these catalogues are simulated."""

import tomllib
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aftlight.basics.geo import in_polygon
from aftlight.basics.times import DAY, YEAR, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.catalogs.formats.pairs import read_pairs
from aftlight.errors import InputError
from aftlight.regions.region import Feed, Region
from aftlight.research.proposal.propose import propose_region
from aftlight.research.proposal.writing import region_file
from tests.support.quakes import catalogs, recorded

START_US = to_us(datetime(2000, 1, 1, tzinfo=UTC))


def test_a_poorly_recorded_part_is_left_out_or_else_sets_the_completeness():
    well, poorly = recorded(0, 6, 2.0, east=20), recorded(0, 6, 3.0, east=22)
    proposal = propose_region(Catalog.join([well, poorly]))
    assert proposal.region.eras[0].completeness <= 2.5 and "polygon leaves out" in proposal.notes[-1]
    # Mc is measured in areas of up to 400 events, and one may straddle the edge. That is a fifth of these.
    assert in_polygon(proposal.region.polygon, poorly.latitude, poorly.longitude).mean() < 0.2
    busy = [recorded(0, 6, floor, east, yearly_from_m3=1200) for floor, east in ((2.0, 20), (3.0, 22))]
    polygon = propose_region(Catalog.join(busy)).region.polygon
    assert in_polygon(polygon, busy[1].latitude, busy[1].longitude).mean() < 0.1
    ring = recorded(0, 6, 2.0, east=21, degrees=4)
    ring = replace(ring, latitude=ring.latitude - 1)
    ring = ring[(abs(ring.latitude - 39) > 1) | (abs(ring.longitude - 23) > 1)]
    (era,) = propose_region(Catalog.join([ring, poorly])).region.eras
    assert 3.0 <= era.completeness <= 3.5 and era.min_mainshock == pytest.approx(era.completeness + 1)


def test_a_lasting_step_starts_an_era():
    old, new = propose_region(Catalog.join([recorded(0, 6, 3.0), recorded(6, 12, 2.0)])).region.eras
    assert new.start == date(2006, 1, 1) and 3.0 <= old.completeness <= 3.5 and 2.0 <= new.completeness <= 2.5


def test_the_polygon_crosses_180_and_leaves_out_distant_earthquakes():
    near, far = recorded(0, 3, 2.5, east=179), recorded(0, 3, 4.5, east=140)
    region = propose_region(Catalog.join([near, far])).region
    assert in_polygon(region.polygon, near.latitude, near.longitude).mean() > 0.98
    assert not in_polygon(region.polygon, far.latitude, far.longitude).any() and region.max_depth_km == 30


def test_holes_floors_and_changes_of_scale_are_noticed():
    whole = recorded(0, 10, 2.5)
    assert [each[:24] for each in propose_region(whole).notes] == ["The file was cut at M2.5"]
    is_late = whole.time_us > START_US + 5 * YEAR
    flawed = replace(
        whole,
        magnitude=whole.magnitude + 0.6 * is_late,
        magnitude_type=np.where(is_late, "Mw", "ML").astype(object),
    )
    notes = " ".join(propose_region(flawed[abs(whole.time_us - START_US - 2 * YEAR) > 10 * DAY]).notes)
    assert "1 hole" in notes and "days from 2001-12-2" in notes
    assert "In 2005, the usual magnitude type changes" in notes and "In 2005, the yearly number" in notes


def test_windows_that_fill_with_background_are_avoided():
    crowded = recorded(0, 12, 3.4, degrees=0.15, yearly_from_m3=8000)
    region = propose_region(crowded).region
    assert region.radius_law == "kagan" and region.radius_km(region.eras[0].min_mainshock) >= 8
    assert (
        propose_region(recorded(0, 12, 3.4, degrees=20, yearly_from_m3=8000)).region.radius_law == "uhrhammer"
    )


@given(catalogs(), st.text(max_size=20))
def test_too_little_data_gives_safe_defaults_in_a_file_that_loads(events, title):
    proposal = propose_region(Catalog.of(events))
    assert not proposal.has_enough_data and "too few data" in proposal.notes[0]
    loaded = Region.parse(
        tomllib.loads(region_file(proposal, f"A {title}".replace("\0", ""), Feed(provider="usgs"), [title])),
        "",
    )
    assert (loaded.eras, loaded.polygon) == (proposal.region.eras, proposal.region.polygon)
    assert loaded.eras[0].completeness >= 4.5 and loaded.feeds[0].provider == "usgs"


def test_no_earthquakes_is_an_error():
    with pytest.raises(InputError, match="no earthquakes"):
        propose_region(Catalog.of([]))


@given(
    st.lists(st.tuples(st.integers(-9, 90), st.integers(-9, 90)), min_size=1, max_size=9),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("  ", "."), (" ", ",")]),
    st.booleans(),
)
def test_two_columns_are_read_however_they_are_set_apart(tmp_path, rows, marks, has_names):
    lines = [marks[0].join(f"{each / 10:.1f}".replace(".", marks[1]) for each in row) for row in rows]
    (file := tmp_path / "two.txt").write_text("\r\n".join([marks[0].join(["ML", "Mw"])] * has_names + lines))
    found = read_pairs(file)
    assert found.values.tolist() == (np.array(rows) / 10).tolist()
    assert (found.names, found.skipped) == (("ML", "Mw") if has_names else None, [])
