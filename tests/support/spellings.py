"""The same events written in each format that is read."""

import io
import json

import openpyxl

from aftlight.catalog import Catalog
from aftlight.formats.export import WRITERS
from aftlight.formats.options import JST
from aftlight.times import from_us, iso
from app.demo.fdsn_server import fdsn_text


def exported(form, events):
    WRITERS[form](Catalog.of(events), output := io.StringIO())
    return output.getvalue()


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(output := io.BytesIO())
    return output.getvalue()


def _lines(header, row):
    return lambda events: header + "".join(row(e, from_us(e.time_us)) + "\n" for e in events)


def _seconds(time):
    return f"{time.second}.{time.microsecond // 10_000:02d}"


def _jma(e, time):
    time = time.astimezone(JST)
    north, east = (
        f"{'-' if value < 0 else ' '}{int(abs(value)):{width}d}{round(abs(value) % 1 * 6000):04d}    "
        for value, width in ((e.latitude, 2), (e.longitude, 3))
    )
    size = f"{round(e.depth_km * 100):5d}   {round(e.magnitude * 10):02d}J"
    return f"J{time:%Y%m%d%H%M%S}{time.microsecond // 10_000:02d}    {north}{east}{size}".ljust(96)


def _geojson(events):
    features = [
        {
            "geometry": {"coordinates": [e.longitude, e.latitude, e.depth_km]},
            "properties": {"time": e.time_us // 1000, "mag": e.magnitude},
        }
        for e in events
    ]
    return json.dumps({"features": features})


def _xlsx(events):
    rows = [[from_us(e.time_us).replace(tzinfo=None), *e[1:5]] for e in events]
    return workbook([["Catalogue"], [], ["Origin time (UTC)", "Lat", "Lon", "Depth (km)", "ML"], *rows])


SPELLINGS = {
    **{form: lambda events, form=form: exported(form, events) for form in WRITERS},
    "fdsn": lambda events: fdsn_text(Catalog.of(events)),
    "geojson": _geojson,
    "xlsx": _xlsx,
    "jma": _lines("", _jma),
    "csep": _lines("", lambda e, t: f"{e.longitude},{e.latitude},{e.magnitude},{iso(t)[:-1]},{e.depth_km},,"),
    "zmap14": _lines(
        "",
        lambda e, t: (
            f"{e.longitude} {e.latitude} {t:%Y %m %d} {e.magnitude} {e.depth_km} "
            f"{t:%H %M} {_seconds(t)} 1 NaN 0 CI"
        ),
    ),
    "scedc": _lines(
        "<PRE>\n",
        lambda e, t: (
            f"{t:%Y/%m/%d %H:%M:%S.%f} eq l {e.magnitude} l {e.latitude} {e.longitude} "
            f"{e.depth_km} A {hash(e[:5])} 1 2"
        ),
    ),
    "noa": _lines(
        " DATE TIME LAT. LONG. DEPTH MAGNITUDE\n (GMT) (N) (E) (km) (Local)\n",
        lambda e, t: (
            f" {t:%Y %b %d %H %M} {_seconds(t)} {e.latitude} {e.longitude} {e.depth_km} {e.magnitude}"
        ),
    ),
    "horus": _lines(
        "Year\tMo\tDa\tHo\tMi\tSe\tLat\tLon\tDepth\tMw\t\n",
        lambda e, t: "\t".join(map(str, (*t.timetuple()[:5], _seconds(t), *e[1:5], ""))),
    ),
}


def spelt(form, events):
    content = SPELLINGS[form](events)
    return content if isinstance(content, bytes) else content.encode()
