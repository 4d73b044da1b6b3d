import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from scipy.stats import norm

import aftlight
from aftlight.basics.geo import distance_km, places_at, points_km
from aftlight.basics.times import DAY, parse_iso, to_us
from aftlight.catalogs.catalog import Catalog
from aftlight.errors import InputError
from aftlight.live.outlooks import outlook_issue
from aftlight.live.shaking import expectation, shaking_field
from aftlight.live.shipped import load_region
from aftlight.live.summary import chance_in_words, roughly
from aftlight.models.outlooks.simulation import simulate
from aftlight.models.outlooks.surroundings import STRONG_SIZE
from aftlight.models.sequences.evidence import Evidence
from aftlight.models.sequences.observed import observe_sequences
from aftlight.models.shaking.agreement import in_circle, share_in_circle
from aftlight.models.shaking.answers import at_place
from aftlight.models.shaking.briefing import Scenarios, raised_until
from aftlight.models.shaking.exceedance import DEPTHS_KM, WIDTHS_KM
from aftlight.models.shaking.field import Field
from aftlight.models.shaking.intensity import published_mean, published_sigma
from aftlight.models.shaking.maps import ShakingMap
from aftlight.models.shaking.sources import Sources
from aftlight.research.notebook.inputs import CatalogWarning
from tests.support.quakes import (
    LIVELY,
    MAINSHOCK,
    T0,
    after,
    catalogs,
    make_region,
    quake,
    real_catalog,
    recorded,
)

ANYWHERE = make_region(
    polygon=None, eras=[{"start": "2000-01-01", "min_mainshock": 5.0, "completeness": 3.0}]
)
# Simulated earthquakes of 2016 to 2019, around the mainshock of `quake`.
_SQUARE = recorded(16, 20, 3.0, east=241.5, yearly_from_m3=60)
HISTORY = replace(_SQUARE, latitude=_SQUARE.latitude - 3.5)
PLACES = np.array([35.5, 35.6, 36.4, 33.0]), np.array([-117.5, -117.3, -118.0, -115.0])


def field_at(hours, events=(), region=ANYWHERE, history=HISTORY):
    return shaking_field(Catalog.join([history, Catalog.of(events)]), region, after(hours))


def week(field, latitude=35.5, longitude=-117.5):
    """The chances of V, VI and VII, and the usual ones."""
    return [each[0, 0] for each in field.chances(np.array([latitude]), np.array([longitude]), [7])]


@settings(max_examples=12)
@given(catalogs(), st.floats(0, 30))
def test_no_later_earthquake_is_used(events, hours):
    known = [each for each in events if each.time_us <= to_us(after(hours))]
    later = [*events, quake("great", hours + 1e-6, 8.0)]
    assert np.array_equal(*(field_at(hours, each).chances(*PLACES, [1, 7]) for each in (known, later)))


@settings(max_examples=12)
@given(catalogs(), st.floats(0, 3000), st.sampled_from(["global", "japan"]))
def test_chances_fall_with_intensity_and_grow_with_the_period(events, hours, equation):
    region = ANYWHERE.model_validate({**ANYWHERE.as_json(), "shaking": {"equation": equation}})
    for chances in field_at(hours, events, region).chances(*PLACES, [0.1, 1, 7, 30, 365]):
        assert ((chances > 0) & (chances < 1)).all()
        assert (np.diff(chances, axis=1) > 0).all() and (np.diff(chances, axis=2) < 0).all()


def turned(latitudes, longitudes, to):
    """Turn the globe so that the mainshock comes to another place."""
    start, end = (points_km(np.array([north]), np.array([east])) for north, east in ((35.5, -117.5), to))
    x, y, z = Rotation.align_vectors(end, start)[0].apply(points_km(latitudes, longitudes)).T
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


@settings(max_examples=12)
@given(
    catalogs(),
    st.tuples(st.sampled_from([90, -90, 89.9, 0, -41]), st.sampled_from([180, -180, 179.95, 0])),
)
def test_180_degrees_and_the_poles_are_no_special_place(events, to):
    catalog = Catalog.join([HISTORY, Catalog.of(events)])
    north, east = turned(catalog.latitude, catalog.longitude, to)
    # The tectonic regime turns with the globe.
    with patch("aftlight.models.outlooks.surroundings.regime_at", return_value="ANSR-SHALCON"):
        moved = shaking_field(replace(catalog, latitude=north, longitude=east), ANYWHERE, after(31))
    expected = shaking_field(catalog, ANYWHERE, after(31)).chances(*PLACES, [7])
    assert np.array(moved.chances(*turned(*PLACES, to), [7])) == pytest.approx(np.array(expected), rel=1e-3)


