from datetime import timedelta

import pytest

from aftlight.basics.times import parse_iso
from aftlight.live.sequences import forecast_sequences
from aftlight.live.shipped import load_model, load_region, region_models, shipped_names
from aftlight.models.sequences.observed import observe_sequences
from aftlight.research.published.rebuild import BUILDERS
from tests.support.quakes import real_catalog

WITH_NESTORE = [name for name in shipped_names(".toml") if load_region(name).model]


def sequence_in(shared, catalog, region, time, days):
    region, start = load_region(region), parse_iso(time)
    events = real_catalog(shared / f"catalogs/{catalog}.csv.gz")
    at, models = start + timedelta(days=days), region_models(region)
    followed = observe_sequences(events, region, at, every_large=True)
    near = (main for main, each in followed if abs(each.mainshock.time - start) < timedelta(minutes=2))
    (sequence,) = forecast_sequences(events, region, models, at, only={next(near).sequence_id: models})
    return sequence


def test_every_shipped_region_loads_and_every_model_states_its_origin():
    assert shipped_names(".toml") == ["california", "greece", "italy", "japan", "new-zealand", "world"]
    assert region_models(load_region("world")).calibrated
    for name in WITH_NESTORE:
        origin = load_model(name).provenance
        assert origin.thresholds and origin.shares
        assert origin.magnitude_scale == load_region(name).magnitude.scale


@pytest.mark.parametrize("name", WITH_NESTORE)
def test_rebuilding_gives_the_shipped_model(shared, name):
    assert BUILDERS[name](shared).intervals == load_model(name).intervals


def test_darfield_is_certain_and_confirmed_by_christchurch(shared):
    darfield = sequence_in(shared, "nz_canterbury_m3_2010_2014", "new-zealand", "2010-09-03T16:35", 200)
    assert darfield.forecasts[2].p_nestore == 1
    assert (darfield.state, (darfield.decided_by.time - darfield.mainshock.time).days) == ("confirmed", 171)


def test_kaikoura_is_certain_and_wrong(shared):
    kaikoura = sequence_in(shared, "nz_geonet_m3_2014_2017", "new-zealand", "2016-11-13T11:03", 90)
    assert (kaikoura.forecasts[2].p_nestore, kaikoura.state) == (1, "active")


def test_the_foreshock_of_tohoku(shared):
    foreshock = sequence_in(shared, "japan_jma_m4", "japan", "2011-03-09T02:45", 3)
    (n2s,) = foreshock.forecasts[0].features
    assert (n2s.name, n2s.value, n2s.threshold) == ("N2s", 33.94, 7.6029)
    assert (foreshock.state, foreshock.forecasts[0].nestore_class) == ("confirmed", "A")


def test_new_zealand_prefers_ml_and_tells_the_two_body_wave_scales_apart():
    rule = load_region("new-zealand").magnitude
    assert rule.apply(5.5, "M", {"ML": 5.1}) == 5.1
    assert [rule.apply(6, kind, {}) for kind in ("M", "MLv", "mB", "Mw(mB)", "mb")] == pytest.approx(
        [6.0213, 5.9974, 6.1, 6.12, 6]
    )
