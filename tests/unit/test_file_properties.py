import csv
import io
from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aftlight.catalogs.catalog import Catalog, Event
from aftlight.catalogs.formats import values
from aftlight.catalogs.formats.options import ReadOptions
from aftlight.catalogs.formats.read import parse_catalog
from aftlight.errors import InputError
from tests.support.quakes import LIVELY
from tests.support.spellings import SPELLINGS, exported, spelt


def scaled(low, high, unit):
    return st.integers(low * unit, high * unit).map(lambda value: value / unit)


# A catalogue that lies wholly in the weeks around the start of 1970 is refused, as its unit is in doubt.
times = (st.integers(-2 * 10**11, -(10**9)) | st.integers(10**9, 17 * 10**10)).map(lambda n: n * 10_000)
events = st.builds(
    lambda *numbers: Event(*numbers),
    times,
    scaled(-90, 90, 100),
    scaled(-180, 180, 100),
    scaled(0, 700, 10),
    scaled(0, 9, 10),
).filter(lambda event: event.latitude or event.longitude)
# These formats give times to a tenth of a second.
COARSE = ("ndk", "nordic")
damage = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 12),
        st.binary(max_size=4)
        | st.sampled_from(
            [b'"', b"\n", b",", b"|", b"-", b"nan", b"inf", b"1e999", b"99999", b"null", b"[]", b" "]
        ),
    ),
    min_size=1,
    max_size=4,
)


@pytest.mark.parametrize("form", SPELLINGS)
@settings(max_examples=25)
@given(st.lists(events, min_size=1, max_size=6, unique_by=lambda event: abs(event.time_us) // 10**8))
def test_round_trip(form, written):
    if form in COARSE:
        written = [each._replace(time_us=each.time_us // 100_000 * 100_000) for each in written]
    read = parse_catalog(spelt(form, written)).catalog
    expected = Catalog.of(written).in_time_order()
    assert read.time_us.tolist() == expected.time_us.tolist()
    assert np.array([each[1:5] for each in read]) == pytest.approx(np.array([each[1:5] for each in expected]))


@cache
def undamaged(form):
    return spelt(form, LIVELY)


@pytest.mark.parametrize("form", SPELLINGS)
@settings(max_examples=100)
@given(damage)
@pytest.mark.slow
def test_garbled_input_gives_valid_events_or_a_clear_error(form, edits):
    data = undamaged(form)
    for where, length, replacement in edits:
        at = int(where * len(data))
        data = data[:at] + replacement + data[at + length :]
    with suppress(InputError):
        catalog = parse_catalog(data, ReadOptions(accept_skipped=True)).catalog
        assert (abs(catalog.latitude) <= 90).all() and (abs(catalog.longitude) <= 180).all()
        assert (abs(catalog.magnitude) <= 10).all()
        assert len(parse_catalog(exported("quakeml", catalog).encode()).catalog) == len(catalog)


@pytest.mark.parametrize("form", ["csv", "quakeml"])
@given(
    st.text(min_size=1) | st.sampled_from(["=1+1", "@SUM(A1)", "-2", "'=x", '<a b="c">&', "a,b\nc", "~41"])
)
def test_text_survives_an_export(form, name):
    name = values.text(name) or "blank"
    content = exported(form, [LIVELY[0]._replace(id=name)])
    assert parse_catalog(content.encode()).catalog.id.tolist() == [name]
    if form == "csv":
        assert list(csv.reader(io.StringIO(content)))[1][6][0] not in "=+-@"