def test_the_published_equation():
    """Worked by hand from the formula of Allen, Wald and Worden (2012)."""
    assert published_mean(np.array([6, 7]), np.array([10, 100])) == pytest.approx([7.249, 5.663], abs=1e-3)
    assert published_sigma(np.array(22.9)) == pytest.approx(1.005)


@pytest.mark.parametrize("width_km", WIDTHS_KM[[0, 4, 10]])
@pytest.mark.parametrize("km", [0, 30, 150])
def test_the_table_agrees_with_drawing_earthquakes_one_by_one(width_km, km):
    random, count, depth_km = np.random.default_rng(0), 400_000, DEPTHS_KM[5]
    radii = width_km * np.sqrt(random.uniform(size=count) ** -2 - 1)
    turns = np.exp(2j * math.pi * random.uniform(size=count))
    across = abs(km + radii * turns)
    distances = np.hypot(across[across < 600], depth_km)[:, None]
    nodes = np.geomspace(depth_km, 601, 300)[:, None]
    sizes = np.arange(45, 80) / 10
    shares = -np.diff(10 ** (4.5 - sizes), append=0)
    by_node = norm.sf(5.5, published_mean(sizes, nodes), published_sigma(nodes)) @ shares
    one = np.ones(1)
    sources = Sources(0 * one, 0 * one, depth_km * one, width_km * one, one, one, one, one, np.array([-1]))
    place = places_at(0, 0, np.array([km]), np.zeros(1))
    found = Field(sources, (), 0, "global").exceedances(*place, np.ones((1, 1)))[0, 0, 1]
    assert found == pytest.approx(np.interp(distances, nodes[:, 0], by_node).sum() / count, rel=0.03)


def test_a_sources_share_of_a_circle():
    shares = share_in_circle(np.array([0, 40, 300]), np.array([30.0, 1, 10]), 40)
    assert shares == pytest.approx([1 - 30 / 50, 0.49, 10 * 40**2 / 2 / 300**3], rel=0.03)


def test_a_large_earthquake_raises_the_chance_nearby_and_is_named_as_the_cause():
    quiet, active = field_at(-1), field_at(4, [MAINSHOCK, *LIVELY])
    (before, usual), (now, usual_after) = week(quiet), week(active)
    assert 0.5 < before[1] / usual[1] < 1.5 and now[1] > 100 * usual[1]
    assert usual_after == pytest.approx(usual, rel=0.1)
    assert week(active, 38.5)[0][1] < now[1] / 100
    periods, (cause,) = at_place(active, 35.5, -117.5)
    assert periods[1].p_vi == pytest.approx(now[1], rel=1e-4)
    assert cause.earthquake.id == "main" and cause.share > 0.95
    assert at_place(quiet, 35.5, -117.5)[1] == ()


@pytest.mark.parametrize("event", [quake("deep", 0, 7.0, depth=90), quake("outside", 0, 7.0, north=2.8)])
def test_earthquakes_below_and_around_the_region_count(event):
    region = make_region(eras=ANYWHERE.as_json()["eras"])
    without, with_it = (week(field_at(1, each, region), 36.9)[0][0] for each in ([], [event]))
    assert with_it > 5 * without


def test_a_great_earthquake_spreads_along_its_rupture_before_any_aftershock_is_recorded():
    sources = field_at(0.01, [quake("great", 0, 8.8)]).sources
    main = sources[np.array([sources.productivity.argmax()])]
    assert (
        share_in_circle(np.zeros(1), main.width_km, 100)[0]
        < 0.5
        < share_in_circle(np.zeros(1), main.width_km, 400)[0]
    )


@pytest.mark.parametrize("depth", [0, -3, math.nan])
def test_odd_depths_shake_as_the_shallowest_do(depth):
    found, shallow = (week(field_at(0.1, [quake("main", 0, 6.0, depth=each)]))[0] for each in (depth, 8))
    assert found == pytest.approx(shallow, rel=0.25)


