"""Small invented catalogues. Times are hours after T0."""

import gzip
import io
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
from hypothesis import strategies as st

from aftlight.basics.times import from_us, iso, to_us
from aftlight.catalogs.catalog import Catalog, Event
from aftlight.catalogs.formats.export import write_csv
from aftlight.catalogs.formats.read import read_catalog
from aftlight.live.intervals import Models
from aftlight.live.sequences import forecast_sequences
from aftlight.live.shipped import load_calibrated, load_model
from aftlight.regions.region import Region

T0 = datetime(2020, 6, 1, tzinfo=UTC)
MODELS = Models(load_model("california"), load_calibrated())
SETTINGS = {
    "id": "test",
    "polygon": [[-119, 34], [-116, 34], [-116, 37], [-119, 37]],
    "max_depth_km": 30,
    "radius_law": "kagan",
    "duration_law": "gardner-knopoff",
    "model": "california",
    # These small catalogues have too little history for a low calibrated chance, so NESTORE's green stands.
    "nestore_green": "as_published",
    "eras": [{"start": "2020-01-01", "min_mainshock": 5.0, "completeness": 2.0}],
}


def make_region(**changes):
    return Region.parse({**SETTINGS, **changes}, "test region")


def after(hours):
    return T0 + timedelta(hours=hours)


def quake(name, hours, magnitude, north=0.0, east=0.0, depth=8.0, **fields):
    return Event(to_us(after(hours)), 35.5 + north, -117.5 + east, depth, magnitude, id=name)._replace(
        **fields
    )


MAINSHOCK = quake("main", 0, 6.0)
BACKGROUND = [quake(f"old{day}", -24 * day, 2.5, north=1.2) for day in range(1, 7)]
LIVELY = [quake(f"after{n}", n * 0.5, 4.2 + n % 2 * 0.5, north=n * 0.002) for n in range(1, 7)]
# A sequence that earns a green at 6 h: it has an aftershock, and the network is heard afterwards.
FAINT = quake("faint", 0.5, 2.2, north=0.01)


def heard(hours, magnitude=2.0):
    """A small earthquake inside the region and far from every sequence."""
    return quake(f"heard{hours}", hours, magnitude, north=-1.3, east=1.3)


QUIET = [MAINSHOCK, FAINT, heard(6.005)]


def murmur(start, end, every=0.5):
    """A network at work."""
    return [heard(round(start + every * n, 3)) for n in range(int((end - start) / every) + 1)]


def sequences_at(hours, events, region=None, models=MODELS, **options):
    found = forecast_sequences(Catalog.of(events), region or make_region(), models, after(hours), **options)
    return {sequence.mainshock.id: sequence for sequence in found}


@st.composite
def catalogs(draw):
    """Crowded enough for ties, boundaries and nested sequences."""
    rows = st.tuples(
        st.integers(0, 60), st.integers(30, 62) | st.integers(35, 48), st.integers(0, 12), st.integers(0, 3)
    )
    drawn = draw(st.lists(rows, min_size=3, max_size=25, unique_by=lambda row: (row[0], row[2], row[3])))
    events = [quake(f"e{n}", t / 2, m / 10, y / 50, x / 50) for n, (t, m, y, x) in enumerate(drawn)]
    return [quake("first", -0.5, 5.9), *events]


def csv_bytes(events):
    output = io.StringIO()
    write_csv(Catalog.of(events), output)
    return output.getvalue().encode()


@cache
def real_catalog(path):
    """Read once for all the tests of a process, so none may change it."""
    return read_catalog(path).catalog


def excerpt(packed, first_year, last_year, folder):
    """A real catalogue's rows of these years, as catalog.csv. Each year left in has sequences to work out."""
    header, *rows = gzip.decompress(packed.read_bytes()).splitlines(keepends=True)
    kept = (row for row in rows if first_year <= int(row[:4]) <= last_year)
    (file := folder / "catalog.csv").write_bytes(b"".join([header, *kept]))
    return file


def separable_history(count=24):
    """Sequences 200 days apart, of which every third is lively and then has a strong aftershock."""
    events = []
    for n in range(count):
        start = -24 * 200 * (count + 1 - n)
        events += [quake(f"m{n}", start, 5.0), quake(f"m{n}-small", start + 1, 3.0, north=0.01)]
        if n % 3 == 0:
            events += [quake(f"m{n}-{k}", start + 1 + k / 4, 3.8, east=k / 500) for k in range(1, 5)]
            events.append(quake(f"m{n}-strong", start + 24 * 10, 4.8))
    return [*events, quake("end", -24, 2.0)]


LONG_ERA = [{"start": "2000-01-01", "min_mainshock": 5.0, "completeness": 2.0}]


def as_row(event):
    """As a sender would push it."""
    names = ("latitude", "longitude", "depth_km", "magnitude", "id")
    return {"time": iso(from_us(event.time_us)), **{name: getattr(event, name) for name in names}}


def recorded(first_year, last_year, floor, east=20.0, degrees=2.0, yearly_from_m3=300):
    """Simulated background from a magnitude up, in a square. Years count from 2000."""
    random = np.random.default_rng([first_year, round(east), round(floor * 10)])
    count = round(yearly_from_m3 * (last_year - first_year) * 10 ** (3 - floor))
    span = [to_us(datetime(2000 + year, 1, 1, tzinfo=UTC)) for year in (first_year, last_year)]
    north, across = random.uniform(0, degrees, (2, count)).round(4)
    sizes = np.minimum(floor - 0.049 + random.exponential(1 / np.log(10), count), 7.5).round(1)
    longitudes = (east + across + 180) % 360 - 180
    return Catalog.from_arrays(
        np.sort(random.integers(*span, count)), 38 + north, longitudes, np.full(count, 9.0), sizes
    )