def test_the_raised_chance_ends_when_it_was_said_to():
    events = [quake("main", 0, 5.0)]
    until = raised_until(field_at(30, events), T0, 35.5, -117.5)
    hours = (until - T0) / timedelta(hours=1)
    ratios = [np.divide(*week(field_at(each, events)))[1] for each in (hours / 4, 2 * hours)]
    assert ratios[0] > 2 > ratios[1]
    assert raised_until(field_at(-1), T0, 35.5, -117.5) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "region", "at"),
    [
        ("italy_horus", "italy", "2016-10-30T05:30Z"),
        ("italy_horus", "italy", "2016-10-30T08:00Z"),
        ("california_south_scedc", "california", "2019-07-07T03:20Z"),
    ],
)
def test_the_field_and_the_outlook_expect_the_same_within_a_quarter(shared, file, region, at):
    """Data: INGV's HORUS catalogue, and the Southern California Earthquake Data Center."""
    catalog, region, at = (
        real_catalog(shared / f"catalogs/{file}.csv.gz"),
        load_region(region),
        parse_iso(at),
    )
    catalog = catalog[(catalog.time_us > to_us(at) - 1500 * DAY) & (catalog.time_us <= to_us(at))]
    sources = shaking_field(catalog, region, at).sources
    followed = observe_sequences(catalog, region, at, evidence=Evidence.of(catalog), every_large=True)
    issues = [issue for main, each in followed if not main.lead_id and (issue := outlook_issue(each))]
    issues.sort(key=lambda each: -each.observed.tenths)
    assert issues
    for issue in issues:
        circle = expectation(issue.observed.mainshock, issue.observed.target, at, issue.week_count)
        found = in_circle(sources, circle, to_us(at), region.max_depth_km)[2].sum()
        assert 0.8 <= found / circle.number <= 1.25
    # The outlook's figure comes from a formula, which must hold for its simulation too.
    simulated = simulate(issues[0].fit, issues[0].correction, [7], np.array([STRONG_SIZE]), 20_000)
    assert issues[0].week_count == pytest.approx(simulated.counts.mean(), rel=0.25)


@given(st.floats(0, 1), st.floats(0, 1))
def test_the_scenarios_add_up_to_100(strong, share):
    outlook = aftlight.Outlook.model_construct(week_strong=strong, week_larger=share * strong)
    shares = Scenarios.of(outlook).as_json().values()
    assert sum(shares) == 100 and min(shares) >= 0


@pytest.mark.parametrize("to", [(35.5, -117.5), (-17, 179.9)])
def test_the_maps_bands_are_valid_and_hold_the_chances_that_they_name(to):
    catalog = Catalog.join([HISTORY, Catalog.of([MAINSHOCK, *LIVELY])])
    north, east = turned(catalog.latitude, catalog.longitude, to)
    field = shaking_field(replace(catalog, latitude=north, longitude=east), ANYWHERE, after(4))
    polygon = [(to[1] + x, to[0] + y) for x, y in ((-2, -2), (2, -2), (2, 2), (-2, 2))]
    drawn = ShakingMap(field, "VI", 7)
    for features in (drawn.of_region(polygon), drawn.around(to, 150)):
        assert len(features) >= 4
        for feature in features:
            area, limits = shapely.geometry.shape(feature["geometry"]), feature["properties"]
            assert area.is_valid and area.bounds[0] >= -180 and area.bounds[2] <= 180
            assert all(each.exterior.is_ccw and each.bounds[2] - each.bounds[0] < 5 for each in area.geoms)
            point = area.representative_point()
            assert (
                0.9 * limits["min_chance"] < week(field, point.y, point.x)[0][1] < 1.1 * limits["max_chance"]
            )


def test_the_library_gives_no_zero_outside_the_region_or_without_a_history():
    places = pd.DataFrame({"Name": ["here", "Rome"], "lon": [-117.5, 12.5], "lat": [35.5, 41.9]})
    with pytest.warns(CatalogWarning) as warned:
        result = aftlight.shaking(
            Catalog.of([MAINSHOCK, *LIVELY]), make_region(), [after(1), after(2)], places=places
        )
    table = result.to_dataframe()
    assert list(table.name) == ["here", "Rome"] * 2 and list(table.p_vi > 0.05) == [True, False] * 2
    assert table.usual_vi.isna().all() and table.p_v[1::2].isna().all()
    said = " ".join(str(each.message) for each in warned)
    assert "such as Rome" in said and "no usual chance" in said
    assert "Soil and buildings are not modelled" in repr(result)


def test_without_a_polygon_only_the_towns_near_the_catalogue_are_listed():
    table = aftlight.shaking(HISTORY, ANYWHERE, datetime(2019, 6, 1, tzinfo=UTC)).to_dataframe()
    assert (
        "Ridgecrest" in set(table.name)
        and distance_km(35.5, -117.5, table.latitude, table.longitude).max() < 700
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"places": [("a", 1, 2), ("b", 91, 2)]}, "places: row 2: the latitude 91"),
        ({"places": [("a", 1)]}, "row 1: it must have a name"),
        ({"places": 5}, "places"),
        ({"days": 0}, "days"),
        ({"days": math.nan}, "days"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises(InputError, match=words):
        aftlight.shaking(HISTORY, ANYWHERE, **options)


def test_numbers_are_rounded_as_a_person_would():
    assert [roughly(each) for each in (0, 7, 12, 13, 21, 66, 140, 18_868)] == [
        0,
        7,
        12,
        15,
        20,
        70,
        150,
        20_000,
    ]
    assert chance_in_words(0.047) == "about 1 in 20"
